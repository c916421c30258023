"""The roster stage puts the people of a given roster on duty, and sets them against the need."""

import re
from dataclasses import replace

import numpy as np

from dimension.errors import InputError
from dimension.models.units import DAY, HOUR
from dimension.planning.days.on_duty import on_duty
from dimension.planning.inputs.roster import matched_roster
from dimension.planning.plan import Plan
from dimension.planning.workforce.cover import needs, with_on_duty
from dimension.planning.workforce.roster.service import roster_service
from dimension.readers.rosters.entries import Worked
from dimension.readers.shifts import Shift, read_shifts
from dimension.readers.undated import moment_in_words
from dimension.readers.values.stamps import wall_seconds
from dimension.sources import FILE_ROWS


def _paid_hours(own: Worked, shift: Shift | None) -> float:
    if shift and shift.length == own.length:
        return shift.paid_hours
    return (own.length - own.unpaid) / HOUR


def with_roster(plan: Plan) -> Plan:
    options, start, (periods, needed) = plan.options, plan.table.start, needs(plan)
    assert options.roster is not None
    if start is None:
        raise InputError("--roster needs each interval's start: add a column of times.", field="time_column")
    shifts, warnings = ([], ()) if options.shifts is None else read_shifts(options.shifts, needs_cost=False)
    dates = (wall_seconds(start) // DAY).astype(np.int64)
    days = set(dates[plan.rows["servers"].fillna(0) > 0].tolist() or dates.tolist())
    queues = list(dict.fromkeys(period.queue for period in periods))
    word, is_shrunk = "group" if plan.shared else "queue", bool(np.any(plan.shrinkage))
    worked, notes = matched_roster(options.roster, shifts, days, queues, word, is_shrunk=is_shrunk)
    by_name, people = {own.name: own for own in shifts}, on_duty(periods, worked)
    telling = {own.name for own in shifts if own.breaks or not re.fullmatch(r"[\d:]+-[\d:]+", own.name)}
    if shifts and telling.isdisjoint(own.shift for own in worked):
        notes.append("The roster has its own times for every shift, so --shifts had no effect.")
    hours, paid = (
        np.array([period.length for period in periods]) / HOUR,
        [w for w in worked if w.day >= min(days)],
    )
    found: dict[str, object] = {
        "people": len({own.person for own in paid}),
        "shifts_worked": len(paid),
        "paid_hours": float(sum(_paid_hours(own, by_name.get(own.shift)) for own in paid)),
        "needed_hours": float(needed @ hours),
        "short_hours": float(np.maximum(needed - people, 0) @ hours),
        "over_hours": float(np.maximum(people - needed, 0) @ hours),
        "short": [
            {
                "row": own.row % FILE_ROWS,
                "queue": own.queue,
                "start": own.start and moment_in_words(own.start),
            }
            | {"needed": wanted, "on_duty": there}
            for own, wanted, there in zip(periods, needed.tolist(), people.tolist(), strict=True)
            if there < wanted
        ],
    }
    first, dawn = wall_seconds(start).min(), max(own.start + own.length for own in worked) - DAY
    if len(paid) == len(worked) and first % DAY < dawn:
        notes.append(
            "The roster has no shift from the night before the table's first day, so nobody from that night "
            "counts as on duty: add those shifts."
        )
    # Today has a simulation of its own, which starts from the present queue.
    is_today = options.of_today() and len(set(dates.tolist())) == 1
    if not is_today and (service := roster_service(plan, worked)):
        found |= {
            name: getattr(service, name) for name in ("measures", "intervals", "planned", "meets_targets")
        }
        name = f"{plan.solution.method['name']}, then simulated days for the roster"
        plan, warnings = plan.with_method(name, seed=service.method["seed"]), (*warnings, *service.warnings)
    plan = replace(with_on_duty(plan, needed, people, short=True), worked=tuple(worked))
    return plan.with_evidence(roster=found).warned(*notes, *warnings)
