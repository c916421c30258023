"""Improve a point locally, by SLSQP in the continuous variables and by steps in the others."""

from collections.abc import Callable, Iterator, Sequence

from dimension.search.optimize.cache import SolveCache
from dimension.search.optimize.local import LocalSearch
from dimension.search.optimize.problem import Outcome
from dimension.search.optimize.space import SearchVariable, moved

MOST_SOLVES, MOST_NOISY_SOLVES = 4000, 40
_EVERY_LISTED_UP_TO = 12
_REAL_GAIN = 1e-9


class Polisher:
    """A polisher moves only to better points, and stops early once its budget of solves is spent."""

    def __init__(self, cache: SolveCache) -> None:
        self.cache, self.problem = cache, cache.problem
        variables = list(enumerate(self.problem.variables))
        self.continuous = [axis for axis, variable in variables if variable.continuous]
        self.discrete = [axis for axis, variable in variables if len(variable.choices) > 1]
        self.noisy = cache.noisy
        self.budget = len(cache.seen) + (MOST_NOISY_SOLVES if self.noisy else MOST_SOLVES)

    @property
    def spent(self) -> bool:
        return len(self.cache.seen) >= self.budget

    def polish(self, start: Outcome) -> Outcome:
        """Step in each discrete variable, and optimize the others again after each step, as a target may need."""
        return self._walk(self.settle(start), self.discrete, self.settle)

    def settle(self, start: Outcome, held: int | None = None) -> Outcome:
        """Improve the point in every variable but the discrete one that is `held`."""
        free = [axis for axis in self.discrete if axis != held]
        continuous = self.move_continuous(start)
        walked = self._walk(continuous, free, lambda outcome, axis: outcome)
        return continuous if walked is continuous else self.move_continuous(walked)

    def _better(self, one: Outcome, other: Outcome) -> bool:
        for mine, theirs in zip(self.problem.merit(one), self.problem.merit(other), strict=True):
            if mine != theirs:
                return mine < theirs - (_REAL_GAIN * abs(mine) if self.continuous else 0.0)
        return False

    def _walk(self, best: Outcome, axes: Sequence[int], after: Callable[[Outcome, int], Outcome]) -> Outcome:
        """Step along each axis, doubling the stride while it pays, until no single step does."""
        start = None
        while best is not start:
            start = best
            for axis in axes:
                choices = self.problem.variables[axis].choices
                for stride in _strides(self.problem.variables[axis]):
                    while 0 <= (index := choices.index(best.point[axis]) + stride) < len(choices):
                        if self.spent:
                            return best
                        trial = after(self.cache.one(moved(best.point, axis, choices[index])), axis)
                        if not self._better(trial, best):
                            break
                        best, stride = trial, 2 * stride
        return best

    def move_continuous(self, start: Outcome) -> Outcome:
        """Return the best point found by moving the continuous variables alone."""
        if not self.continuous or self.spent:
            return start
        local, size = LocalSearch(self.cache, start, self.continuous), len(self.continuous)
        if self.noisy or start.fault:
            local.nelder_mead(1e-2, min(self.budget - len(self.cache.seen), 30 * size))
        if not self.noisy and not local.best.fault and not local.descend() and local.best.feasible:
            local.nelder_mead(1e-5, 60 * size)
        return local.best


def _strides(variable: SearchVariable) -> Iterator[int]:
    unordered = variable.listed and (not variable.numeric or len(variable.choices) <= _EVERY_LISTED_UP_TO)
    for stride in range(1, len(variable.choices) if unordered else 2):
        yield from (-stride, stride)
