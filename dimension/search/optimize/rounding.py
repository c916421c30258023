"""Shorten a choice for print. An optimum often lies at a jump or on a target, where plain rounding would lose it."""

from itertools import islice, product

from dimension.models.digits import DIGITS, either_side
from dimension.search.optimize.cache import SolveCache
from dimension.search.optimize.problem import Outcome, Problem
from dimension.search.optimize.space import Point, Value

# The share of an objective that fewer digits may cost: for the optimum, and for a member of a front.
_LOSS, _LOSS_ON_A_FRONT = 1e-5, 1e-3
_MIXED_ROUNDINGS = 8


def shortened(cache: SolveCache, outcome: Outcome) -> Outcome:
    """Return the solved point with the fewest digits that lies beside this one, meets the targets and is as good."""
    for digits in DIGITS:
        for point in _roundings(cache.problem, outcome.point, digits):
            if _as_good(cache, found := cache.one(point), outcome):
                return found
    return outcome


def _roundings(problem: Problem, point: Point, digits: int) -> list[Point]:
    """List the nearest point of so many digits, then others that round some variables the other way."""
    sides: list[list[Value]] = []
    for variable, value in zip(problem.variables, point, strict=True):
        if not variable.continuous:
            sides.append([value])
            continue
        ends = either_side(exact := float(value), variable.kind, problem.model.time_unit, digits)
        sides.append(
            [end for _, end in sorted({(abs(end - exact), end) for end in ends}) if variable.holds(end)]
        )
    mixed = list(islice(product(*sides), _MIXED_ROUNDINGS))
    return [*mixed, tuple(map(min, sides)), tuple(map(max, sides))] if mixed else []


def _as_good(cache: SolveCache, found: Outcome, exact: Outcome) -> bool:
    if not found.feasible:
        return False
    if cache.noisy:
        own = found.solution.intervals
        return all(
            low <= own[name][1] and own[name][0] <= high
            for name, (low, high) in exact.solution.intervals.items()
            if name in own
        )
    loss = _LOSS if len(exact.values) == 1 else _LOSS_ON_A_FRONT
    costs = zip(cache.problem.costs(found), cache.problem.costs(exact), strict=True)
    return all(cost <= best + loss * abs(best) for cost, best in costs)
