"""Decide the stability of constant-rate orbits by simulation.

An orbit that grows is never empty. So a run in which one orbit is made inexhaustible decides it: it
grows at the rate by which its inflow exceeds its outflow there, and is stable if the outflow is the larger.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from dimension import feedback
from dimension.errors import LimitError
from dimension.markov.compiled import Floats
from dimension.models.multiclass import Multiclass
from dimension.simulation import blocks
from dimension.simulation.estimates import Statistic, estimate
from dimension.simulation.multiclass.system import multiclass
from dimension.simulation.run import OverrunError, Totals
from dimension.simulation.sampling import substream
from dimension.simulation.settings import MIN_CUSTOMERS, Settings
from dimension.simulation.steady import MOST_BY_DEFAULT, steady_state
from dimension.solvers.base import Solution
from dimension.solvers.multiclass.orbits import Boundary, OrbitDrift, margins, require_stable
from dimension.solvers.stability import SIMULATION

MAX_CLASSES = 30
_FIRST_LOOK, _LOOKS, _LONGER = 100_000, 4, 4
_BLOCKS = 20
_EVENTS_A_CUSTOMER = 100
# The search for a retrial rate stays within this factor, in logarithms, of the arrival rate.
_LOG_RANGE = 14.0
_SLOPE_STEP = 0.25


def _balance(groups: Sequence[int]) -> Statistic:
    """Return the statistic for the logarithm of the orbits' outflow over their inflow."""

    def formula(totals: Totals) -> Floats:
        out, into = (sum(totals[f"{name}_{k}"] for k in groups) for name in ("released", "fresh_blocked"))
        return np.asarray(np.log((out + 0.5) / (into + 1.0)))

    return Statistic(formula, signed=True)


