"""Simulate the rest of one queue's day, and add the calls so far.

Each target's measure is a ratio of two sums over calls. A day's figure is therefore (top so far + top to come) over
(bottom so far + bottom to come), and its surplus, top - target x bottom, adds up over the intervals.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dimension.estimation.forecasting.factor import SkewedFactor
from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.objectives.targets import Target
from dimension.planning.today.duty import StaffedSlots
from dimension.simulation.estimates import GROUPS_OF_DAYS, Statistic
from dimension.simulation.resumed import INSTANT, ResumedTimetable
from dimension.simulation.run import Totals
from dimension.simulation.sampling import substream


def parts_of(statistics: Mapping[str, Statistic], targets: Sequence[Target], sums: Totals) -> Floats:
    """Return the top and the bottom of each target's measure, shaped (2, ..., targets)."""
    found = []
    for statistic in (statistics[target.measure] for target in targets):
        assert statistic.bottom is not None
        with np.errstate(all="ignore"):
            bottom = statistic.bottom(sums)
            found.append([np.where(bottom > 0, statistic.formula(sums) * bottom, 0.0), bottom])
    return np.stack(found, axis=-1)


def surplus(targets: Sequence[Target], parts: Floats) -> Floats:
    signs = [1 if target.is_floor else -1 for target in targets]
    return np.asarray(np.round((parts[0] - [target.value for target in targets] * parts[1]) * signs, 9))


@dataclass
class RestOfDay:
    """Every staffing meets the same simulated days, so that a difference comes from the staffing."""

    models: Sequence[Model | None]
    """By interval; None where no calls come."""
    slots: StaffedSlots
    targets: Sequence[Target]
    so_far: Floats
    """The parts of the calls so far, shaped (2, mornings, targets). There are several if they were simulated."""
    waiting: int
    redialing: float
    day_error: SkewedFactor
    interval_error: Floats
    assurance: float | None
    seed: int
    runs: int
    known: dict[tuple[bytes, bool], Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        slots = self.slots
        models = [self.models[k] if own else None for k, own in zip(slots.owners, slots.is_open, strict=True)]
        self.timetable = ResumedTimetable(
            [next(filter(None, models)), *models], [INSTANT, *slots.lengths], self.waiting, self.redialing
        )
        self.owners = np.append(0, slots.owners)
        self.factors = {False: self._factors(self.runs), True: self._factors(max(2, self.runs // 5))}

    def _factors(self, runs: int) -> Floats:
        """Spread the runs evenly over the day's forecast error. Each block of runs gets the whole range."""
        random = np.random.default_rng(self.seed)
        ranks = np.lexsort((random.random(runs), np.arange(runs) // GROUPS_OF_DAYS))
        shapes = np.maximum(self.interval_error, 1e-6) ** -2
        factors = self.day_error.quantile((ranks[:, None] + 0.5) / runs)
        factors = factors * random.gamma(shapes, 1 / shapes, (runs, len(shapes)))
        return np.asarray((factors / factors.mean(axis=0))[:, self.owners])

    def parts(self, extra: Ints, *, rough: bool = False) -> Floats:
        """Return the parts shaped (2, runs, intervals, targets). A `rough` answer has fewer days, and other ones."""
        if (key := (extra.tobytes(), rough)) not in self.known:
            slots, factors = self.slots, self.factors[rough]
            staff = np.append(slots.staff[0], slots.staff + extra[slots.owners] * slots.is_open)
            runs, seed = len(factors), substream(self.seed, int(rough))
            sums = self.timetable.replicate(staff, seed, runs, factors=factors, blocks=runs)
            by_slot = parts_of(self.timetable.statistics, self.targets, sums)[:, :, :-1]
            firsts = np.searchsorted(self.owners, np.arange(len(self.models)))
            self.known[key] = np.add.reduceat(by_slot, firsts, axis=2)
        return self.known[key]

    def running(self, extra: Ints) -> Floats:
        """Return the whole day's parts up to now, and then up to the end of each interval."""
        mornings = self.so_far[:, np.arange(self.runs) % self.so_far.shape[1], None]
        return np.concatenate([mornings, self.parts(extra)], axis=2).cumsum(axis=2)

    def surpluses(self, extra: Ints) -> Floats:
        """Return each simulated day's surplus over each target. A day on which no call counts is a miss."""
        days = self.running(extra)[:, :, -1]
        return np.where((days[1] > 0) | (days[1].sum(axis=0) > 0), surplus(self.targets, days), -1.0)

    def room(self, extra: Ints) -> Floats:
        """Return the surplus over each target, on average or at the assurance. None is negative if they are met."""
        days = self.surpluses(extra)
        if self.assurance is None:
            return np.asarray(days.mean(axis=0))
        # The targets must hold on the same days, which takes more than each one's own quantile.
        place, scale = int((1 - self.assurance) * self.runs + 1e-9), days.std(axis=0) + 1e-9
        each, jointly = np.sort(days / scale, axis=0)[place], np.sort((days / scale).min(axis=1))[place]
        return np.asarray((each - each.min() + jointly) * scale)

    def meets(self, extra: Ints) -> bool:
        return bool((self.room(extra) >= 0).all())
