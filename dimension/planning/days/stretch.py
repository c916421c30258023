"""A stretch is a run of one queue's intervals that is simulated in one go: a day, or an opening period."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
from scipy.special import gammaincinv

from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.models.uncertainty import error_of
from dimension.models.units import DAY, HOUR
from dimension.objectives.targets import Target
from dimension.planning.days.period import Day, Period
from dimension.planning.plan import Plan
from dimension.simulation.estimates import Estimate, estimate
from dimension.simulation.registry import simulator_of
from dimension.simulation.run import Totals
from dimension.simulation.timed import timetable_of
from dimension.simulation.timetable import Timetable

NIGHT = 7200.0
"""With no traffic and nobody on duty for this long, the queue has closed."""
_WARM_UP, _RUN_OUT = 20, 10  # handle times
_CLOSED = -1


@dataclass(frozen=True)
class StretchRun:
    """A stretch was simulated many times over with these servers."""

    servers: Ints
    sums: Totals
    """By block of replications, then by period."""
    estimates: Mapping[str, Estimate]
    work: Floats
    """The mean seconds of work in each period's calls that were answered."""
    left: float
    """The mean seconds of work done after closing."""
    staff: Ints
    """The servers, by group where there are groups."""


@dataclass(frozen=True)
class Stretch:
    """Its periods are in order of time. Nobody calls or works in a gap between them."""

    places: list[int]
    """Where its periods stand in the plan."""
    periods: Sequence[Period]

    @cached_property
    def lengths(self) -> Floats:
        return np.array([period.length for period in self.periods])

    @property
    def first_model(self) -> Model:
        return next(period.model for period in self.periods if period.model)

    def with_models(self, models: Sequence[Model | None]) -> "Stretch":
        periods = [replace(period, model=model) for period, model in zip(self.periods, models, strict=True)]
        return replace(self, periods=periods)

    def installable(self, servers: Ints) -> Ints:
        """Return the nearest servers that can be had: whole pieces of equipment, or within the groups' bounds."""
        if kit := self.first_model.equipment():
            return np.array([kit.rounded_up(count) for count in servers.tolist()])
        return np.asarray(np.clip(servers, *np.transpose([period.bounds for period in self.periods])))

    def staff(self, servers: Ints) -> Ints:
        """Return each period's servers, split by group where it has groups."""
        pairs = zip(self.periods, servers.tolist(), strict=True)
        return np.array([period.ladder.mix(count) if period.ladder else count for period, count in pairs])

    @cached_property
    def gaps(self) -> Floats:
        """Return the closed time after each period."""
        gaps = np.array([*(gap_between(*pair) for pair in pairwise(self.periods)), 0.0])
        return np.where(gaps >= 1, gaps, 0.0)

    @cached_property
    def _padding(self) -> tuple[float, float] | None:
        """Return the seconds added at both ends of a single interval, or of a queue that never closes.

        Neither of those starts empty or ends with a closing.
        """
        if len(self.periods) > 1 and (self.lengths + self.gaps).sum() < DAY - 1:
            return None
        handle_time = simulator_of(self.first_model).handle_time(self.first_model)
        return _WARM_UP * handle_time, _RUN_OUT * handle_time

    @cached_property
    def _layout(self) -> tuple[Ints, Floats]:
        """Return, for each slot of the timetable, the period whose traffic and staff it has, and its length."""
        closed, count = np.flatnonzero(self.gaps), len(self.periods)
        sources = np.insert(np.arange(count), closed + 1, _CLOSED)
        lengths = np.insert(self.lengths, closed + 1, self.gaps[closed])
        if self._padding:
            return np.r_[0, sources, count - 1], np.r_[self._padding[0], lengths, self._padding[1]]
        return sources, lengths

    @cached_property
    def _slots(self) -> Ints:
        """Return each period's own slot."""
        first = 1 if self._padding else 0
        return first + np.cumsum(np.append(0, 1 + (self.gaps[:-1] > 0)), dtype=np.int64)

    def _slot_models(self) -> list[Model | None]:
        return [None if k == _CLOSED else self.periods[k].model for k in self._layout[0].tolist()]

    def _slot_staff(self, staff: Ints) -> Ints:
        by_slot = staff[self._layout[0]]
        by_slot[self._layout[0] == _CLOSED] = 0
        return np.asarray(by_slot)

    @cached_property
    def timetable(self) -> Timetable:
        return timetable_of(self._slot_models(), self._layout[1].tolist())

    @cached_property
    def calls(self) -> Floats:
        """Return the mean fresh calls in each period."""
        return np.asarray(self.timetable.expected[self._slots].sum(axis=1), dtype=float)

    def days(self, staff: Ints, seed: int, factors: Floats, *, counted: bool = False) -> Totals:
        """Simulate one day for each row of `factors`. Return totals shaped (runs, periods)."""
        runs, staff, factors = len(factors), self._slot_staff(staff), factors[:, self._layout[0]]
        sums = self.timetable.replicate(staff, seed, runs, factors=factors, counted=counted, blocks=runs)
        return {name: values[:, self._slots] for name, values in sums.items()}

    def measure(self, name: str, sums: Totals, axis: int | None) -> Floats:
        """Return a measure over the periods (axis 1), the runs (axis 0) or both; NaN where no call was counted."""
        with np.errstate(all="ignore"):
            totals = {key: np.asarray(values.sum(axis=axis)) for key, values in sums.items()}
            return self.timetable.statistics[name].formula(totals)

    def holds(self, targets: Sequence[Target], sums: Totals, axis: int) -> Floats:
        """Return 1 where all of the targets hold or there were no calls, and 0 elsewhere."""
        misses = [
            (self.measure(target.measure, sums, axis) - target.value) * (-1 if target.is_floor else 1) > 1e-12
            for target in targets
        ]
        return np.asarray(1.0 - np.any(misses, axis=0))

    def _demand_factors(self, runs: int) -> Floats | None:
        """Spread the runs evenly over the quantiles of the forecast error, if the periods' models have one."""
        errors = np.array([error_of(model) if model else 0.0 for model in self._slot_models()])
        if not errors.any():
            return None
        shapes, places = np.unique(np.maximum(errors, 1e-4) ** -2, return_inverse=True)
        factors = gammaincinv(shapes, (np.arange(runs)[:, None] + 0.5) / runs)
        return np.asarray((factors / factors.mean(axis=0))[:, places])

    def _replicate(self, staff: Ints, seed: int, runs: int) -> tuple[Totals, float]:
        """Return the sums by block and period, and the busy time after closing."""
        factors = self._demand_factors(runs)
        sums = self.timetable.replicate(staff, seed, runs, factors=factors)
        left = 0.0 if self._padding else float(sums["busy"][:, -1].sum())
        return {name: values[:, self._slots] for name, values in sums.items()}, left

    def totals(self, staff: Ints, seed: int, runs: int) -> Totals:
        """Return the sums by block and period, for servers that are already split among any groups."""
        return self._replicate(self._slot_staff(staff), seed, runs)[0]

    def simulate(
        self, servers: Ints, measures: Sequence[str], seed: int, runs: int, confidence: float
    ) -> StretchRun:
        staff = self.staff(servers)
        sums, left = self._replicate(self._slot_staff(staff), seed, runs)
        statistics = self.timetable.statistics
        estimates = {name: estimate(statistics[name], sums, confidence, runs) for name in measures}
        return StretchRun(servers, sums, estimates, sums["work"].sum(axis=0) / runs, left / runs, staff)


