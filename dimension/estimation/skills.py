"""Fit a skills scenario to a call log: each queue's demand and habits, and groups from who answered what."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension.errors import InputError, LimitError
from dimension.estimation.demand import Slots, expected_repeats
from dimension.estimation.durations import MIN_ANSWERED, fit_patience
from dimension.estimation.fit import LogFit, as_scenario, hourly, short
from dimension.estimation.redials import fit_redials
from dimension.models import units
from dimension.models.skills.entries import MAX_GROUPS, MAX_TYPES, named
from dimension.readers.column import Flags, Floats
from dimension.readers.files.raw import check_size
from dimension.readers.logs.calls import ABANDONED, ANSWERED, Calls
from dimension.readers.values.stamps import as_datetimes

_USUAL_GROUPS = 6
_MIN_HANG_UPS = 10
_MOST_CLUSTERED = 5000
_OCCASIONAL = 0.05
"""An agent with under this part of the average agent's calls shows too little, and is left out."""
_STRAY = 0.1
"""An agent who answered under this part of a fair share of a queue's calls is taken not to have that skill."""


@dataclass(frozen=True)
class SkillsFit:
    scenario: dict[str, object]
    table: pd.DataFrame
    """The fresh calls of each queue in each interval."""
    warnings: tuple[str, ...]


def _answers(calls: Calls, queues: int) -> Floats:
    """Count the calls that each agent (row) answered in each queue (column)."""
    known = calls.where((calls.outcome == ANSWERED) & (calls.agent >= 0))
    _, agent = np.unique(known.agent, return_inverse=True)
    counts = np.zeros((agent.max(initial=-1) + 1, queues))
    np.add.at(counts, (agent, known.kind), 1)
    return counts


def skill_groups(answers: Floats, most: int) -> list[tuple[Flags, int]]:
    """Return at most `most` sets of skills, each with its number of agents; the narrowest first.

    Agents are clustered by Ward's method on their skills, each skill weighted by its queue's share of the calls.
    A group has the skills of those who answer most of its calls, and every queue goes to some group.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    shares = answers.sum(axis=0) / answers.sum()
    answers = answers[answers.sum(axis=1) >= _OCCASIONAL * answers.sum() / len(answers)]
    work = answers.sum(axis=1)
    skilled = answers > _STRAY * np.outer(work, shares)
    patterns, cluster = np.unique(skilled, axis=0, return_inverse=True)
    if len(patterns) > most:
        cluster = np.unique(
            fcluster(linkage(skilled * np.sqrt(shares), "ward"), most, "maxclust"), return_inverse=True
        )[1]
    members = np.eye(cluster.max() + 1)[cluster.ravel()].T
    skills = (members * work) @ skilled >= (members @ work)[:, None] / 2
    answered = members @ answers
    for queue in np.flatnonzero(~skills.any(axis=0)):
        # A queue that nobody answered goes to the widest group.
        skills[(answered[:, queue] if answered[:, queue].any() else skills.sum(axis=1)).argmax(), queue] = (
            True
        )
    idle = ~skills.any(axis=1)
    skills[idle, answered[idle].argmax(axis=1)] = True
    distinct, merged = np.unique(skills, axis=0, return_inverse=True)
    people = np.bincount(merged.ravel(), members.sum(axis=1))
    return [(distinct[k], int(people[k])) for k in np.argsort(distinct @ shares, kind="stable")]


def _habits(calls: Calls, window: float | None, *, reconnecting: bool) -> dict[str, str]:
    """Return the habits that the queue has enough calls to show."""
    found = {}
    if calls.timed.sum() >= MIN_ANSWERED:
        found["handle_time"] = f"{short(calls.handle_time[calls.timed].mean())}s"
    if (calls.outcome == ABANDONED).sum() >= _MIN_HANG_UPS:
        if patience := fit_patience(calls):
            found["patience"] = f"{short(patience.mean.value)}s"
        if (redials := fit_redials(calls, window, beside_served=not reconnecting)) and redials.delay:
            found["redial"] = f"{short(100 * redials.chance.value)}%"
            found["redial_time"] = f"{short(redials.delay.value)}s"
    return found


def _queues(found: LogFit) -> tuple[Calls, list[str]]:
    """Return the calls that have a queue, renumbered from the busiest queue down, and the queues' names."""
    log = found.log
    calls = log.calls.where(log.calls.kind >= 0)
    if not log.queues or not len(calls):
        raise InputError(
            f"{log.source} has no column of queues: name it with --queue-column.", field="queue_column"
        )
    sizes = np.bincount(calls.kind)
    order = np.argsort(-sizes, kind="stable")
    if (count := np.count_nonzero(sizes)) > MAX_TYPES:
        raise LimitError(
            f"{log.source} has {count:,} queues, past the limit of {MAX_TYPES}: leave some out with --exclude-types.",
            field="queue_column",
        )
    return replace(calls, kind=np.argsort(order)[calls.kind]), [log.queues[k] for k in order[:count]]


