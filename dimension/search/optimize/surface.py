"""The problem as scipy's local optimizers see it: a function of the positions of some variables."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from dimension.search.optimize.ledger import Ledger
from dimension.search.optimize.line import EDGE_TOLERANCE, Line
from dimension.search.optimize.problem import Outcome, room
from dimension.search.optimize.space import Point, moved

# The step of a derivative, as a share of the range: well above the solvers' error, well below any curve.
_STEP = 1e-6
_FINE, _ROUGH = 1e-10, 1e-6
_FENCE_REACH = 0.05
_WALL = 1e3
_PATIENCE = 30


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

    def _scaled(self, level: float, scale: float) -> tuple[Callable[[Any], Any], Callable[[Any], Any]]:
        """The readings and their slopes, with the cost counted from `level` in units of `scale`."""
        size = 1 + len(self.problem.targets)
        shift, divisor = np.eye(size)[0] * level, np.where(np.arange(size), 1.0, scale)

        def readings(positions: Any) -> Any:
            (outcome,) = self._solve(positions)
            if outcome.fault:
                self._faults += 1
                if self._faults > _PATIENCE:
                    raise _StuckError
                return np.where(np.arange(size), -1.0, _WALL)
            return (self._readings(outcome) - shift) / divisor

        return readings, lambda positions: self._slopes(positions) / divisor[:, None]

    def _slsqp(self, goal: Sequence[Any], rooms: Sequence[Any], tolerance: float, rounds: int) -> bool:
        """Lower `goal` while `rooms` stay above zero; each is a function and its slopes."""
        from scipy.optimize import minimize

        # SLSQP ends a hair to either side of a constraint, so it is given one that is a little tighter.
        within = {"type": "ineq", "fun": lambda at: rooms[0](at) - 10 * tolerance, "jac": rooms[1]}
        settings: Any = {
            "jac": goal[1],
            "bounds": self.bounds,
            "constraints": [within] if len(rooms[0](self._start())) else [],
            "options": {"ftol": tolerance, "maxiter": rounds},
        }
        self._faults = 0
        with warnings.catch_warnings(), suppress(_StuckError):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            return bool(minimize(goal[0], self._start(), method="SLSQP", **settings).success)
        return False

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
        readings, slopes = self._scaled(level, scale)
        cost = (lambda at: readings(at)[0], lambda at: slopes(at)[0])
        rooms = (lambda at: readings(at)[1:], lambda at: slopes(at)[1:])
        return self._slsqp(cost, rooms, _FINE, 30 + 5 * len(self.axes))

    def stretch(self, axis: int, direction: int, limit: float) -> None:
        """Push one variable as far as the targets allow, the others following, at a cost up to `limit`."""
        self._fence()
        readings, slopes = self._scaled(limit, limit - self.problem.cost(self.best))
        push = -0.1 * direction * (np.array(self.axes) == axis)
        signs = np.where(np.arange(1 + len(self.problem.targets)), 1.0, -1.0)
        rooms = (lambda at: signs * readings(at), lambda at: signs[:, None] * slopes(at))
        self._slsqp((lambda at: push @ at, lambda at: push), rooms, _ROUGH, 15)

    def _fence(self) -> bool:
        """Make a bound of each fault just beside the best point, so that SLSQP can slide along it."""
        before = [list(ends) for ends in self.bounds]
        for ends, axis in zip(self.bounds, self.axes, strict=True):
            line = Line(self.ledger, self.best.point, axis)
            for side, reach in enumerate((-_FENCE_REACH, _FENCE_REACH)):
                if (beyond := line.at(line.position(self.best) + reach)).fault:
                    line.edge(self.best, beyond, lambda outcome: 1.0, EDGE_TOLERANCE)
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
