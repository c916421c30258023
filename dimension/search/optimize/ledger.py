"""Every point that a search has solved, so that none is solved twice."""

import random
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from dimension.search.optimize.problem import Outcome, Problem
from dimension.search.optimize.space import Point
from dimension.search.parallel import on_processes

if TYPE_CHECKING:
    from dimension.search.optimize.study import Study


class Ledger:
    """Solves points on request. `seen` holds those asked for, whether solved here or found in the study."""

    def __init__(
        self,
        problem: Problem,
        workers: int = 1,
        study: "Study | None" = None,
        advance: Callable[[float], None] = lambda amount: None,
    ) -> None:
        self.problem, self.workers, self.study, self._advance = problem, workers, study, advance
        self.seen: dict[Point, Outcome] = {}
        self.solves = 0

    @property
    def noisy(self) -> bool:
        """Whether an objective or a target rests on a simulated measure."""
        used = {target.measure for target in self.problem.targets}
        used = used.union(*(objective.formula.names for objective in self.problem.objectives))
        return any(not used.isdisjoint(outcome.solution.intervals) for outcome in self.seen.values())

    def best(self) -> Outcome:
        return min(self.seen.values(), key=self.problem.rank)

    def one(self, point: Point) -> Outcome:
        return self.many([point])[0]

    def many(self, points: Iterable[Point]) -> list[Outcome]:
        wanted = list(points)
        for outcome in self.solve(wanted):
            if self.study:
                self.study.add(outcome)
        return [self.seen[point] for point in wanted]

    def solve(self, points: Iterable[Point]) -> Iterator[Outcome]:
        """Solve the points that are new, and yield each as it finishes, for the caller to record."""
        new = [point for point in dict.fromkeys(points) if not self._recall(point)]
        if self.study and self.study.shared:
            # Machines that take the same list in different orders split it between them.
            random.SystemRandom().shuffle(new)
        for outcome in self._assess(new):
            self.seen[outcome.point] = outcome
            self.solves += 1
            self._advance(1)
            yield outcome

    def _assess(self, points: list[Point]) -> Iterable[Outcome]:
        if self.workers == 1 or len(points) < 2:
            return (self.problem.assess(point) for point in points if not self._recall(point))
        return self._assess_in_processes(points)

    def _assess_in_processes(self, points: list[Point]) -> Iterator[Outcome]:
        # Short rounds let a shared study be consulted between them.
        size = 8 * self.workers if self.study else len(points)
        batch: int | str = 1 if self.study else "auto"
        for start in range(0, len(points), size):
            if new := [point for point in points[start : start + size] if not self._recall(point)]:
                yield from on_processes(self.problem.assess, new, self.workers, ordered=False, batch=batch)

    def _recall(self, point: Point) -> bool:
        if point not in self.seen and self.study and (outcome := self.study.find(point)):
            self.seen[point] = outcome
            self._advance(1)
        return point in self.seen
