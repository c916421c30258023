"""Trace the objective around the optimum, for a report's charts: along each variable, and over the first two."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dimension.search.optimize.cache import SolveCache
from dimension.search.optimize.line import LineSearch
from dimension.search.optimize.problem import Outcome
from dimension.search.optimize.space import Value, moved

# For the grid and again for the curves, in the seconds of `Solver.effort`.
_BUDGET = 45.0
_MOST_CURVES, _FEWEST_POINTS = 4, 3
_CURVE_POINTS, _GRID_SIDE, _NOISY_CURVE_POINTS, _NOISY_GRID_SIDE = 33, 17, 6, 5


@dataclass(frozen=True)
class Profiles:
    """The variables that do not vary in a curve or the grid are as chosen."""

    curves: Mapping[int, Sequence[Outcome]]
    """By axis, in order along it."""
    grid_axes: Sequence[int]
    grid: Sequence[Sequence[Outcome]]
    """A row for each value of the second of `grid_axes`; empty without two numeric variables."""


def profiles(cache: SolveCache, chosen: Outcome, complete: bool) -> Profiles:
    """`complete` says that the cache holds every choice, so that all of them can be drawn."""
    variables, free = cache.problem.variables, cache.problem.free_axes
    solves = int(_BUDGET / max(cache.solver.effort(chosen.solution), 1e-6))
    points, side = (_NOISY_CURVE_POINTS, _NOISY_GRID_SIDE) if cache.noisy else (_CURVE_POINTS, _GRID_SIDE)

    def values(axis: int, most: int, affordable: int) -> list[Value]:
        variable, count = variables[axis], min(most, max(affordable, _FEWEST_POINTS))
        if variable.choices and (complete or len(variable.choices) <= count):
            return list(variable.choices)
        return list(dict.fromkeys(variable.at(step / (count - 1)) for step in range(count)))

    def grid_values(axis: int) -> list[Value]:
        """The chosen value replaces its nearest, so that the grid passes through the optimum."""
        found = values(axis, side, math.isqrt(solves))
        place = variables[axis].position
        own = chosen.point[axis]
        found[found.index(min(found, key=lambda value: abs(place(value) - place(own))))] = own
        return found

    axes, grid, curves = [axis for axis in free if variables[axis].numeric][:2], [], {}
    if len(axes) == 2:
        xs, ys = map(grid_values, axes)
        grid = [cache.many(moved(moved(chosen.point, axes[1], y), axes[0], x) for x in xs) for y in ys]
    for axis in (drawn := free[:_MOST_CURVES]):
        cache.many(moved(chosen.point, axis, value) for value in values(axis, points, solves // len(drawn)))
        curves[axis] = LineSearch(cache, chosen.point, axis).solved()
    return Profiles(curves, axes, grid)