@dataclass(frozen=True)
class Saturation:
    settings: Settings
    """`customers` is the longest run that a verdict may use."""
    tolerance: float = 2e-3
    text = (
        "No criterion covers this system. Each orbit was simulated as if it never emptied, and is stable "
        "if customers then leave it faster than they join."
    )

    def _lengths(self, model: Multiclass) -> list[int]:
        """Return the lengths of the sequential test's runs."""
        if len(model.classes) > MAX_CLASSES:
            raise LimitError(
                f"stability is simulated for at most {MAX_CLASSES} classes: merge some.", field="classes"
            )
        first = max(_FIRST_LOOK, 200 * multiclass(model).memory)
        most = self.settings.customers or min(first * _LONGER ** (_LOOKS - 1), MOST_BY_DEFAULT)
        if most < first / 4 and first > _FIRST_LOOK:
            raise LimitError(
                f"this system changes too slowly to be judged from {most:,.0f} customers: "
                f"give --customers {first:.0f} or more.",
                field="customers",
            )
        lengths = [int(most / _LONGER**k) for k in reversed(range(_LOOKS))]
        return [length for length in lengths if length >= min(first, most) / 2]

    def _sums(self, model: Multiclass, saturated: Sequence[int], customers: int) -> Totals:
        system, seed = multiclass(model, saturated), substream(self.settings.seed, 0)
        budget = _EVENTS_A_CUSTOMER * max(customers, _FIRST_LOOK)
        try:
            return blocks.sample(system, seed, customers, budget, blocks=_BLOCKS).blocks
        except OverrunError as overrun:
            # When retries dominate the events, far fewer fresh customers already show the drift.
            fewer = budget * overrun.customers // overrun.events // 3
            if fewer < MIN_CUSTOMERS // 10:
                raise
            return blocks.sample(system, seed, fewer, budget, blocks=_BLOCKS).blocks

    def _sums_within_budget(self, model: Multiclass, k: int, customers: int) -> Totals | None:
        """Return the sums with orbit k saturated, or None if it sends in too many customers to finish the run."""
        try:
            return self._sums(model, [k], customers)
        except OverrunError:
            # The engine skips futile retries only if they are exponential; the events left are successes.
            if all(entry.retrial is None or entry.retrial.is_exponential for entry in model.classes):
                return None
            raise

    def _drift(self, model: Multiclass, k: int) -> OrbitDrift:
        lengths = self._lengths(model)
        # The allowed error is shared among all classes and looks (Bonferroni).
        confidence = 1 - (1 - self.settings.confidence) / len(lengths) / len(model.classes)
        for customers in lengths:
            if (sums := self._sums_within_budget(model, k, customers)) is None:
                return OrbitDrift(True, 0.0, SIMULATION)
            drift = estimate(multiclass(model).statistics[f"growth_{k}"], sums, confidence, 1)
            low, high = float(drift.low), float(drift.high)
            if high < 0:
                return OrbitDrift(True, 0.0, SIMULATION)
            if low > 0:
                return OrbitDrift(False, float(drift.value), SIMULATION, (low, high))
        return OrbitDrift(None, max(0.0, float(drift.value)), SIMULATION, (0.0, high))

    def drifts(self, model: Multiclass) -> list[OrbitDrift]:
        drifts = []
        with feedback.progress("Simulating each orbit", len(model.classes)) as advance:
            for k in range(len(model.classes)):
                drifts.append(self._drift(model, k))
                advance(1)
        return drifts

    def slack(self, model: Multiclass) -> float:
        customers, groups = self._lengths(model)[0], range(len(model.classes))
        runs = ((k, self._sums_within_budget(model, k, customers)) for k in groups)
        return min(
            float(estimate(_balance([k]), sums, 0.5, 1).value) if sums else _LOG_RANGE for k, sums in runs
        )

    def _boundary(
        self, model: Multiclass, rates: Sequence[float], free: Sequence[int], full: Sequence[int]
    ) -> Boundary:
        """Set the `free` orbits to one multiple of their arrival rates, and find where they just keep up."""
        customers, arrivals = self._lengths(model)[0], [entry.arrival_rate for entry in model.classes]

        @cache
        def balance(log_multiple: float) -> tuple[float, float]:
            tried = [
                arrivals[k] * math.exp(log_multiple) if k in free else rate for k, rate in enumerate(rates)
            ]
            sums = self._sums(model.changed("retrial_rate", tried), sorted({*free, *full}), customers)
            found = estimate(_balance(free), sums, self.settings.confidence, 1)
            return float(found.value), float(found.high - found.value)

        root = _root(lambda x: balance(x)[0], self.tolerance)
        slope = (balance(root + _SLOPE_STEP)[0] - balance(root - _SLOPE_STEP)[0]) / (2 * _SLOPE_STEP)
        half_width = min(balance(root)[1] / slope, _LOG_RANGE) if slope > 0 else _LOG_RANGE
        low, middle, high = (1 / (1 + math.exp(-x)) for x in (root - half_width, root, root + half_width))
        if balance(root)[1] > 1 or not balance(root)[1]:  # hardly anybody was blocked
            low, high = 0.0, 10 * middle / (1 + 9 * middle)
        return Boundary(middle, (low, high))

    def boundaries(self, model: Multiclass, drifts: Sequence[OrbitDrift]) -> list[Boundary]:
        """An orbit that is too slow to be stable is held at its own boundary while the others' are found."""
        groups = range(len(model.classes))
        own = [entry.retrial_rate for entry in model.classes]
        any_unstable = len(own) > 1 and not all(drift.stable for drift in drifts)
        boundaries = [self._boundary(model, own, groups, ()) if any_unstable else Boundary(0.0)] * len(own)
        turns = [*groups, *groups] if any_unstable else groups
        with feedback.progress("Finding each orbit's smallest rate", len(turns)) as advance:
            for k in turns:
                pairs = zip(model.classes, boundaries, strict=True)
                least = [entry.retrial_rate_for(0.0, boundary.blocking) or 0.0 for entry, boundary in pairs]
                held = [j for j in groups if any_unstable and least[j] >= own[j]]
                boundaries[k] = self._boundary(
                    model, [least[j] if j in held else own[j] for j in groups], [k], held
                )
                advance(1)
        return boundaries

    def solve(self, model: Multiclass) -> Solution:
        drifts = self.drifts(model)
        require_stable(model, drifts)
        values, intervals = margins(model, self.boundaries(model, drifts))
        run = steady_state(model, self.settings, for_search=True)
        return replace(run, measures={**run.measures, **values}, intervals={**run.intervals, **intervals})


def _root(rising: Callable[[float], float], tolerance: float) -> float:
    """Find where a rising function crosses zero, or return the end of the range if it does not."""
    from scipy.optimize import brentq

    near, step = 0.0, -1.0 if rising(0.0) > 0 else 1.0
    while abs(near) < _LOG_RANGE:
        far = max(-_LOG_RANGE, min(_LOG_RANGE, near + step))
        if (rising(far) > 0) != (rising(near) > 0):
            return float(brentq(rising, min(near, far), max(near, far), xtol=tolerance))
        near, step = far, 2 * step
    return near
