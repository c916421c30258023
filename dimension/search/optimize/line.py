"""Search along one variable, with the others held."""

from collections.abc import Callable
from itertools import pairwise

from dimension.search.optimize.cache import SolveCache
from dimension.search.optimize.problem import Outcome, log_slack
from dimension.search.optimize.space import Point, moved

# Shares of a variable's range.
_PEAK_TOLERANCE, _EDGE_TOLERANCE, _ROUGH_TOLERANCE = 1e-6, 1e-10, 1e-4
_NOISY_TOLERANCE = 1e-2
_MOST_PEAKS = 8


class LineSearch:
    def __init__(self, cache: SolveCache, through: Point, axis: int) -> None:
        self.cache, self.through, self.axis = cache, through, axis
        self.problem = cache.problem
        self.variable = self.problem.variables[axis]

    def at(self, position: float) -> Outcome:
        return self.cache.one(moved(self.through, self.axis, self.variable.at(position)))

    def position(self, outcome: Outcome) -> float:
        return self.variable.position(outcome.point[self.axis])

    def solved(self) -> list[Outcome]:
        """Return the points of the line that are known, in order."""
        held = self.through[self.axis]
        on_line = (o for o in self.cache.seen.values() if moved(o.point, self.axis, held) == self.through)
        return sorted(on_line, key=self.position)

    def optimize(self, count: int) -> None:
        """Scan; look for feasible stretches that fell between points; find their edges; refine each peak."""
        values = (self.variable.at(step / (count - 1)) for step in range(count))
        self.cache.many(moved(self.through, self.axis, value) for value in values)
        for left, middle, right in self._local_minima():
            if not middle.feasible and not middle.fault:
                self._descend(left, middle, right, lambda outcome: outcome.violation)
        for one, other in pairwise(self.solved()):
            if one.feasible != other.feasible:
                self.edge(*((one, other) if one.feasible else (other, one)), self.least_slack)
        for left, middle, right in self._local_minima():
            if middle.feasible:
                ends = [side if side.feasible else middle for side in (left, right)]
                self._descend(ends[0], middle, ends[1], self._cost_or(max(map(self.problem.cost, ends))))

    def least_slack(self, outcome: Outcome) -> float:
        """Return the smallest `log_slack` of any target."""
        return min(
            (log_slack(target, outcome.solution.measures) for target in self.problem.targets), default=1.0
        )

    def edge(
        self, inside: Outcome, outside: Outcome, margin: Callable[[Outcome], float], *, rough: bool = False
    ) -> None:
        """Close in on the place between two points where `margin` turns negative or the model fails.

        Unless `rough`, stop once the objective worsens toward a failing point: no optimum lies there.
        """
        from scipy.optimize import brentq

        def signed(position: float) -> float:
            outcome = self.at(position)
            return -1.0 if outcome.fault else margin(outcome)

        tolerance = self._tolerance(_ROUGH_TOLERANCE if rough else _EDGE_TOLERANCE)
        near, far = self.position(inside), self.position(outside)
        # Solves are slow beside an unstable point, so use the rough tolerance there.
        slow = outside.fault in ("unstable", "unsolved")
        width = max(tolerance, _ROUGH_TOLERANCE if slow else _PEAK_TOLERANCE)
        while outside.fault and abs(far - near) > width:
            middle = (near + far) / 2
            if signed(middle) < 0:
                far, outside = middle, self.at(middle)
                if outside.fault == "unsolved":
                    return
            elif not rough and self.problem.cost(self.at(middle)) > self.problem.cost(inside):
                return
            else:
                near, inside = middle, self.at(middle)
        if not outside.fault and abs(far - near) > tolerance and signed(near) > 0 > signed(far):
            root = brentq(signed, near, far, xtol=tolerance, disp=False)
            if signed(root) < 0:
                self.at(root + (2 * tolerance if near > far else -2 * tolerance))

    def _tolerance(self, wanted: float) -> float:
        if self.variable.choices:
            return 0.4 / len(self.variable.choices)
        return max(wanted, _NOISY_TOLERANCE) if self.cache.noisy else wanted

    def _cost_or(self, worst: float) -> Callable[[Outcome], float]:
        return lambda outcome: self.problem.cost(outcome) if outcome.feasible else worst + abs(worst) + 1

    def _local_minima(self) -> list[tuple[Outcome, Outcome, Outcome]]:
        """Return the points that beat their neighbors, the best first, each between those neighbors."""
        known, merit = self.solved(), self.problem.merit
        padded = [known[0], *known, known[-1]]
        minima = [
            (left, middle, right)
            for left, middle, right in zip(padded, known, padded[2:], strict=False)
            if (left is middle or merit(middle) < merit(left)) and merit(middle) <= merit(right)
        ]
        minima.sort(key=lambda bracket: self.problem.rank(bracket[1]))
        return minima[: 2 if self.cache.noisy else _MOST_PEAKS]

    def _descend(
        self, left: Outcome, middle: Outcome, right: Outcome, function: Callable[[Outcome], float]
    ) -> None:
        from scipy.optimize import minimize_scalar

        low, high, tolerance = self.position(left), self.position(right), self._tolerance(_PEAK_TOLERANCE)
        if high - low <= tolerance:
            return
        if self.variable.continuous and (middle is left or middle is right):
            # An end that beats a point just inside it is a peak already.
            step = max((high - low) * 1e-3, tolerance)
            if function(self.at(low + step if middle is left else high - step)) >= function(middle):
                return
        minimize_scalar(lambda at: function(self.at(at)), bounds=(low, high), options={"xatol": tolerance})
