"""Hold what the planner knows beside the history: closed days, holidays, events, growth and the year's shape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dimension.estimation.forecasting.calendar import months_of
from dimension.estimation.forecasting.public_holidays import Holidays
from dimension.readers.column import Flags, Floats, Integers
from dimension.readers.events import DatedEvent

_WORKED, _WORKED_QUIET = 0.1, 0.25
"""A holiday was worked if it had this share of its weekday's usual calls, or this share of the quietest weekday's."""


@dataclass(frozen=True)
class Knowledge:
    closed: frozenset[int]
    holidays: Holidays
    events: Sequence[DatedEvent] = ()
    growth: float | None = None
    """In a year."""
    shapes: Mapping[str | None, Floats] = field(default_factory=dict)
    """By queue, or None for any: the logarithm of a day's calls in each month of the year."""

    @property
    def shape(self) -> Floats | None:
        return self.shapes.get(None)

    def of(self, queue: str) -> "Knowledge":
        """Keep the events and the shape of one queue. An event that takes all its calls closes it."""
        own = [event for event in self.events if event.is_for(queue)]
        shut = (range(event.first, (event.last or 0) + 1) for event in own if event.factor == 0)
        names = [name for name in self.shapes if name and name.casefold() == queue.casefold()]
        shapes: Mapping[str | None, Floats] = {None: self.shapes[names[0]]} if names else self.shapes
        events = [event for event in own if event.factor != 0]
        return replace(self, closed=self.closed.union(*shut), events=events, shapes=shapes)

    def closures(self, totals: "pd.Series[float]") -> tuple[set[int], set[int]]:
        """Return the closed days, and the holidays that are worked, given the calls of each past day.

        A holiday is worked if it had calls, or will be if it had them the last time that it fell on an open day. One
        that the history lacks goes with most of the others. An effect given for that day alone opens it.
        """
        first, last, worked, closed = totals.index.min(), totals.index.max(), set[int](), set(self.closed)
        was_worked: dict[str, bool] = {}
        opened = {event.first for event in self.events if event.factor and event.first == event.last}
        for day, holidays in sorted(self.holidays.items()):
            around = totals.reindex(np.arange(day - 21, day + 28)).to_numpy(float).reshape(7, 7)
            usual = pd.DataFrame(np.delete(around, 3, axis=0)).median().fillna(0.0).to_numpy()
            is_past = first <= day <= last
            if is_past and usual[0] and day not in closed:
                quietest = usual[usual > _WORKED * usual[0]].min()
                had_calls = bool(totals.get(day, 0.0) > min(_WORKED * usual[0], _WORKED_QUIET * quietest))
                was_worked |= {holiday.name: had_calls for holiday in holidays}
            mostly = 2 * sum(was_worked.values()) > len(was_worked)
            is_worked = day in opened or all(was_worked.get(holiday.name, mostly) for holiday in holidays)
            (worked if is_worked and day not in closed else closed).add(day)
        return closed, worked

    def abnormal(self, days: Integers) -> Flags:
        marks = [event.covers(days) for event in self.events if event.abnormal]
        return np.asarray(np.any(marks, axis=0) if marks else np.zeros(len(days), bool))

    def sorted_events(self, seen: Integers) -> tuple[list[DatedEvent], list[DatedEvent]]:
        """Return the events whose effect can be learned from the days `seen`, and those whose factor is known.

        An event with nothing to learn from takes the mean of the factors that its namesakes are given.
        """
        blank = [own for own in self.events if own.factor is None and not own.abnormal]
        given = [own for own in self.events if own.factor]
        taught = {own.key for own in blank if own.covers(seen).any()}
        factors = (
            pd.Series([own.factor for own in given], [own.key for own in given], float)
            .groupby(level=0)
            .mean()
        )
        like = [
            replace(own, factor=factors[own.key])
            for own in blank
            if own.key in factors and own.key not in taught
        ]
        return [own for own in blank if own.key in taught], given + like

    def shape_on(self, days: Integers) -> Floats:
        return np.zeros(len(days)) if self.shape is None else self.shape[months_of(days) % 12]
