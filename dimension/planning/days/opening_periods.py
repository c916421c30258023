"""Opening periods: the runs of intervals through which a queue stays open."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.models.units import DAY, HOUR
from dimension.planning.days.period import Period
from dimension.simulation.base import Periods
from dimension.simulation.estimates import Estimate, estimate
from dimension.simulation.run import Totals
from dimension.simulation.timed import timetable_of

NIGHT = 7200.0
"""With no traffic and nobody on duty for this long, the queue has closed."""
_WARM_UP_HANDLE_TIMES = 20


@dataclass(frozen=True)
class OpeningRun:
    """An opening period, simulated many times over."""

    servers: Ints
    sums: Totals
    """By group of replications, then by period."""
    estimates: Mapping[str, Estimate]
    work: Floats
    """The mean seconds of work in each period's calls that were answered."""
    left: float
    """The mean seconds of work done after closing."""


@dataclass(frozen=True)
class OpeningPeriod:
    places: list[int]
    """Where its periods stand in the plan."""
    periods: Sequence[Period]

    @cached_property
    def lengths(self) -> Floats:
        return np.array([period.length for period in self.periods])

    @property
    def first_model(self) -> Model:
        return next(period.model for period in self.periods if period.model)

    def installable(self, servers: Ints) -> Ints:
        """A copy, rounded up to whole pieces of any equipment."""
        kit = self.first_model.equipment()
        return np.array([kit.rounded_up(count) for count in servers.tolist()]) if kit else servers.copy()

    @cached_property
    def _padding(self) -> int:
        """The intervals added at each end, for warm-up and run-out.

        One if the queue never closes or there is a single interval, as neither starts empty; else none.
        """
        return int(len(self.periods) == 1 or self.lengths.sum() >= DAY - 1)

    @cached_property
    def timetable(self) -> Periods:
        models = [period.model for period in self.periods]
        return timetable_of(models, self.lengths.tolist(), self._padding * _WARM_UP_HANDLE_TIMES)

    def _replicate(self, servers: Ints, seed: int, replications: int) -> tuple[Totals, float]:
        """The sums by period, and the busy time after closing."""
        padding = self._padding
        sums = self.timetable.replicate(
            np.pad(servers, padding, mode="edge"), seed, replications, closing=True
        )
        left = 0.0 if padding else float(sums["busy"][:, -1].sum())
        return {name: values[:, padding : padding + len(servers)] for name, values in sums.items()}, left

    def simulate(
        self, servers: Ints, measures: Sequence[str], seed: int, replications: int, confidence: float
    ) -> OpeningRun:
        sums, left = self._replicate(servers, seed, replications)
        statistics = self.timetable.statistics
        estimates = {name: estimate(statistics[name], sums, confidence, replications) for name in measures}
        work = sums["work"].sum(axis=0) / replications
        return OpeningRun(servers, sums, estimates, work, left / replications)


def gap_between(earlier: Period, later: Period) -> float:
    if earlier.start is None or later.start is None:
        return 0.0
    return (later.start - earlier.start).total_seconds() - earlier.length


def _follows(earlier: Period, later: Period) -> bool:
    """Whether one starts as the other ends, allowing for the hour that repeats when the clocks go back."""
    gap = gap_between(earlier, later)
    return abs(gap) < 1 or (abs(gap + HOUR) < 1 and later.start is not None and later.start.hour < 4)


def in_order(periods: Sequence[Period]) -> Iterator[list[int]]:
    """For each queue, the places of its periods in order of time."""
    queues: dict[str | None, list[int]] = {}
    for place, period in enumerate(periods):
        queues.setdefault(period.queue, []).append(place)
    for places in queues.values():
        pairs = [(periods[a], periods[b]) for a, b in pairwise(places)]
        is_sorted = all(gap_between(*pair) >= 0 or _follows(*pair) for pair in pairs)
        if not is_sorted and all(periods[place].start is not None for place in places):
            places.sort(key=lambda place: periods[place].start or place)
        yield places


def _contiguous(periods: Sequence[Period], places: list[int]) -> Iterator[list[int]]:
    cuts = [k + 1 for k, (a, b) in enumerate(pairwise(places)) if not _follows(periods[a], periods[b])]
    for start, stop in pairwise([0, *cuts, len(places)]):
        yield places[start:stop]


def _open_hours(periods: Sequence[Period], places: list[int]) -> Iterator[list[int]]:
    current: list[int] = []
    for idle, run in groupby(
        places, lambda place: periods[place].model is None and not periods[place].servers
    ):
        group = list(run)
        at_an_end = not current or group[-1] == places[-1]
        if idle and (at_an_end or sum(periods[place].length for place in group) >= NIGHT):
            yield current
            current = []
        else:
            current += group
    yield current


def opening_periods(periods: Sequence[Period]) -> list[OpeningPeriod]:
    return [
        OpeningPeriod(places, [periods[place] for place in places])
        for queue in in_order(periods)
        for contiguous in _contiguous(periods, queue)
        for places in _open_hours(periods, contiguous)
        if any(periods[place].model is not None for place in places)
    ]
