"""The runs of periods through which a queue stays open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from dimension.objectives.targets import Target
from dimension.search.days.period import Period
from dimension.solvers.compiled import Ints
from dimension.solvers.simulation.estimates import Estimate, estimate
from dimension.solvers.simulation.timed import Timetable

NIGHT = 7200.0
"""With no traffic and nobody on duty for this long, the queue has closed."""
_HOUR, _DAY = 3600.0, 86400.0
_HANDLE_TIMES_OF_LEAD = 20


@dataclass(frozen=True)
class Stretch:
    places: Sequence[int]
    """Where its periods stand in the plan."""
    periods: Sequence[Period]

    @cached_property
    def _lead(self) -> int:
        """1 for a stretch that is a window on an operation that never closes, or on a single period.

        Its first and last periods are then taken to have begun earlier and to go on later.
        """
        return int(len(self.periods) == 1 or sum(period.length for period in self.periods) >= _DAY - 1)

    @cached_property
    def timetable(self) -> Timetable:
        models, lengths = (
            [period.model for period in self.periods],
            [period.length for period in self.periods],
        )
        if not self._lead:
            return Timetable(models, lengths)
        before, after = (getattr(models[k], "handle_time", 1.0) * _HANDLE_TIMES_OF_LEAD for k in (0, -1))
        return Timetable([models[0], *models, models[-1]], [before, *lengths, after / 2])

    @property
    def has_traffic(self) -> NDArray[np.bool_]:
        return np.array([period.model is not None for period in self.periods])

    def simulate(
        self, servers: Ints, targets: Sequence[Target], seed: int, replications: int, confidence: float
    ) -> dict[str, Estimate]:
        """Each target's measure, by period."""
        sums = self.timetable.replicate(np.pad(servers, self._lead, mode="edge"), seed, replications)
        sums = {name: values[:, self._lead : self._lead + len(servers)] for name, values in sums.items()}
        statistics = self.timetable.statistics
        return {
            target.measure: estimate(statistics[target.measure], sums, confidence, replications)
            for target in targets
        }


def _gap(earlier: Period, later: Period) -> float:
    if earlier.start is None or later.start is None:
        return 0.0
    return (later.start - earlier.start).total_seconds() - earlier.length


def _follows(earlier: Period, later: Period) -> bool:
    """An hour that comes again when the clocks go back follows on as well."""
    gap = _gap(earlier, later)
    return abs(gap) < 1 or (abs(gap + _HOUR) < 1 and later.start is not None and later.start.hour < 4)


def in_order(periods: Sequence[Period]) -> Iterator[list[int]]:
    """For each queue, the places of its periods in order of time."""
    queues: dict[str | None, list[int]] = {}
    for place, period in enumerate(periods):
        queues.setdefault(period.queue, []).append(place)
    for places in queues.values():
        pairs = [(periods[a], periods[b]) for a, b in pairwise(places)]
        is_sorted = all(_gap(*pair) >= 0 or _follows(*pair) for pair in pairs)
        if not is_sorted and all(periods[place].start is not None for place in places):
            places.sort(key=lambda place: periods[place].start)  # type: ignore[arg-type, return-value]
        yield places


def _unbroken(periods: Sequence[Period], places: list[int]) -> Iterator[list[int]]:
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


def stretches(periods: Sequence[Period]) -> list[Stretch]:
    return [
        Stretch(places, [periods[place] for place in places])
        for queue in in_order(periods)
        for unbroken in _unbroken(periods, queue)
        for places in _open_hours(periods, unbroken)
        if any(periods[place].model is not None for place in places)
    ]
