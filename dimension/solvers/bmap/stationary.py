"""Solve one system at any K, sharing the work that does not depend on K."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dimension.errors import LimitError
from dimension.markov import TOLERANCE
from dimension.markov.compiled import Floats
from dimension.markov.multilevel import FLOOR
from dimension.models.bmap import Bmap
from dimension.solvers.bmap import indicators
from dimension.solvers.bmap.chain import CensoredChain, NodeRates
from dimension.solvers.bmap.cost import CostEstimate
from dimension.solvers.bmap.counts import PhaseCounts, ways
from dimension.solvers.bmap.exponential import ExponentialLevels, normalized
from dimension.solvers.bmap.facility import Facility, Parameters

_TRUNCATION_TOLERANCE = TOLERANCE / 100
_E_FOLDS = 32  # The first truncation is where the orbit's tail has fallen by exp(-32).
_FIRST_TRY_OPERATIONS = 1e9


@dataclass(frozen=True)
class StationaryLaw:
    threshold: int
    law: Floats
    """The chances by [orbit size, busy servers, arrival phase]."""
    measures: dict[str, float]
    error: float
    states: int

    @property
    def orbit(self) -> Floats:
        return np.asarray(self.law.sum(axis=(1, 2)))


class StationarySolver:
    def __init__(self, model: Bmap) -> None:
        self.system, self._offered = Parameters.of(model), model.offered_load()
        self.cost = CostEstimate(self.system, model.max_memory)
        self.is_exponential = self.system.retrial.phases == 1
        # The asymptotic decay may belong to a phase too rare to matter, so cap the first truncation.
        short = max(500, _FIRST_TRY_OPERATIONS / max(self.cost.level_operations, 2e5))
        self.top = math.ceil(min(_E_FOLDS / self.system.decay, short)) + self.system.largest_batch + 8
        self.cost.require(0, self.top)
        self._levels: ExponentialLevels | None = None
        self._latest: Floats | None = None
        """The last solution by [level, state], from which the next starts."""

    @cached_property
    def _facility(self) -> Facility:
        return Facility(self.system)

    @cached_property
    def _node_rates(self) -> NodeRates:
        return NodeRates(self._facility)

    @cached_property
    def _exponential(self) -> StationaryLaw:
        return self._solve(0, equilibrium_phases=False)

    def largest_threshold(self) -> int:
        return self.cost.largest_threshold(self.top)

    def solve(self, threshold: int, *, equilibrium_phases: bool = False) -> StationaryLaw:
        """Solve the system at K. With `equilibrium_phases`, the phases are redrawn from their equilibrium law.

        That is not the paper's model, but it has the same limit for unbounded K and nears it sooner.
        """
        if self.is_exponential or threshold == 0:
            return self._exponential
        self.cost.require(threshold, self.top)
        if not self._exponential.measures["mean_orbit"]:
            return self._exponential  # The orbit is too rare for a float, whatever its phases.
        if self.top < threshold + self.system.largest_batch + 2:
            self.top = 3 * threshold // 2 + self.system.largest_batch + 2
        return self._solve(threshold, equilibrium_phases)

    def _solve(self, threshold: int, equilibrium_phases: bool) -> StationaryLaw:
        while True:
            levels = self._exponential_levels(threshold)
            if threshold:
                lower, error = self._phase_type_levels(levels, threshold, equilibrium_phases)
            else:
                lower, error = levels.empty_orbit()[None], 0.0
            self._latest = normalized(*levels.completed(lower))
            law = self._facility.by_busy(self._latest)
            measures = indicators.measures(self.system, law)
            cut_off = self._check_truncation(law.sum(axis=(1, 2)), measures)
            if cut_off <= _TRUNCATION_TOLERANCE:
                break
        # Little's law is not used by the method, so it checks it.
        error = max(error, cut_off, abs(measures["mean_busy"] / self._offered - 1), 1e-13)
        if not error <= TOLERANCE:
            raise _lost_accuracy()
        nodes = ways(threshold, self.system.retrial.phases) + self.top - threshold
        return StationaryLaw(threshold, law, measures, error, nodes * self.system.states)

    def _exponential_levels(self, threshold: int) -> ExponentialLevels:
        self.cost.require(threshold, self.top)
        if self._levels is None or self._levels.top != self.top:
            self._levels = None  # Freed before its successor is allocated.
            self._levels = ExponentialLevels(self._facility, self.top, self.cost.run_length(self.top))
        return self._levels

    def _phase_type_levels(
        self, levels: ExponentialLevels, threshold: int, equilibrium_phases: bool
    ) -> tuple[Floats, float]:
        assert self._latest is not None
        retrial = self.system.retrial
        orbit = PhaseCounts(retrial, threshold)
        redraw = retrial.equilibrium if equilibrium_phases else retrial.initial
        chain = CensoredChain(self._node_rates, orbit, levels.returns(threshold), redraw)
        known = self._latest[np.minimum(np.arange(threshold + 1), len(self._latest) - 1)] + FLOOR
        return chain.stationary(known / known.sum(), self.cost.fits_block_solves(threshold, self.top))

    def _check_truncation(self, orbit: Floats, measures: dict[str, float]) -> float:
        """Return the relative error that the truncation puts in the mean orbit. If too large, `top` is raised."""
        if not np.isfinite(orbit).all():
            raise _lost_accuracy()
        top, decay, last = self.top, self.system.decay, orbit[-self.system.largest_batch :].max()
        if last < 1e-220:
            return 0.0
        near, far = 7 * top // 10, 9 * top // 10
        seen = math.log(max(orbit[near], 1e-300) / max(orbit[far], 1e-300)) / (far - near)
        slowest = max(min(seen, decay), 1e-12)
        error = last * (top + 1 / slowest) / -math.expm1(-slowest) / max(measures["mean_orbit"], 1e-200)
        if error > _TRUNCATION_TOLERANCE:
            further = 1.2 * math.log(error / _TRUNCATION_TOLERANCE) / max(seen, 1e-12)
            # Retrials must keep up with the customers who are blocked.
            joining = measures["blocking"] * indicators.arrival_process(self.system)["rate"]
            least = max(1.5 * joining / self.system.retrial_rate, _E_FOLDS / decay if last > 1e-8 else 0)
            self.top = math.ceil(max(top + min(max(further, top / 4), 2 * top), min(least, 1e15)))
        return float(error)


def _lost_accuracy() -> LimitError:
    return LimitError(
        f"rounding kept the solution from an error of {TOLERANCE:g}: "
        "bring the fastest and slowest rates closer, or use `dimension simulate`."
    )
