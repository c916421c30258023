"""Say where a forecast reaches beyond what its history can show, and which of the planner's inputs did nothing."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from dimension.errors import brief, few
from dimension.estimation.forecasting.calendar import date_of, from_new_year
from dimension.estimation.forecasting.forecast import Forecast
from dimension.estimation.forecasting.knowledge import Knowledge
from dimension.estimation.forecasting.long_range import CLOSED, LongRange
from dimension.estimation.forecasting.outlook import SEASON_NEEDS, YEAR
from dimension.readers.column import Integers
from dimension.readers.events import DatedEvent

_FAR = 42
"""The days ahead beyond which seasons and holidays matter enough to be spoken of."""
_SECOND_LOOK = 1.25 * YEAR
_LAST_WEEK = range(-8, 0)
_CLEAR_STEP, _CLEAR_SEASON = 0.1, 0.2


def _reach(far: LongRange, days: Integers, known: Knowledge, *, by_period: bool) -> Iterator[str]:
    """Yield the cautions for one queue. Queues that share one are named together, so `{}` stands for their names."""
    span = int(days[0] - far.seen[0])
    if len(days) > span + 7:
        yield (
            f"The forecast reaches {len(days)} days ahead, but the history{{}} has only {span}: beyond that, the level "
            "and its limits are more guessed than measured."
        )
    is_doubtful = span < (2 * YEAR if np.ptp(far.outlook.season) > _CLEAR_SEASON else _SECOND_LOOK)
    if len(days) > _FAR and known.shape is None and is_doubtful:
        yield (
            "The history{} has under a year, so the forecast has no yearly season"
            if span < SEASON_NEEDS
            else "The history{} has seen some months only once, and what happened in them may be taken for a season"
        ) + ": --months takes your own shape or totals, and --events marks an abnormal period."
    if (
        np.isin(from_new_year(days), _LAST_WEEK).any()
        and not np.isin(from_new_year(far.seen), _LAST_WEEK).any()
    ):
        yield (
            "The history{} has not seen the end of a year, so 24 to 31 December have no dip of their own, only "
            "wider limits: --events FILE takes the effect that you expect."
        )
    if (step := far.outlook.young_step) and abs(step[1]) > _CLEAR_STEP:
        since = date_of(far.last_day + round(step[0]))
        incomplete = " If the last period is incomplete, remove its row." if by_period and step[1] < 0 else ""
        yield (
            f"Since about {since} the calls{{}} have run {np.expm1(step[1]):+.0%} against the weeks before. "
            f"That is too recent to trust, so the forecast returns toward the old level. If it lasts, list it in "
            f"--events with the date written '{since}..'.{incomplete}"
        )


def _idle(
    event: DatedEvent, fitted: Mapping[str, LongRange], made: Forecast, calls: pd.DataFrame
) -> str | None:
    """Say why an event changes nothing, if that is worth a note. `calls` goes by coming day and queue."""
    queues = [name for name in fitted if event.is_for(name)]
    if not queues:
        names = few(map(brief, filter(None, fitted))) or "not told apart"
        return f"name a queue that is not forecast, and are not used. The queues are {names}"
    if event.abnormal:
        return (
            "are marked abnormal, which applies only to whole days that are past: give an effect instead"
            if event.first >= made.days[0]
            else None
        )
    coming = made.days[event.covers(made.days)]
    if event.factor != 0 and len(coming) and not calls.loc[coming, queues].to_numpy().any():
        return "fall on closed days, and move nothing there"
    if event.factor is None and len(coming):
        used = (own for name in queues for own in (*fitted[name].learned, *fitted[name].stated))
        if event.key not in {own.key for own in used}:
            return "have no past event of that name to learn from, so they move nothing: give their effect"
    if not len(coming) and not any(event.covers(fitted[name].seen).any() for name in queues):
        return None if event.factor == 0 else "fall on no day that is used or forecast"
    return None


def _guessed(made: Forecast, known: Knowledge) -> Iterator[str]:
    """Name the coming holidays of which the history cannot tell whether they are worked."""
    seen = {int(day) for queue in made.queues.values() if queue.long_range for day in queue.long_range.seen}
    weekly = {day % 7 for day in seen}
    past = (
        own for day, own in known.holidays.items() if min(seen) <= day < made.days[0] and day % 7 in weekly
    )
    judged, calls = {holiday.name for own in past for holiday in own}, made.stages()[CLOSED]
    told = known.closed.union(event.first for event in known.events if event.factor is not None)
    guesses: dict[bool, list[str]] = {}
    for day, own in known.holidays.items():
        if day in calls.index and day % 7 in weekly and day not in told and own[0].name not in judged:
            guesses.setdefault(bool(calls[day]), []).append(f"{own[0].name} ({date_of(day)})")
    for is_open, names in guesses.items():
        remedy = "name it with --closed" if is_open else "give its effect in --events"
        yield (
            f"The history cannot show whether you are open on {few(names, 3)}. Such a day is taken as "
            f"{'open' if is_open else 'closed'}: if it is not, {remedy}."
        )


def cautions(made: Forecast, known: Knowledge) -> list[str]:
    fitted = {name: queue.long_range for name, queue in made.queues.items() if queue.long_range}
    said: dict[str, list[str]] = {}
    for name, far in fitted.items():
        for text in _reach(far, made.days, known.of(name), by_period=made.edges is not None):
            said.setdefault(text, []).append(brief(name))
    notes = [
        text.format(f" of {few(names)}" if len(names) < len(fitted) else "") for text, names in said.items()
    ]
    if len(made.days) > _FAR and not known.holidays and made.edges is None:
        notes.append(
            "Holidays are forecast as ordinary days: name your region with --holidays, such as US or DE-BY."
        )
    notes += _guessed(made, known) if made.edges is None else ()
    stages = {name: queue.stages for name, queue in made.queues.items() if queue.stages is not None}
    calls = pd.DataFrame({name: own[CLOSED] for name, own in stages.items()})
    idle: dict[str, list[str]] = {}
    for event in known.events:
        if reason := _idle(event, fitted, made, calls):
            idle.setdefault(reason, []).append(f"{brief(event.name)} on {date_of(event.first)}")
    notes += [f"The events {few(names, 3)} {reason}." for reason, names in idle.items()]
    first = min((far.seen[0] for far in fitted.values()), default=made.days[0])
    shut = known.closed.union(own.first for own in known.events if own.factor == 0 and own.first == own.last)
    if strays := [str(date_of(day)) for day in sorted(shut) if not first <= day <= made.days[-1]]:
        notes.append(f"Closing on {few(strays, 3)} changes no day that is used or forecast: check the dates.")
    names = {name.casefold() for name in fitted}
    if others := [brief(name) for name in known.shapes if name and name.casefold() not in names]:
        notes.append(f"--months has a shape for {few(others)}, which is not forecast.")
    return notes
