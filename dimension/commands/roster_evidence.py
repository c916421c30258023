"""Describe a scored roster in the records of its result."""

import math

import numpy as np
import pandas as pd

from dimension.commands.results.parts import Measures
from dimension.errors import brief, few
from dimension.planning.workforce.roster.score import ScoredRoster, broken_rules
from dimension.planning.workforce.roster.task import RosterTask
from dimension.readers.clock import DAY_NAMES, on_clock

Entries = dict[str, object]


def listed(task: RosterTask, score: ScoredRoster) -> pd.DataFrame:
    """Return a row for each shift worked."""
    duties, rows = task.duties, []
    for (person, day), own in score.cells.items():
        breaks = "; ".join(
            f"{name} {on_clock(own.start + after)}-{on_clock(own.start + after + length)}"
            for name, after, length in own.breaks
        )
        span, hours = (
            (on_clock(own.start), on_clock(own.start + own.length)),
            duties.hours[score.lines[person, day]],
        )
        rows.append((own.person, duties.labels[day], own.shift, *span, hours, own.queue, breaks))
    table = pd.DataFrame(rows, columns=["person", "day", "shift", "start", "end", "hours", "queue", "breaks"])
    absent = {"queue": len(duties.queues) < 2, "breaks": not any(table["breaks"])}
    return table.drop(columns=[name for name, is_absent in absent.items() if is_absent])


def _people(task: RosterTask, score: ScoredRoster, wage: float | None, unmet: list[Entries]) -> list[Entries]:
    duties, found = task.duties, list[Entries]()
    tallies = task.wishes.tallies(score.lines).astype(int).T.tolist()
    asked, refused = (
        pd.Series(names).value_counts()
        for names in ([r.person for r in task.requests], [u["person"] for u in unmet])
    )
    for rules, line, (unsteady, shifts, late, weekend) in zip(task.people, score.lines, tallies, strict=True):
        person, hours = rules.person, duties.hours[line]
        away = {"leave": person.leave, "sick": task.sick.get(person.name, frozenset())}
        own: Entries = {
            "name": person.name,
            "hours": hours.sum(),
            "weekly_hours": np.bincount(duties.weeks, hours).tolist(),
            "min_hours": person.min_hours,
            "max_hours": person.max_hours if person.max_hours < math.inf else None,
            "shifts": shifts,
            "late_shifts": late,
            "weekend_shifts": weekend,
            "weekends": len(set(duties.weeks[(line > 0) & (duties.weekdays >= 5)])),
            "unsteady_starts": unsteady,
            "requests": int(asked.get(person.name, 0)),
            "requests_met": int(asked.get(person.name, 0) - refused.get(person.name, 0)),
        }
        if (pay := wage if person.wage is None else person.wage) is not None:
            own["wages"] = round(pay * hours.sum(), 6)
        days = list(zip(duties.days, duties.labels, strict=True))
        found.append(own | {key: [label for day, label in days if day in when] for key, when in away.items()})
    return found


def _hours(rows: pd.DataFrame) -> Entries:
    sums = {"needed": rows["needed"] * rows["hours"], "short": rows["short"], "over": rows["over"]}
    return {f"{name}_hours": round(float(own.sum()), 6) for name, own in sums.items()}


def _days(task: RosterTask, score: ScoredRoster, by_day: dict[int, Measures]) -> list[Entries]:
    duties, rows = task.duties, score.rows
    return [
        {
            "day": duties.labels[k],
            "weekday": DAY_NAMES[duties.weekdays[k]] if duties.has_weekdays else "",
            "people": int((score.lines[:, k] > 0).sum()),
            **_hours(rows[rows["day"] == day]),
            **({"measures": by_day[day]} if day in by_day else {}),
        }
        for k, day in enumerate(duties.days)
    ]


def _repair(task: RosterTask, score: ScoredRoster, *, as_is: bool) -> dict[str, list[Entries]]:
    if task.given is None:
        return {}
    duties, before, names = task.duties, task.given.lines, list(task.places)
    faults = list(broken_rules(task, np.maximum(before, 0), before.min(axis=0) >= 0))
    for person, day in task.given.doubles:
        said = f"{names[person]} has a second shift on {duties.labels[day]}. Only the first is counted."
        faults.append((names[person], "one shift a day", day, said))
    broken: list[Entries] = [
        {"person": person, "rule": rule, "day": None if day is None else duties.labels[day], "text": text}
        for person, rule, day, text in faults
    ]
    changed = {
        *map(tuple, np.argwhere((before != score.lines) & (before >= 0)).tolist()),
        *task.given.doubles,
    }
    changes: list[Entries] = [
        {"person": names[person], "day": duties.labels[day]}
        | {"before": duties.name_of(before[person, day]), "after": duties.name_of(score.lines[person, day])}
        for person, day in sorted(changed)
    ]
    return {"broken": broken} if as_is else {"broken": broken, "changes": changes}


def described(
    task: RosterTask, score: ScoredRoster, wage: float | None, by_day: dict[int, Measures], *, as_is: bool
) -> tuple[Entries, Entries, list[str]]:
    """Return the decision, the evidence and any notes."""
    duties, lines, first, notes = task.duties, score.lines, task.duties.days[0], []
    unmet: list[Entries] = [
        {
            "person": own.person,
            "day": duties.labels[own.day - first],
            "wish": own.text,
            "weight": own.weight or 1.0,
        }
        for own in task.requests
        if own.weight != 0 and task.unmet(own)[lines[task.places[own.person], own.day - first]]
    ]
    people, repair = _people(task, score, wage, unmet), _repair(task, score, as_is=as_is)
    decision: Entries = {
        "people": int(lines.any(axis=1).sum()),
        "shifts_worked": len(score.cells),
        "paid_hours": round(float(duties.hours[lines].sum()), 6),
        **_hours(score.rows),
        "cost": round(float(task.costs[lines].sum()), 6),
    }
    if not (unpaid := [own["name"] for own in people if "wages" not in own]):
        decision["wages"] = round(float(np.sum([own["wages"] for own in people])), 6)
    elif len(unpaid) < len(people):
        notes.append(
            f"The wages are not added up, as there is none for {few(map(brief, unpaid))}: give --wage."
        )
    if wage is not None and all(own.person.wage is not None for own in task.people):
        notes.append("Everybody has a wage of their own, so --wage had no effect.")
    decision["penalty"] = round(sum(score.points.values()), 6)
    decision |= {{"broken": "rules_broken"}.get(key, key): len(own) for key, own in repair.items()}
    cover = score.rows.assign(
        day=np.array(duties.labels)[score.rows["day"] - first], start=score.rows["start"].map(on_clock)
    )
    columns = [
        "day",
        "start",
        "hours",
        "shift",
        *(["queue"] if duties.queues[1:] else []),
        "needed",
        "on_duty",
    ]
    evidence: Entries = {
        "days": _days(task, score, by_day),
        "shifts": [
            {"name": own.name, "kind": own.kind, "start": on_clock(own.start)}
            | {"end": on_clock(own.start + own.length), "hours": own.paid_hours}
            for own in duties.shifts
        ],
        "people": people,
        "cover": cover.filter(columns).to_dict("records"),
        "penalty": {name: round(points, 6) for name, points in score.points.items()},
        "unmet_requests": unmet,
        **repair,
    }
    return decision, evidence, notes