def fit_skills(found: LogFit, max_groups: int | None, redial_window: float | None) -> SkillsFit:
    """Fit the busiest hour of the average day, with each queue's share of that hour's calls."""
    most_groups = units.count(
        _USUAL_GROUPS if max_groups is None else max_groups, "max_groups", least=1, most=MAX_GROUPS
    )
    calls, names = _queues(found)
    answers = _answers(calls, len(names))
    if not 0 < len(answers) <= _MOST_CLUSTERED:
        raise InputError(
            f"{found.log.source} shows {len(answers):,} agents, and groups are made from 1 to {_MOST_CLUSTERED:,}: "
            "name the column of agents with --agent-column.",
            field="agent_column",
        )
    shared, slots = as_scenario(found.fields()), Slots.around(calls, found.interval)
    check_size(len(slots.numbers) * len(names), 1, "the table of intervals")
    hour = found.demand.peak_hour
    at_peak = np.full(len(calls), True) if hour is None else calls.arrival // 3600 % 24 == hour
    rates = found.demand.peak_rate.value * np.bincount(calls.kind, at_peak) / max(at_peak.sum(), 1)
    types, tables = [], []
    for k, name in enumerate(names):
        own = calls.where(calls.kind == k)
        habits = _habits(own, redial_window, reconnecting=found.returns.reconnecting)
        types.append({"name": name, "arrival_rate": hourly(rates[k]), **habits})
        offered = slots.total((calls.kind == k) * 1.0)
        columns = {
            "start": as_datetimes(slots.starts),
            "interval_minutes": round(found.interval / 60),
            "queue": name,
            "fresh_calls": np.maximum(offered - expected_repeats(own, slots, found.returns), 0).round(2),
            "handle_time_seconds": float(
                types[-1].get("handle_time", shared["handle_time"]).removesuffix("s")
            ),
            "offered_calls": offered.astype(int),
        }
        tables.append(pd.DataFrame(columns))
    groups = [
        {
            "name": f"group{k + 1}",
            "skills": np.array(names)[skills].tolist(),
            "cost": 1,
            "max_servers": people,
        }
        for k, (skills, people) in enumerate(skill_groups(answers, most_groups))
    ]
    used = {key: value for key, value in shared.items() if any(key not in entry for entry in types)}
    warnings = [
        "The log shows no pay, so every group costs 1, and its max_servers is the number of people in it: "
        "put in your own."
    ]
    if thin := [entry["name"] for entry in types if used.keys() & {"handle_time", "patience"} - entry.keys()]:
        warnings.append(f"Too few calls show the habits of {named('queue', thin)}: the whole log's stand in.")
    if lacking := len(found.log.calls) - len(calls):
        warnings.append(f"{lacking:,} calls have no queue, and are in no queue's rows.")
    table = pd.concat(tables).sort_values("start", kind="stable").reset_index(drop=True)
    return SkillsFit({**used, "model": "skills", "types": types, "groups": groups}, table, tuple(warnings))
