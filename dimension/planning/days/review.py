"""Read a stored plan, and split each day's missed service level among its causes.

A cause's part is its Shapley value: what it costs to put it from its planned to its actual value, on average over
every order of doing so. All mixes of the two meet the same random numbers. Chance is the rest, between the day
simulated as it was and the day as measured.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dimension import feedback
from dimension.errors import InputError
from dimension.estimation.observed import Observed, PastDays
from dimension.models.units import DAY, UnitParser, share
from dimension.planning.days.on_duty import mean_on_duty
from dimension.planning.inputs.roster import matched_roster
from dimension.planning.inputs.saved import open_saved, share_present
from dimension.readers.intervals.reader import read_intervals
from dimension.readers.options import TableSource
from dimension.readers.values.stamps import wall_seconds

CAUSES = ("calls", "handle_time", "staffing", "availability")
_COLUMN_OF = {"calls": "calls", "handle_time": "handle_time", "staffing": "agents"}
_FIGURES = (
    "offered_erlangs servers servers_fractional scheduled_fractional on_duty fresh_calls demand_factor "
    "service_level redial_share abandoned blocked_attempts occupancy scheduled forecast_error"
)


@dataclass(frozen=True)
class StoredPlan:
    rows: pd.DataFrame
    """`queue`, `start`, the `calls` with their redials, `handle_time`, `agents`, and any `stated` service level.
    `present` is the share of the people on duty who take calls."""
    interval: float
    availability: float | None
    """None if a table does not show it."""
    fields: Mapping[str, Any]
    paths: tuple[Path, ...]


def _refusal(problem: str) -> InputError:
    return InputError(problem, field="plan")


def read_plan(source: "TableSource | Mapping[str, Any]", options: Mapping[str, object]) -> StoredPlan:
    """Read a plan's JSON or its table. `options` say how to read a table."""
    saved = open_saved(source, options)
    raw, fields = saved.raw, dict(saved.inputs)
    if not {"offered_erlangs", "servers", "scheduled_fractional"} <= set(raw.names):
        raise _refusal("it has no planned agents by interval: give what `dimension plan --out` wrote.")
    if "delayed" not in raw.names or any(name.startswith(("groups.", "types.")) for name in raw.names):
        raise _refusal("it is not for one pool of agents who take calls: plan with `--model call-center`.")
    table = read_intervals(saved.rows, saved.reading, needs=("start", "length"))
    if table.calls is None or table.start is None or table.length is None or not table.has_dates:
        raise _refusal("it needs calls by date and time: plan a table that has them.")
    plan = saved.figures(_FIGURES.split(), table)
    plan = plan.fillna({"redial_share": 0.0, "blocked_attempts": 0.0, "abandoned": 0.0})
    fresh = plan["fresh_calls"].fillna(pd.Series(table.calls))
    given = pd.Series(
        fields.get("handle_time") if table.handle_time is None else table.handle_time, plan.index
    )
    load = plan["offered_erlangs"] / plan["demand_factor"].fillna(1.0)
    present = share_present(plan)
    is_edited = plan["scheduled"].notna() & (
        plan["scheduled"] != np.ceil(plan["scheduled_fractional"] - 1e-6)
    )
    people = plan["on_duty"].fillna(plan["scheduled"].where(is_edited))
    is_plain = people.isna() & plan["demand_factor"].isna() & ~(plan["forecast_error"] > 0)
    columns = {
        "queue": "" if table.queue is None else table.queue.astype(str),
        "start": table.start.to_numpy(),
        "calls": fresh / (1 - plan["redial_share"]),
        "handle_time": given.astype(float).where(given.notna() & (fresh > 0), load * table.length / fresh),
        "agents": (people * present).fillna(plan["servers"]),
        "present": present,
        # Beside shifts, edits or a forecast's error, the plan's own figure is for other agents or other calls.
        "stated": plan["service_level"].where(is_plain & ("forecast_error" not in fields)),
    }
    availability = fields.get("availability", 1.0) if fields else _implied_availability(plan)
    if "answer_within" in fields:
        fields["answer_within"] = UnitParser("s").time(fields["answer_within"], "answer_within", zero=True)
    return StoredPlan(
        pd.DataFrame(columns), float(np.median(table.length)), availability, fields, saved.paths
    )


def _implied_availability(plan: pd.DataFrame) -> float | None:
    """The work that is carried, over the occupancy, is the agents who are available."""
    served = (1 - plan["abandoned"] - plan["blocked_attempts"]) / (1 - plan["redial_share"])
    shares = (plan["offered_erlangs"] * served / plan["occupancy"] / plan["servers"]).dropna().round(4)
    return float(shares.median()) if shares.max() - shares.min() < 1e-3 and 0 < shares.max() <= 1 else None


def _matched(days: PastDays, plan: StoredPlan) -> pd.DataFrame:
    """Return the plan's row for each of the report's, or NaN."""
    if abs(plan.interval - days.interval) > 1:
        raise _refusal(
            f"the plan's intervals last {plan.interval / 60:g} min, and the table's {days.interval / 60:g} min: "
            "plan with the table's intervals, or count a log by the plan's with --interval."
        )
    if ("queue" in days.rows) != (plan.rows["queue"].nunique() > 1):
        raise _refusal("only one of the plan and the table has several queues: choose one with --queue.")
    keys = ["queue", "start"] if "queue" in days.rows else ["start"]
    found = days.rows[keys].merge(plan.rows.drop_duplicates(keys), "left", keys)
    if not ((found["agents"] > 0) & (days.rows["calls"] > 0)).any():
        raise _refusal(
            "the plan has none of the table's intervals: check their dates, queues and --timezone."
        )
    return found


