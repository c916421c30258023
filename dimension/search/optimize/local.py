"""Give the problem to scipy's local optimizers as a function of the positions of some variables."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dimension.quiet import ignoring_warnings
from dimension.search.optimize.cache import SolveCache
from dimension.search.optimize.line import LineSearch
from dimension.search.optimize.problem import Outcome, log_slack
from dimension.search.optimize.space import Point, moved

Array = NDArray[np.float64]

# The finite-difference step, as a share of the range: large enough that the solvers' error does not show.
_STEP = 1e-6
_FINE, _ROUGH = 1e-10, 1e-6
_FAULT_REACH = 0.05
_MOST_FAULTS = 60


class LinearTerms(NamedTuple):
    """Each row is a function that is linear in a point's outputs (its cost and slacks) and in its positions."""

    of_outputs: Array
    of_positions: Array
    shift: Array


class _StuckError(Exception):
    """SLSQP keeps stepping onto points that have no solution."""


class LocalSearch:
    """`best` is the best point met so far; the variables outside `axes` stay as they start."""

    def __init__(self, cache: SolveCache, start: Outcome, axes: Sequence[int]) -> None:
        self.cache, self.problem, self.axes = cache, cache.problem, axes
        self.best = start
        self.bounds = [[0.0, 1.0] for _ in axes]
        self._faults = 0

    def _start(self) -> Array:
        positions = np.array(self.problem.positions(self.best.point))[self.axes]
        return np.asarray(np.clip(positions, *np.transpose(self.bounds)))

    def _point(self, positions: Array) -> Point:
        point = self.best.point
        for axis, position in zip(self.axes, np.nan_to_num(positions), strict=True):
            point = moved(point, axis, self.problem.variables[axis].at(position))
        return point

    def _solve(self, *places: Array) -> list[Outcome]:
        outcomes = self.cache.many(map(self._point, places))
        self.best = min(self.best, *outcomes, key=self.problem.merit)
        return outcomes

    def _outputs(self, outcome: Outcome) -> Array:
        """Return the cost, then the `log_slack` of each target."""
        slacks = [log_slack(target, outcome.solution.measures) for target in self.problem.targets]
        return np.array([self.problem.cost(outcome), *slacks])

    def _slopes(self, positions: Array) -> Array:
        """Return forward differences of the outputs, or backward ones beside a bound or a fault."""
        steps = np.diag(np.where(positions + _STEP > np.transpose(self.bounds)[1], -_STEP, _STEP))
        slopes = np.zeros((1 + len(self.problem.targets), len(steps)))
        (here,) = self._solve(positions)
        for k, outcome in enumerate([] if here.fault else self._solve(*(positions + steps))):
            if outcome.fault:
                steps[k] *= -1
                (outcome,) = self._solve(positions + steps[k])
            if not outcome.fault:
                slopes[:, k] = (self._outputs(outcome) - self._outputs(here)) / steps[k, k]
        return slopes

    def _slsqp(self, terms: LinearTerms, tolerance: float, rounds: int) -> bool:
        """Lower the first of the terms while the others stay above zero. Return False if SLSQP gave up."""
        from scipy.optimize import minimize

        start, self._faults = self._start(), 0
        iterate = start

        def values(at: Array) -> Array:
            (outcome,) = self._solve(at)
            if not outcome.fault:
                linear = terms.of_outputs @ self._outputs(outcome) + terms.of_positions @ at
                return np.asarray(linear + terms.shift)
            self._faults += 1
            if self._faults > _MOST_FAULTS or at is iterate:
                raise _StuckError
            # Report a fault as slightly worse than the last iterate, so that SLSQP halves its step.
            worse: Array = values(iterate) + 10 * tolerance * np.eye(len(terms.shift))[0]
            return worse

        def slopes(positions: Array) -> Array:
            nonlocal iterate
            if self._solve(positions)[0].fault:
                raise _StuckError
            iterate = positions.copy()
            return terms.of_outputs @ self._slopes(positions) + terms.of_positions

        # SLSQP may violate a constraint by its tolerance, so tighten each by ten times that.
        within = {"fun": lambda at: values(at)[1:] - 10 * tolerance, "jac": lambda at: slopes(at)[1:]}
        settings: Any = {
            "fun": lambda at: values(at)[0],
            "jac": lambda at: slopes(at)[0],
            "bounds": self.bounds,
            "constraints": [{"type": "ineq", **within}] if len(terms.shift) > 1 else [],
            "options": {"ftol": tolerance, "maxiter": rounds},
        }
        with ignoring_warnings("Values in x were outside bounds"), suppress(_StuckError):
            return bool(minimize(x0=start, method="SLSQP", **settings).success)
        return False

    def _cost_and_slacks(self, level: float, scale: float) -> LinearTerms:
        """Return the outputs, with the cost counted from `level` in units of `scale`."""
        weights = np.diag([1 / scale, *[1.0] * len(self.problem.targets)])
        return LinearTerms(weights, np.zeros((len(weights), len(self.axes))), -level * weights[0])

    def descend(self) -> bool:
        """Run SLSQP from the best point, with bounds that exclude the faults met. Return False if it gave up."""
        for _ in range(len(self.axes) + 1):
            settled = self._descend_once()
            if not self._faults or not self._tighten_bounds():
                break
        # With several axes, tightened bounds may cut off feasible points, so they do not count as converged.
        return settled and (len(self.axes) == 1 or self.bounds == [[0.0, 1.0]] * len(self.axes))

    def _descend_once(self) -> bool:
        level = self.problem.cost(self.best)
        # The first step then crosses about a fifth of the range, whatever the objective's unit.
        scale = max(5 * float(np.abs(self._slopes(self._start())[0]).max()), 1e-4 * abs(level)) or 1.0
        return self._slsqp(self._cost_and_slacks(level, scale), _FINE, 30 + 5 * len(self.axes))

    def push(self, axis: int, direction: int, limit: float) -> None:
        """Push one variable as far as the targets allow, the others following, at a cost up to `limit`."""
        self._tighten_bounds()
        slacks = self._cost_and_slacks(limit, self.problem.cost(self.best) - limit)
        push = -0.1 * direction * (np.array(self.axes) == axis)
        goal = LinearTerms(np.zeros((1, len(slacks.shift))), push[None], np.zeros(1))
        self._slsqp(LinearTerms(*map(np.concatenate, zip(goal, slacks, strict=True))), _ROUGH, 15)

    def _tighten_bounds(self) -> bool:
        """Make a bound of each fault just beside the best point, so that SLSQP can slide along it."""
        before = [list(ends) for ends in self.bounds]
        for ends, axis in zip(self.bounds, self.axes, strict=True):
            line = LineSearch(self.cache, self.best.point, axis)
            for side, reach in enumerate((-_FAULT_REACH, _FAULT_REACH)):
                if (beyond := line.at(line.position(self.best) + reach)).fault:
                    line.edge(self.best, beyond, lambda outcome: 1.0)
                    low, high = sorted((line.position(self.best), line.position(beyond)))
                    sound = [line.position(outcome) for outcome in line.solved() if not outcome.fault]
                    ends[side] = (min, max)[side](at for at in sound if low <= at <= high)
        return self.bounds != before

    def nelder_mead(self, tolerance: float, solves: int) -> None:
        """Run Nelder and Mead's simplex, which copes with noise, kinks and faults."""
        from scipy.optimize import minimize

        def cost(positions: Array) -> float:
            return self.problem.penalized_cost(*self._solve(positions))

        start = self._start()
        simplex = np.vstack([start, start + np.diag(np.where(start > 0.5, -0.1, 0.1))])
        options: Any = {"initial_simplex": simplex, "xatol": tolerance, "fatol": np.inf, "maxfev": solves}
        minimize(cost, start, method="Nelder-Mead", bounds=[(0.0, 1.0)] * len(start), options=options)
