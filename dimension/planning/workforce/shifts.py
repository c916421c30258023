"""The cover stage: the cheapest shifts, with their breaks, that put enough people in every interval."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension import feedback
from dimension.errors import InputError, LimitError, NoAnswerError
from dimension.markov.compiled import Ints
from dimension.models.units import DAY, HOUR
from dimension.planning.days.opening_periods import in_order
from dimension.planning.days.period import Period
from dimension.planning.plan import Plan
from dimension.planning.totals import scheduled
from dimension.planning.workforce.shift_program import ShiftProgram
from dimension.planning.workforce.shift_search import search_shifts
from dimension.readers import TableSource
from dimension.readers.clock import on_clock
from dimension.readers.shifts import Shift, read_shifts
from dimension.readers.undated import day_in_words, has_date, has_weekday, moment_in_words

MAX_LINKS = 20_000_000
"""The most pairs of an interval and a shift."""
_SECONDS_A_WEEK, _MOST_SECONDS = 45.0, 300.0
_NAMED_IN_A_MESSAGE = 5
_REMEDY = "or give --allow-gaps for the best partial cover"


@dataclass(frozen=True)
class Cover:
    """The cheapest shifts that put enough people in every period."""

    on_duty: list[int]
    """The people at work in each period at its worst moment, those on a break left out."""
    table: pd.DataFrame
    """Columns day, queue, shift, people and cost, and breaks if any shift has them."""
    summary: dict[str, float]
    warnings: tuple[str, ...]
    short: Sequence[Mapping[str, object]] = ()
    """The periods with too few people, where gaps are allowed."""


def cover(plan: Plan, shifts_source: TableSource, allow_gaps: bool = False) -> Plan:
    shrinkage = plan.workload.shrinkage
    needed = [int(count) for count in scheduled(plan.paid_servers, shrinkage)["scheduled"].dropna()]
    found = cheapest_cover(plan.periods(), needed, shifts_source, allow_gaps=allow_gaps)
    rows, warnings = plan.rows.assign(on_duty=plan.by_period(found.on_duty)), found.warnings
    evidence: dict[str, object] = {**found.summary, "roster": found.table.to_dict("records")}
    if allow_gaps:
        rows["short"] = plan.by_period(np.maximum(np.subtract(needed, found.on_duty), 0).tolist())
        evidence["short"] = found.short
    if "breaks" in found.table and np.any(shrinkage):
        warnings += (
            "The shifts' breaks come on top of --shrinkage: leave them out of it, or they count twice.",
        )
    return replace(
        plan, rows=rows, warnings=(*plan.warnings, *warnings), evidence={**plan.evidence, "shifts": evidence}
    )


def cheapest_cover(
    periods: Sequence[Period], needed: Sequence[int], shifts_source: TableSource, *, allow_gaps: bool = False
) -> Cover:
    """A shift can be worked on each of its days, in each queue. It covers the periods that lie wholly inside it."""
    shifts, warnings = read_shifts(shifts_source)
    _check(periods, shifts)
    starts = np.array([period.start.tz_localize(None).timestamp() for period in periods if period.start])
    lengths, wanted = np.array([period.length for period in periods]), np.array(needed, np.int64)
    on_duty, entries, could_save, left = np.zeros(len(periods), np.int64), [], 0.0, len(periods)
    weeks = len(np.unique(starts // DAY)) / 7
    deadline = time.monotonic() + min(_SECONDS_A_WEEK * max(weeks, 1), _MOST_SECONDS)
    with feedback.progress("Intervals covered with shifts", len(periods)) as advance:
        for places in in_order(periods):
            own, program = [periods[k] for k in places], ShiftProgram(starts[places], lengths[places], shifts)
            if not allow_gaps:
                _refuse_gaps(own, program, wanted[places])
            seconds = (deadline - time.monotonic()) * len(places) / left
            found = search_shifts(program, wanted[places], lengths[places], seconds, advance)
            on_duty[places], left = program.fewest_on_duty(found.values), left - len(places)
            if not allow_gaps and (short := [periods[k] for k in places if on_duty[k] < wanted[k]]):
                error = NoAnswerError if found.least_short else LimitError
                raise error(
                    f"the shifts' breaks leave {_named(short)} short: "
                    f"widen their windows, add a shift or raise a maximum, {_REMEDY}."
                )
            if not found.least_short:
                warnings += ("The search ran out of time, so a cover with smaller gaps may exist.",)
            roster = _roster(program, found.values, own[0].queue)
            could_save += found.gap * roster["cost"].sum()
            entries.append(roster)
    table = pd.concat([roster for roster in entries if len(roster)] or entries[:1], ignore_index=True)
    cost, break_hours = float(table["cost"].sum()), float(table.pop("break_hours").sum())
    summary = {
        "cost": cost,
        "shifts_worked": int(table["people"].sum()),
        "paid_hours": float(table.pop("hours").sum()),
        "needed_hours": float(wanted @ lengths / HOUR),
        "gap": float(could_save / cost) if cost else 0.0,
    }
    if any(shift.breaks for shift in shifts):
        summary["break_hours"] = break_hours
    else:
        del table["breaks"]
    lacking = np.maximum(wanted - on_duty, 0)
    if allow_gaps:
        summary["short_hours"] = float(lacking @ lengths / HOUR)
    if lacking.any():
        named = _named([periods[k] for k in np.flatnonzero(lacking).tolist()])
        warnings += (f"The shifts leave {named} short of people: the targets will be missed there.",)
    gaps = [_gap(periods[k], int(wanted[k]), int(on_duty[k])) for k in np.flatnonzero(lacking).tolist()]
    return Cover(on_duty.tolist(), table, summary, tuple(dict.fromkeys(warnings)), gaps)


def _check(periods: Sequence[Period], shifts: Sequence[Shift]) -> None:
    if undated := [period for period in periods if period.start is None]:
        raise InputError(
            f"--shifts needs each interval's start, and row {undated[0].row} has none: add it.",
            field="time_column",
        )
    named_days = all(period.start and has_weekday(period.start) for period in periods)
    if not named_days and any(len(shift.weekdays) < 7 for shift in shifts):
        raise InputError(
            "the shifts are for certain days, but the plan has none: give it dates or weekdays.",
            field="shifts",
        )
    if len(periods) * len(shifts) > MAX_LINKS:
        raise LimitError(
            f"{len(periods):,} intervals times {len(shifts):,} shifts is past the limit of {MAX_LINKS:,}: "
            "split the file by dates."
        )


def _named(periods: Sequence[Period]) -> str:
    more = len(periods) - _NAMED_IN_A_MESSAGE
    return "; ".join(period.label() for period in periods[:_NAMED_IN_A_MESSAGE]) + f" and {more:,} more" * (
        more > 0
    )


def _refuse_gaps(periods: Sequence[Period], program: ShiftProgram, needed: Ints) -> None:
    if len(uncovered := np.flatnonzero((needed > 0) & (program.links.sum(axis=1) == 0))):
        raise NoAnswerError(
            f"no shift covers {_named([periods[k] for k in uncovered.tolist()])}: "
            f"add a shift that spans the whole interval, {_REMEDY}."
        )
    available = np.asarray(program.links @ np.minimum([shift.most for shift in program.shifts], needed.max()))
    for k in np.flatnonzero(available < needed)[:1]:
        raise NoAnswerError(
            f"{periods[k].label()} needs {needed[k]:,} people, but its shifts allow only {available[k]:,.0f}: "
            f"raise a shift's maximum or add a shift, {_REMEDY}."
        )


def _roster(program: ShiftProgram, values: Ints, queue: str | None) -> pd.DataFrame:
    rows, times = [], program.break_times(values)
    for column in np.flatnonzero(values[: len(program.shifts)]).tolist():
        shift, people = program.shifts[column], int(values[column])
        day = pd.Timestamp(int(program.days[column]), unit="D")
        breaks = [
            {
                "people": count,
                "times": {
                    pause.name: f"{on_clock(start)}-{on_clock(start + pause.length)}"
                    for pause, start in zip(shift.breaks, starts, strict=True)
                },
            }
            for starts, count in times.get(column, {}).items()
        ]
        label = f"{day:%Y-%m-%d}" if has_date(day) else day_in_words(day)
        hours = people * shift.length / HOUR, people * sum(pause.length for pause in shift.breaks) / HOUR
        rows.append((label, queue, shift.name, people, people * shift.cost, breaks, *hours))
    return pd.DataFrame(
        rows, columns=["day", "queue", "shift", "people", "cost", "breaks", "hours", "break_hours"]
    )


def _gap(period: Period, needed: int, on_duty: int) -> dict[str, object]:
    start = period.start and moment_in_words(period.start)
    return {"row": period.row, "queue": period.queue, "start": start, "needed": needed, "on_duty": on_duty}
