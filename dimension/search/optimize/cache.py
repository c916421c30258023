"""Keep every point that a search has solved, so that none is solved twice."""

import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from dimension.parallel import on_processes
from dimension.search.optimize.problem import Outcome, Problem
from dimension.search.optimize.space import Point
from dimension.solvers.base import AnySolver

if TYPE_CHECKING:
    from dimension.search.optimize.study import Study


@dataclass
class SolveCache:
    """The cache solves points on request. `seen` holds those asked for, whether solved here or found in the study."""

    problem: Problem
    solver: AnySolver
    workers: int = 1
    study: "Study | None" = None
    advance: Callable[[float], None] = field(default=lambda amount: None)
    seen: dict[Point, Outcome] = field(default_factory=dict)
    solves: int = 0

    @property
    def noisy(self) -> bool:
        """Say whether an objective or a target rests on a simulated measure."""
        used = {target.measure for target in self.problem.targets}
        used = used.union(*(objective.measures.values() for objective in self.problem.objectives))
        return any(not used.isdisjoint(outcome.solution.sampled) for outcome in self.seen.values())

    def ranked(self) -> list[Outcome]:
        return sorted(self.seen.values(), key=self.problem.rank)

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
            yield outcome
            # A cancel takes effect here, so the caller has recorded the point by now.
            self.advance(1)

    def _assess(self, points: list[Point]) -> Iterator[Outcome]:
        assess = partial(self.problem.assess, self.solver)
        if self.workers == 1 or len(points) < 2:
            yield from (assess(point) for point in points if not self._recall(point))
            return
        # With a study, solve in short rounds and skip what other machines finished in between.
        size = 8 * self.workers if self.study else len(points)
        for start in range(0, len(points), size):
            if new := [point for point in points[start : start + size] if not self._recall(point)]:
                yield from on_processes(assess, new, self.workers, ordered=False)

    def _recall(self, point: Point) -> bool:
        if point not in self.seen and self.study and (outcome := self.study.find(point)):
            self.seen[point] = outcome
            self.advance(1)
        return point in self.seen
