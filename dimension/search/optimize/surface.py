"""The problem as scipy's local optimizers see it: a function of the positions of some variables."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from dimension.search.optimize.ledger import Ledger
from dimension.search.optimize.line import Line
from dimension.search.optimize.problem import Outcome, room
from dimension.search.optimize.space import Point, moved

# The step of a derivative, as a share of the range: well above the solvers' error, well below any curve.
_STEP = 1e-6
_FINE, _ROUGH = 1e-10, 1e-6
_FENCE_REACH = 0.05
_PATIENCE = 60


class Terms(NamedTuple):
    """Functions that are linear in a point's readings and in its positions, one to a row."""

    of_readings: Any
    of_positions: Any
    shift: Any


class _StuckError(Exception):
    """SLSQP keeps running into faults, which no slope foretells."""


class Surface:
    """`best` is the best point met so far; the variables outside `axes` stay as they start."""

    def __init__(self, ledger: Ledger, start: Outcome, axes: Sequence[int]) -> None:
        self.ledger, self.problem, self.axes = ledger, ledger.problem, axes
        self.best = start
        self.bounds = [[0.0, 1.0] for _ in axes]
        self._faults = 0

    def _start(self) -> Any:
        return np.clip(
            np.array(self.problem.positions(self.best.point))[self.axes], *np.transpose(self.bounds)
        )

    def _point(self, positions: Any) -> Point:
        point = self.best.point
        for axis, position in zip(self.axes, np.nan_to_num(positions), strict=True):
            point = moved(point, axis, self.problem.variables[axis].at(position))
        return point

    def _solve(self, *places: Any) -> list[Outcome]:
        outcomes = self.ledger.many(map(self._point, places))
        self.best = min(self.best, *outcomes, key=self.problem.merit)
        return outcomes

    def _readings(self, outcome: Outcome) -> Any:
        """The cost, then the room under each target."""
        rooms = [room(target, outcome.solution.measures) for target in self.problem.targets]
        return np.array([self.problem.cost(outcome), *rooms])

    def _slopes(self, positions: Any) -> Any:
        """Forward differences of the readings, or backward ones beside a bound or a fault."""
        steps = np.diag(np.where(positions + _STEP > np.transpose(self.bounds)[1], -_STEP, _STEP))
        slopes = np.zeros((1 + len(self.problem.targets), len(steps)))
        (here,) = self._solve(positions)
        for k, outcome in enumerate([] if here.fault else self._solve(*(positions + steps))):
            if outcome.fault:
                steps[k] *= -1
                (outcome,) = self._solve(positions + steps[k])
            if not outcome.fault:
                slopes[:, k] = (self._readings(outcome) - self._readings(here)) / steps[k, k]
        return slopes

    def _slsqp(self, terms: Terms, tolerance: float, rounds: int) -> bool:
        """Lower the first of the terms while the others stay above zero; False if SLSQP gave up."""
        from scipy.optimize import minimize

        start, self._faults = self._start(), 0
        footing = start

        def values(positions: Any) -> Any:
            (outcome,) = self._solve(positions)
            if not outcome.fault:
                return (
                    terms.of_readings @ self._readings(outcome) + terms.of_positions @ positions + terms.shift
                )
            self._faults += 1
            if self._faults > _PATIENCE or positions is footing:
                raise _StuckError
            # A fault that looks barely worse than the last footing makes SLSQP halve its step.
            return values(footing) + 10 * tolerance * np.eye(len(terms.shift))[0]

        def slopes(positions: Any) -> Any:
            nonlocal footing
            if self._solve(positions)[0].fault:
                raise _StuckError
            footing = positions.copy()
            return terms.of_readings @ self._slopes(positions) + terms.of_positions

        # SLSQP ends a hair to either side of a constraint, so it is given one that is a little tighter.
        within = {
            "type": "ineq",
            "fun": lambda at: values(at)[1:] - 10 * tolerance,
            "jac": lambda at: slopes(at)[1:],
        }
        settings: Any = {
            "fun": lambda at: values(at)[0],
            "jac": lambda at: slopes(at)[0],
            "bounds": self.bounds,
            "constraints": [within] if len(terms.shift) > 1 else [],
            "options": {"ftol": tolerance, "maxiter": rounds},
        }
        with warnings.catch_warnings(), suppress(_StuckError):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            return bool(minimize(x0=start, method="SLSQP", **settings).success)
        return False

    def _cost_and_rooms(self, level: float, scale: float) -> Terms:
        """The readings, with the cost counted from `level` in units of `scale`."""
        weights = np.diag([1 / scale, *[1.0] * len(self.problem.targets)])
        return Terms(weights, np.zeros((len(weights), len(self.axes))), -level * weights[0])

    def descend(self) -> bool:
        """SLSQP from the best point, fenced off from the faults that it meets; False if it gave up."""
        for _ in range(len(self.axes) + 1):
            settled = self._descend_once()
            if not self._faults or not self._fence():
                break
        # A fence is square to the axes, and the faults behind it may not be.
        return settled and (len(self.axes) == 1 or self.bounds == [[0.0, 1.0]] * len(self.axes))

    def _descend_once(self) -> bool:
        level = self.problem.cost(self.best)
        # The first step then crosses about a fifth of the range, whatever the objective's unit.
        scale = max(5 * float(np.abs(self._slopes(self._start())[0]).max()), 1e-4 * abs(level)) or 1.0
        return self._slsqp(self._cost_and_rooms(level, scale), _FINE, 30 + 5 * len(self.axes))

    def stretch(self, axis: int, direction: int, limit: float) -> None:
        """Push one variable as far as the targets allow, the others following, at a cost up to `limit`."""
        self._fence()
        rooms = self._cost_and_rooms(limit, self.problem.cost(self.best) - limit)
        push = -0.1 * direction * (np.array(self.axes) == axis)
        goal = Terms(np.zeros((1, len(rooms.shift))), push[None], np.zeros(1))
        self._slsqp(Terms(*map(np.concatenate, zip(goal, rooms, strict=True))), _ROUGH, 15)

    def _fence(self) -> bool:
        """Make a bound of each fault just beside the best point, so that SLSQP can slide along it."""
        before = [list(ends) for ends in self.bounds]
        for ends, axis in zip(self.bounds, self.axes, strict=True):
            line = Line(self.ledger, self.best.point, axis)
            for side, reach in enumerate((-_FENCE_REACH, _FENCE_REACH)):
                if (beyond := line.at(line.position(self.best) + reach)).fault:
                    line.edge(self.best, beyond, lambda outcome: 1.0)
                    here, there = line.position(self.best), line.position(beyond)
                    sound = [line.position(outcome) for outcome in line.solved() if not outcome.fault]
                    ends[side] = (min, max)[side](
                        at for at in sound if min(here, there) <= at <= max(here, there)
                    )
        return self.bounds != before

    def crawl(self, tolerance: float, solves: int) -> None:
        """Nelder and Mead's simplex, which copes with noise, kinks and faults."""
        from scipy.optimize import minimize

        def height(positions: Any) -> float:
            return self.problem.height(*self._solve(positions))

        start = self._start()
        simplex = np.vstack([start, start + np.diag(np.where(start > 0.5, -0.1, 0.1))])
        options: Any = {"initial_simplex": simplex, "xatol": tolerance, "fatol": np.inf, "maxfev": solves}
        minimize(height, start, method="Nelder-Mead", bounds=[(0.0, 1.0)] * len(start), options=options)