def gap_between(earlier: Period, later: Period) -> float:
    if earlier.start is None or later.start is None:
        return 0.0
    return (later.start - earlier.start).total_seconds() - earlier.length


def _follows(earlier: Period, later: Period) -> bool:
    """Say whether one starts as the other ends, allowing for the hour that repeats when clocks go back."""
    gap = gap_between(earlier, later)
    return abs(gap) < 1 or (abs(gap + HOUR) < 1 and later.start is not None and later.start.hour < 4)


def in_order(periods: Sequence[Period]) -> Iterator[list[int]]:
    """Yield, for each queue, the places of its periods in order of time."""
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


def opening_periods(periods: Sequence[Period]) -> list[Stretch]:
    """Return the stretches through which a queue stays open and has traffic."""
    return [
        Stretch(places, [periods[place] for place in places])
        for queue in in_order(periods)
        for contiguous in _contiguous(periods, queue)
        for places in _open_hours(periods, contiguous)
        if any(periods[place].model is not None for place in places)
    ]


def day_stretches(plan: Plan, days: Sequence[Day]) -> list[Stretch]:
    """Return each day as a stretch without models, whose places are the rows' positions in the table."""
    periods = dict(zip(plan.rows.index[plan.rows["servers"].notna()], plan.periods(bare=True), strict=True))
    ordered = ([day.rows[k] for k in next(in_order([periods[row] for row in day.rows]))] for day in days)
    return [Stretch(rows, [periods[row] for row in rows]) for rows in ordered]
