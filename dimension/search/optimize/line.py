"""Searches along one variable, with the others held."""

from collections.abc import Callable
from itertools import pairwise

from dimension.search.optimize.ledger import Ledger
from dimension.search.optimize.problem import Outcome, room
from dimension.search.optimize.space import Point, moved

# Shares of a variable's range.
_PEAK_TOLERANCE, _EDGE_TOLERANCE, _ROUGH_TOLERANCE = 1e-6, 1e-10, 1e-4
_NOISY_TOLERANCE = 1e-2
_MOST_PEAKS = 8


class Line:
    def __init__(self, ledger: Ledger, through: Point, axis: int) -> None:
        self.ledger, self.through, self.axis = ledger, through, axis
        self.problem = ledger.problem
        self.variable = self.problem.variables[axis]

    def at(self, position: float) -> Outcome:
        return self.ledger.one(moved(self.through, self.axis, self.variable.at(position)))

    def position(self, outcome: Outcome) -> float:
        return self.variable.position(outcome.point[self.axis])

    def solved(self) -> list[Outcome]:
        """The points of the line that are known, in order."""
        held = self.through[self.axis]
        on_line = (
            o for point, o in self.ledger.seen.items() if moved(point, self.axis, held) == self.through
        )
        return sorted(on_line, key=self.position)

    def scan(self, count: int) -> None:
        values = (self.variable.at(step / (count - 1)) for step in range(count))
        self.ledger.many(moved(self.through, self.axis, value) for value in values)

    def optimize(self, count: int) -> None:
        """Scan; look for feasible stretches that fell between points; find their edges; refine each peak."""
        self.scan(count)
        for left, middle, right in self._dips():
            if not middle.feasible and not middle.fault:
                self._descend(left, middle, right, lambda outcome: outcome.miss)
        for one, other in pairwise(self.solved()):
            if one.feasible != other.feasible:
                self.edge(*((one, other) if one.feasible else (other, one)), self.room)
        for left, middle, right in self._dips():
            if middle.feasible:
                ends = [side if side.feasible else middle for side in (left, right)]
                self._descend(ends[0], middle, ends[1], self._cost_or(max(map(self.problem.cost, ends))))

    def room(self, outcome: Outcome) -> float:
        """The least room under any target."""
        return min((room(target, outcome.solution.measures) for target in self.problem.targets), default=1.0)

    def edge(
        self, inside: Outcome, outside: Outcome, margin: Callable[[Outcome], float], *, rough: bool = False
    ) -> None:
        """Close in on the place between two points where `margin` turns negative or the model fails.

        A fine edge is sought only as a possible optimum, so one that the objective worsens toward is dropped.
        """
        from scipy.optimize import brentq

        def signed(position: float) -> float:
            outcome = self.at(position)
            return -1.0 if outcome.fault else margin(outcome)

        tolerance = self._tolerance(_ROUGH_TOLERANCE if rough else _EDGE_TOLERANCE)
        near, far = self.position(inside), self.position(outside)
        # Solves grow slow beside an unstable point, so that edge is never found finely.
        slow = outside.fault in ("unstable", "unsolved")
        while outside.fault and abs(far - near) > max(
            tolerance, _ROUGH_TOLERANCE if slow else _PEAK_TOLERANCE
        ):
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
        return max(wanted, _NOISY_TOLERANCE) if self.ledger.noisy else wanted

    def _cost_or(self, worst: float) -> Callable[[Outcome], float]:
        return lambda outcome: self.problem.cost(outcome) if outcome.feasible else worst + abs(worst) + 1

    def _dips(self) -> list[tuple[Outcome, Outcome, Outcome]]:
        """The points that beat their neighbors, the best first, each between those neighbors."""
        known, merit = self.solved(), self.problem.merit
        padded = [known[0], *known, known[-1]]
        dips = [
            (left, middle, right)
            for left, middle, right in zip(padded, known, padded[2:], strict=False)
            if (left is middle or merit(middle) < merit(left)) and merit(middle) <= merit(right)
        ]
        return sorted(dips, key=lambda dip: self.problem.rank(dip[1]))[
            : 2 if self.ledger.noisy else _MOST_PEAKS
        ]

    def _descend(
        self, left: Outcome, middle: Outcome, right: Outcome, height: Callable[[Outcome], float]
    ) -> None:
        from scipy.optimize import minimize_scalar

        low, high, tolerance = self.position(left), self.position(right), self._tolerance(_PEAK_TOLERANCE)
        if high - low <= tolerance:
            return
        if self.variable.continuous and (middle is left or middle is right):
            # An end that beats a point just inside it is a peak already.
            step = max((high - low) * 1e-3, tolerance)
            if height(self.at(low + step if middle is left else high - step)) >= height(middle):
                return
        minimize_scalar(
            lambda position: height(self.at(position)),
            bounds=(low, high),
            method="bounded",
            options={"xatol": tolerance},
        )