def rostered_agents(
    roster: TableSource, observed: Observed, plan: StoredPlan | None, shrinkage: object, only: str | None
) -> tuple["pd.Series[float]", list[str]]:
    """Return each row's mean people on the roster, less their breaks and the shrinkage; and notes."""
    rows = observed.rows.reset_index(drop=True)
    starts, agents = wall_seconds(rows["start"]), pd.Series(0.0, rows.index)
    queues = rows["queue"].unique().tolist() if "queue" in rows else [only]
    days = set((starts[rows["calls"] > 0] // DAY).astype(int).tolist())
    if not days:
        raise InputError(f"{observed.source} has no calls: check --calls-column.", field="calls_column")
    present = (
        _shares_present(observed, plan)
        if plan and shrinkage is None
        else 1 - share(shrinkage or 0, "shrinkage")
    )
    worked, notes = matched_roster(roster, (), days, queues, is_shrunk=bool(np.any(present < 1)))
    is_rostered = pd.Series(False, rows.index)
    for queue in queues:
        own = (rows["queue"] == queue).to_numpy() if "queue" in rows else np.ones(len(rows), bool)
        team = [shift for shift in worked if shift.queue == queue]
        agents[own] = mean_on_duty(team, starts[own], starts[own] + observed.interval)
        is_rostered[own] = np.isin(starts[own] // DAY, [shift.day for shift in team])
    # A day or a queue that the roster leaves out is unknown, rather than one on which nobody was to work.
    is_covered = ((agents > 0) | ~(rows["calls"] > 0)).groupby(day_keys(rows)).transform("all")
    return agents.where(is_rostered | is_covered) * present, notes


def with_rostered(days: PastDays, plan: StoredPlan | None, agents: "pd.Series[float]") -> StoredPlan:
    """Return the plan with these agents by row of the report. Without a plan, all else is planned as it came."""
    rows = days.rows.assign(agents=agents, stated=np.nan, queue=days.rows.get("queue", ""))
    if plan is None:
        return StoredPlan(rows, days.interval, days.availability, {}, ())
    own = _matched(days, plan)
    return replace(plan, rows=rows.assign(calls=own["calls"], handle_time=own["handle_time"]))


def _shares_present(observed: Observed, plan: StoredPlan) -> "pd.Series[float]":
    """Return, for each row of the report, the share of its people that the plan did not count as shrinkage."""
    keys = ["queue", "start"] if "queue" in observed.rows else ["start"]
    found = observed.rows[keys].merge(plan.rows.drop_duplicates(keys), "left", keys)["present"]
    return found.fillna(plan.rows["present"].median())


def day_keys(rows: pd.DataFrame) -> "list[pd.Series[Any]]":
    return [rows["start"].dt.normalize().rename("day"), *([rows["queue"]] if "queue" in rows else [])]


def by_day(rows: pd.DataFrame, values: "pd.Series[float]", calls: "pd.Series[float]") -> "pd.Series[float]":
    """Return the mean of each queue's day, weighted by calls."""
    weights, keys = calls.where(values.notna()), day_keys(rows)
    return (weights * values).groupby(keys).sum() / weights.groupby(keys).sum()


def split(
    days: PastDays, plan: StoredPlan, modeled: "pd.Series[float]", runs: int, seed: int
) -> tuple[pd.DataFrame, float]:
    """Return each day's planned service level, its parts and the calls `planned_for`; and the simulation's margin."""
    planned, availability = _matched(days, plan), plan.availability or 1.0
    actual = days.rows
    measured = actual["service_level"] if "service_level" in days.observed.outcomes else modeled
    counts = planned[["calls", "agents"]].notna().all(axis=1) & actual["agents"].notna()
    counts &= (measured.notna() & modeled.notna()) | (actual["calls"] == 0)
    columns = list(_COLUMN_OF.values())
    aim = planned[columns].where(counts, axis=0).fillna(actual[columns])
    # A cause that came exactly as planned gets no part.
    moved = {
        name for name, own in _COLUMN_OF.items() if not np.allclose(aim[own][counts], actual[own][counts])
    }
    moved |= {"availability"} if availability != days.availability else set()

    with feedback.progress("Splitting the missed points", 2 ** len(moved) + 1) as advance:

        @cache
        def level(real: frozenset[str], seed: int = seed) -> "pd.Series[float]":
            rows = aim.assign(**{own: actual[own] for name, own in _COLUMN_OF.items() if name in real})
            share = days.availability if "availability" in real else availability
            found = days.simulate(
                share, days.model.patience, runs, seed, rows, {"calls", "handle_time"} - real
            )
            advance(1)
            return by_day(actual, found["service_level"], rows["calls"].where(counts))

        parts = pd.DataFrame({"planned_service_level": level(frozenset())} | dict.fromkeys(CAUSES, 0.0))
        for cause in sorted(moved):
            for size in range(len(moved)):
                for before in map(frozenset, combinations(sorted(moved - {cause}), size)):
                    weight = 1 / (len(moved) * math.comb(len(moved) - 1, size))
                    parts[cause] += weight * (level(before) - level(before | {cause}))
        noise = (level(frozenset(), seed + 1) - parts["planned_service_level"]).pow(2).mean() ** 0.5
    calls = actual["calls"].where(counts)
    parts["missed"] = parts["planned_service_level"] - by_day(actual, measured, calls)
    parts["chance"] = parts["missed"] - parts[list(CAUSES)].sum(axis=1)
    stated = by_day(actual, planned["stated"], aim["calls"].where(counts))
    parts = parts.assign(planned_for=calls.groupby(day_keys(actual)).sum(), stated_service_level=stated)
    return parts.dropna(subset=["missed", *CAUSES]), float(math.sqrt(2) * noise)
