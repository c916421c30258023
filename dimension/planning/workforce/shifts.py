"""Find the cheapest shifts, with their breaks, that put enough people in every interval."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dimension import feedback
from dimension.errors import InputError, LimitError, NoAnswerError, brief, few
from dimension.markov.compiled import Floats, Ints
from dimension.models.units import DAY, HOUR
from dimension.planning.days.period import Period, starts_of
from dimension.planning.days.stretch import in_order
from dimension.planning.workforce.shift_program import ShiftProgram
from dimension.planning.workforce.shift_search import search_shifts
from dimension.readers.clock import on_clock
from dimension.readers.column import rows_in_words
from dimension.readers.options import TableSource
from dimension.readers.shifts import Shift, read_shifts
from dimension.readers.undated import day_in_words, has_date, has_weekday, moment_in_words
from dimension.sources import FILE_ROWS

MAX_LINKS = 20_000_000
"""The most pairs of an interval and a shift."""
_SECONDS_A_WEEK, _MOST_SECONDS = 45.0, 300.0
_REMEDY = "or give --allow-gaps for the best partial cover"


@dataclass(frozen=True)
class Cover:
    """A cover holds the chosen shifts and what they leave on duty."""

    on_duty: list[int]
    """The people at work in each period at its worst moment, those on a break left out."""
    table: pd.DataFrame
    """The roster, with the columns day, queue, shift, people, cost, start and end, and breaks if any shift has them."""
    summary: dict[str, float | str]
    warnings: tuple[str, ...]
    short: Sequence[Mapping[str, object]] = ()
    """The periods with too few people, where gaps are allowed."""


def cheapest_cover(
    periods: Sequence[Period],
    needed: Sequence[int],
    shifts_source: TableSource,
    *,
    allow_gaps: bool = False,
    shift_max: str = "queue",
    costs: Mapping[str, float] | None = None,
    most: Mapping[str, int] | None = None,
    word: str = "queue",
) -> Cover:
    """Cover the periods with shifts, each of which can be worked on each of its days and in each queue.

    A shift covers the periods that lie wholly inside it. Its max holds for each queue, or for all together if
    `shift_max` is "all". `costs` multiplies the costs of a queue's shifts, and `most` caps its people on shift at any
    moment, breaks included. Messages call a queue `word`.
    """
    shifts, warnings = read_shifts(shifts_source)
    check_periods(periods, shifts)
    starts = starts_of(periods)
    lengths, wanted = np.array([period.length for period in periods]), np.array(needed, np.int64)
    queues = list(in_order(periods))
    contested = len(queues) > 1 and any(shift.most < math.inf for shift in shifts)
    on_duty, entries, could_save, left = np.zeros(len(periods), np.int64), [], 0.0, len(periods)
    weeks = len(np.unique(starts // DAY)) / 7
    deadline = time.monotonic() + min(_SECONDS_A_WEEK * max(weeks, 1), _MOST_SECONDS)
    with feedback.progress("Intervals covered with shifts", len(periods)) as advance:
        for batch in [queues] if contested and shift_max == "all" else [[own] for own in queues]:
            places, names = np.concatenate(batch), [periods[own[0]].queue for own in batch]
            queue = np.repeat(np.arange(len(batch)), [len(own) for own in batch])
            prices = np.array([(costs or {}).get(name or "", 1.0) for name in names])
            caps = np.array([(most or {}).get(name or "", math.inf) for name in names])
            program = ShiftProgram(starts[places], lengths[places], queue, shifts, caps)
            own = [periods[k] for k in places]
            if not allow_gaps:
                _refuse_gaps(own, program, wanted[places], caps[queue], word)
            seconds = (deadline - time.monotonic()) * len(places) / left
            found = search_shifts(program, wanted[places], lengths[places], prices, seconds, advance)
            on_duty[places], left = program.fewest_on_duty(found.values), left - len(places)
            if not allow_gaps and (short := [periods[k] for k in places if on_duty[k] < wanted[k]]):
                error = NoAnswerError if found.least_short else LimitError
                raise error(_why_short(short, shifts, most or {}, word, shared=len(batch) > 1))
            if not found.least_short:
                warnings += ("The search ran out of time, so a cover with smaller gaps may exist.",)
            roster = _roster(program, found.values, names, prices)
            could_save += found.gap * roster["cost"].sum()
            entries.append(roster)
    table = pd.concat([roster for roster in entries if len(roster)] or entries[:1], ignore_index=True)
    cost, break_hours = float(table["cost"].sum()), float(table.pop("break_hours").sum())
    summary: dict[str, float | str] = {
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
    if contested:
        summary["shift_max"] = shift_max
        warnings += _past_max(table, shifts, word)
    elif shift_max == "all":
        why = "no shift has a max" if len(queues) > 1 else f"there is only one {word}"
        warnings += (f"--shift-max has no effect, as {why}.",)
    table = table.drop(columns=["day_number", "kind"])
    lacking = np.maximum(wanted - on_duty, 0)
    if allow_gaps:
        summary["short_hours"] = float(lacking @ lengths / HOUR)
    if lacking.any():
        named = _named([periods[k] for k in np.flatnonzero(lacking).tolist()])
        warnings += (f"The shifts leave {named} short of people: the targets will be missed there.",)
    gaps = [_gap(periods[k], int(wanted[k]), int(on_duty[k])) for k in np.flatnonzero(lacking).tolist()]
    return Cover(on_duty.tolist(), table, summary, tuple(dict.fromkeys(warnings)), gaps)


def check_periods(periods: Sequence[Period], shifts: Sequence[Shift]) -> None:
    if undated := [period for period in periods if period.start is None]:
        raise InputError(
            f"--shifts needs each interval's start, and {rows_in_words([undated[0].row])} has none: add it.",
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
    return few(map(Period.label, periods), joint="; ")


def _refuse_gaps(
    periods: Sequence[Period], program: ShiftProgram, needed: Ints, caps: Floats, word: str
) -> None:
    """Refuse the periods that are seen to stay short without a search."""
    if len(uncovered := np.flatnonzero((needed > 0) & (program.links.sum(axis=1) == 0))):
        raise NoAnswerError(
            f"no shift covers {_named([periods[k] for k in uncovered.tolist()])}: "
            f"add a shift that spans the whole interval, {_REMEDY}."
        )
    available = np.asarray(program.links @ np.minimum([shift.most for shift in program.shifts], needed.max()))
    for allowed, limit, remedy in (
        (caps, f"the {word}'s max allows", "raise it"),
        (available, "its shifts allow", "raise a shift's maximum or add a shift"),
    ):
        if (allowed < needed).any():
            k = int(np.argmax(allowed < needed))
            raise NoAnswerError(
                f"{periods[k].label()} needs {needed[k]:,} people, but {limit} only {allowed[k]:,.0f}: "
                f"{remedy}, {_REMEDY}."
            )


def _why_short(
    short: Sequence[Period], shifts: Sequence[Shift], most: Mapping[str, int], word: str, *, shared: bool
) -> str:
    """Name the limits that leave periods short, and the remedies."""
    limits, remedy = [], "add a shift or raise a maximum"
    if any(shift.breaks for shift in shifts):
        limits, remedy = ["the shifts' breaks"], f"widen the breaks' windows, {remedy}"
    if shared:
        limits.append(f"the shifts' maximums for all {word}s together")
    if name := next((each.queue for each in short if most.get(each.queue or "", math.inf) < math.inf), None):
        limits.append(f"the shifts that fit in the max of {most[name]:,} at once for {word} {brief(name)}")
    return f"{' and '.join(limits)} leave {_named(short)} short: {remedy}, {_REMEDY}."


def _past_max(roster: pd.DataFrame, shifts: Sequence[Shift], word: str) -> tuple[str, ...]:
    """Warn of the shift that the queues together fill farthest past its max."""
    people = roster.groupby(["day_number", "kind"])["people"].sum().groupby("kind").max()
    over = people - [shifts[kind].most for kind in people.index]
    if not (over > 0).any():
        return ()
    kind = int(people.index[int(over.argmax())])
    return (
        f"A shift's max was read as a limit for each {word}, so {brief(shifts[kind].name)} has {people[kind]:,} "
        f"people on one day against its max of {shifts[kind].most:,.0f}. "
        f"Give --shift-max all if it is for all {word}s together.",
    )


def _roster(program: ShiftProgram, values: Ints, names: Sequence[str | None], prices: Floats) -> pd.DataFrame:
    rows, times = [], program.break_times(values)
    for column in np.flatnonzero(values[: len(program.shifts)]).tolist():
        shift, people, queue = program.shifts[column], int(values[column]), program.queues[column]
        day = pd.Timestamp(int(program.days[column]), unit="D")
        breaks = []
        for starts, count in times.get(column, {}).items():
            spans = zip(shift.breaks, starts, strict=True)
            own = {
                pause.name: f"{on_clock(start)}-{on_clock(start + pause.length)}" for pause, start in spans
            }
            breaks.append({"people": count, "times": own})
        label = f"{day:%Y-%m-%d}" if has_date(day) else day_in_words(day)
        hours = people * shift.length / HOUR, people * sum(pause.length for pause in shift.breaks) / HOUR
        cost = people * shift.cost * float(prices[queue])
        which = (program.days[column], program.kinds[column])
        span = on_clock(shift.start), on_clock(shift.start + shift.length)
        rows.append((label, names[queue], shift.name, people, cost, *span, breaks, *hours, *which))
    columns = ["day", "queue", "shift", "people", "cost", "start", "end", "breaks"]
    return pd.DataFrame(rows, columns=[*columns, "hours", "break_hours", "day_number", "kind"])


def _gap(period: Period, needed: int, on_duty: int) -> dict[str, object]:
    start = period.start and moment_in_words(period.start)
    return {
        "row": period.row % FILE_ROWS,
        "queue": period.queue,
        "start": start,
        "needed": needed,
        "on_duty": on_duty,
    }
