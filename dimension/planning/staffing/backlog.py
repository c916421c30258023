"""A queue of deferred work runs through all of a table's time, nights included."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from dimension.errors import InputError
from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.models.units import DAY, HOUR
from dimension.planning.days.period import Period, starts_of
from dimension.planning.days.stretch import NIGHT, Stretch
from dimension.planning.staffing.smoothing import smoothest
from dimension.readers.opening_hours import OpeningHours
from dimension.simulation.run import Totals
from dimension.simulation.timed import work_per_call

_WEEK, _DEAD_OF_NIGHT = 7 * DAY, 3 * HOUR


def working_by_hours(periods: list[Period], hours: OpeningHours) -> NDArray[np.bool_]:
    starts = starts_of(periods)
    if len(starts) < len(periods):
        raise InputError("--open needs each interval's start: add a column of times.", field="time_column")
    return hours.holds(starts, np.array([period.length for period in periods]))


def working_by_traffic(periods: list[Period]) -> NDArray[np.bool_]:
    """People can work in every period, but for runs of two hours or more with no arrivals that include 03:00."""

    def at_night(period: Period) -> bool:
        if period.start is None:
            return False
        return (
            _DEAD_OF_NIGHT - (period.start - period.start.normalize()).total_seconds()
        ) % DAY < period.length

    working: list[bool] = []
    for idle, run in groupby(periods, lambda period: period.model is None and not period.least):
        group = list(run)
        closed = idle and any(map(at_night, group)) and sum(period.length for period in group) >= NIGHT
        working += [not closed] * len(group)
    return np.array(working)


@dataclass(frozen=True)
class DeferredQueue(Stretch):
    """What waits at a closing waits until the next opening. After the table's end the queue opens once more."""

    working: NDArray[np.bool_]
    deadlines: Floats
    """By period, the seconds within which its arrivals are to be answered."""
    opening_model: Model
    """The system whose items the opening backlog holds."""
    opening_backlog: int
    closing_backlog: int
    hours: OpeningHours | None

    @property
    def first_model(self) -> Model:
        return self.opening_model

    @cached_property
    def gaps(self) -> Floats:
        """Return the closed time after each period. The last ends as `hours` say, or at the first opening's hour."""
        gaps = super().gaps.copy()
        since_opening = (self.lengths + gaps)[self.working.argmax() :].sum()
        gaps[-1] = -round(since_opening) % DAY
        if self.hours and (last := self.periods[-1].start) is not None:
            since_midnight = (last - last.normalize()).total_seconds()
            end = (last.day_of_week * DAY + since_midnight + self.lengths[-1]) % _WEEK
            gaps[-1] = min(
                0 if opens <= end < closes else (opens - end) % _WEEK for opens, closes in self.hours.spans
            )
        return gaps

    @property
    def never_closes(self) -> bool:
        return bool(self.working.all() and self.lengths.sum() >= DAY and not self.gaps[:-1].any())

    @cached_property
    def _starts(self) -> Floats:
        """Return the seconds from the first period's start. One more entry is the opening after the table's end."""
        return np.append(0.0, np.cumsum(self.lengths + self.gaps))

    @cached_property
    def _padding(self) -> tuple[float, float]:
        """A moment at the start takes in the backlog, and one at the end stands for the next opening."""
        return 1e-3, 1.0

    def _slot_models(self) -> list[Model | None]:
        return [self.opening_model, *super()._slot_models()[1:-1], None]

    def _slot_staff(self, staff: Ints) -> Ints:
        by_slot = super()._slot_staff(staff)
        last_day = self._starts[:-1] >= self._starts[:-1][self.working][-1] - DAY
        by_slot[0], by_slot[-1] = 0, max(staff[last_day].max(), 1)
        return by_slot

    def _replicate(self, staff: Ints, seed: int, runs: int) -> tuple[Totals, float]:
        sums = self.timetable.replicate(staff, seed, runs, waiting=[self.opening_backlog])
        by_period = {name: values[:, self._slots] for name, values in sums.items()}
        for name, values in by_period.items():
            values[:, 0] += sums[name][:, 0]
        return by_period, float(sums["busy"][:, -2:].sum())

    @cached_property
    def work_per_call(self) -> Floats:
        return np.array([work_per_call(period.model or self.first_model) for period in self.periods])

    def _next_opening(self, times: Floats) -> Floats:
        """Return the first moment from each time on at which people work."""
        starts = np.append(self._starts[:-1][self.working], self._starts[-1])
        ends = (self._starts[:-1] + self.lengths)[self.working]
        return np.maximum(starts[np.searchsorted(ends, times, side="right")], times)

    def surely_late(self) -> Floats:
        """Return, by period, the share of its arrivals whose deadline passes before anyone is next at work."""
        starts = self._starts[:-1]
        late = (self._next_opening(starts) - self.deadlines - starts) / self.lengths
        return np.where(self.working, 0.0, np.clip(late, 0, 1))

    def smoothest_staff(self, workloads: Floats, haste: Floats) -> Ints:
        """Return the smoothest staffing, with each period's work and deadline multiplied by these factors."""
        work = np.append(self.opening_backlog * self.work_per_call[0], self.calls * self.work_per_call)
        after = np.cumsum(work * np.append(workloads[0], workloads))
        starts, ends = self._starts[:-1], self._starts[:-1] + self.lengths
        arrivals = np.column_stack([np.append(0.0, starts), np.append(0.0, ends)])
        allowed = np.append(self.deadlines[0], self.deadlines)[:, None]
        opens = self._next_opening(arrivals.ravel()).reshape(-1, 2)
        # Time counts from the next opening. What is late by then gets a whole deadline more, rather than a rush.
        left = np.where(opens < arrivals + allowed, arrivals + allowed - opens, allowed)
        times = (opens + left * np.append(haste[0], haste)[:, None])[work > 0].ravel()
        amounts = np.column_stack([np.append(0.0, after[:-1]), after])[work > 0].ravel()
        # The queue is served in order of arrival, so an item is due no later than those behind it.
        times = np.minimum.accumulate(times[::-1])[::-1]
        arrived = after[1:][self.working]
        due = np.interp(self._next_opening(ends[self.working] + 1e-3) - 1e-3, times, amounts, left=0.0)
        due[-1] = max(due[-1], arrived[-1] - self.closing_backlog * self.work_per_call[-1])
        servers = np.where(self.working, [period.least for period in self.periods], 0)
        servers[self.working] = smoothest(self.lengths[self.working], due, arrived, servers[self.working])
        return servers

    def backlog(self, servers: Ints) -> Floats:
        """Return the items that wait at each period's end, if arrivals and handle times were at their means."""
        items = np.cumsum(np.append(self.opening_backlog, self.calls))
        work = np.cumsum(
            np.append(self.opening_backlog * self.work_per_call[0], self.calls * self.work_per_call)
        )
        capacity = np.cumsum(servers * self.lengths)
        done = capacity + np.minimum(np.minimum.accumulate(work[1:] - capacity), 0)
        taken = np.interp(done, np.append(0, work), np.append(0, items))
        return np.asarray(np.maximum(items[1:] - taken, 0).round(6), dtype=float)
