"""The objective around the optimum, for a report's charts. Points are solved only when asked for."""

from dataclasses import dataclass

from dimension.search.optimize.ledger import Ledger
from dimension.search.optimize.line import Line
from dimension.search.optimize.problem import Outcome, Problem
from dimension.search.optimize.space import Point, Value, Variable, moved

_CURVE_POINTS, _MAP_SIDE = 33, 17
_NOISY_CURVE_POINTS, _NOISY_MAP_SIDE = 6, 5


@dataclass(frozen=True)
class Landscape:
    problem: Problem
    seen: dict[Point, Outcome]
    chosen: Outcome
    complete: bool
    """Whether every choice has been solved."""

    def _ledger(self) -> Ledger:
        ledger = Ledger(self.problem)
        ledger.seen = self.seen
        return ledger

    def _values(self, variable: Variable, count: int) -> list[Value]:
        if variable.choices and (self.complete or len(variable.choices) <= count):
            return list(variable.choices)
        return list(dict.fromkeys(variable.at(step / (count - 1)) for step in range(count)))

    def ranked(self) -> list[Outcome]:
        return sorted((outcome for outcome in self.seen.values() if outcome.feasible), key=self.problem.rank)

    def curve(self, axis: int) -> list[Outcome]:
        """Along one variable, with the others as chosen."""
        ledger = self._ledger()
        count = _NOISY_CURVE_POINTS if ledger.noisy else _CURVE_POINTS
        values = self._values(self.problem.variables[axis], count)
        ledger.many(moved(self.chosen.point, axis, value) for value in values)
        return Line(ledger, self.chosen.point, axis).solved()

    def map(self, across: int, up: int) -> tuple[list[Value], list[Value], list[list[Outcome]]]:
        """Over two variables, with the others as chosen: the values of each, and a row for each of `up`."""
        ledger = self._ledger()
        count = _NOISY_MAP_SIDE if ledger.noisy else _MAP_SIDE
        xs, ys = (self._values(self.problem.variables[axis], count) for axis in (across, up))
        for axis, values in ((across, xs), (up, ys)):
            # The chosen value takes the place of its nearest, so that the map passes through the optimum.
            place, chosen = self.problem.variables[axis].position, self.chosen.point[axis]
            gaps = [abs(place(value) - place(chosen)) for value in values]
            values[gaps.index(min(gaps))] = chosen
        rows = [ledger.many(moved(moved(self.chosen.point, up, y), across, x) for x in xs) for y in ys]
        return xs, ys, rows
