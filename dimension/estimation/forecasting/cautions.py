"""Say where a forecast reaches beyond what its history can show, and which of the planner's inputs did nothing."""

from collections.abc import Iterator, Mapping

import numpy as np

from dimension.errors import brief, few
from dimension.estimation.forecasting.calendar import date_of, from_new_year
from dimension.estimation.forecasting.forecast import Forecast
from dimension.estimation.forecasting.knowledge import Knowledge
from dimension.estimation.forecasting.long_range import LongRange
from dimension.estimation.forecasting.outlook import SEASON_NEEDS, YEAR
from dimension.readers.column import Integers
from dimension.readers.events import Event

_FAR = 42
"""The days ahead beyond which seasons and holidays matter enough to be spoken of."""
_SECOND_LOOK = 1.25 * YEAR
_LAST_WEEK = range(-8, 0)
_CLEAR_STEP = 0.1


def _reach(far: LongRange, days: Integers, known: Knowledge, *, by_period: bool) -> Iterator[str]:
    """Yield the cautions for one queue. Queues that share one are named together, so `{}` stands for their names."""
    span = int(days[0] - far.seen[0])
    if len(days) > span + 7:
        yield (
            f"The forecast reaches {len(days)} days ahead, but the history{{}} has only {span}: beyond that, the level "
            "and its limits are more guessed than measured."
        )
    if len(days) > _FAR and known.shape is None and span < _SECOND_LOOK:
        yield (
            "The history{} has under a year, so the forecast has no yearly season"
            if span < SEASON_NEEDS
            else "The history{} has seen most months only once, so a season is hard to tell from other changes"
        ) + ": --months FILE takes your own shape or totals."
    if (
        np.isin(from_new_year(days), _LAST_WEEK).any()
        and not np.isin(from_new_year(far.seen), _LAST_WEEK).any()
    ):
        yield (
            "The history{} has not seen the end of a year, so 24 to 31 December are forecast as ordinary days, with "
            "wider limits: --events FILE takes the effect that you expect."
        )
    if (step := far.outlook.young_step) and abs(step[1]) > _CLEAR_STEP:
        since = date_of(far.last_day + round(step[0]))
        incomplete = " If the last period is incomplete, remove its row." if by_period and step[1] < 0 else ""
        yield (
            f"Since about {since} the calls{{}} have run {np.expm1(step[1]):+.0%} against the weeks before. "
            f"That is too recent to trust, so the forecast returns toward the old level. If it lasts, list it in "
            f"--events with the date {since}.. and no end.{incomplete}"
        )


def _idle(event: Event, fitted: Mapping[str, LongRange], made: Forecast, known: Knowledge) -> str | None:
    """Say why an event changes nothing, if that is worth a note."""
    queues = [name for name in fitted if event.is_for(name)]
    if not queues:
        names = few(map(brief, filter(None, fitted))) or "not told apart"
        return f"name a queue that is not forecast, and are not used. The queues are {names}"
    if event.abnormal:
        return (
            "are marked abnormal but are still to come: give their effect instead"
            if event.first >= made.days[0]
            else None
        )
    if event.factor is None and event.covers(made.days).any():
        used = (
            own for name in queues for part in known.of(name).sorted_events(fitted[name].seen) for own in part
        )
        if event.key not in {own.key for own in used}:
            return "have no past event of that name to learn from, so they move nothing: give their effect"
    if not event.covers(made.days).any() and not any(
        event.covers(fitted[name].seen).any() for name in queues
    ):
        return None if event.factor == 0 else "fall on no day that is used or forecast"
    return None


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
    idle: dict[str, list[str]] = {}
    for event in known.events:
        if reason := _idle(event, fitted, made, known):
            idle.setdefault(reason, []).append(f"{brief(event.name)} on {date_of(event.first)}")
    notes += [f"The events {few(names, 3)} {reason}." for reason, names in idle.items()]
    names = {name.casefold() for name in fitted}
    if others := [brief(name) for name in known.shapes if name and name.casefold() not in names]:
        notes.append(f"--months has a shape for {few(others)}, which is not forecast.")
    return notes
