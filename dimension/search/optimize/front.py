"""The Pareto front holds the feasible choices that no other choice beats on every objective."""

import numpy as np

from dimension.search.optimize.cache import SolveCache
from dimension.search.optimize.polish import Polisher
from dimension.search.optimize.problem import Outcome, Problem
from dimension.search.optimize.space import Point, moved

# Objectives that agree to this share differ by rounding alone.
_SAME = 1e-12
_MOST_LISTED = 30


def front(cache: SolveCache) -> list[Outcome]:
    """Return the front in order of the first objective, the best first. Of choices that tie, the lowest is kept."""
    problem = cache.problem
    feasible = [outcome for outcome in cache.ranked() if outcome.feasible]
    kept: list[Outcome] = []
    costs = np.empty((len(feasible), len(problem.objectives)))
    for outcome in feasible:
        mine = np.array(problem.costs(outcome))
        if not (costs[: len(kept)] <= mine + _SAME * np.abs(mine)).all(axis=1).any():
            costs[len(kept)] = mine
            kept.append(outcome)
    return kept


def balanced(problem: Problem, members: list[Outcome]) -> Outcome:
    """Return the member nearest the best value of every objective, each scaled by its spread over the front."""
    costs = np.array([problem.costs(member) for member in members])
    spread = np.ptp(costs, axis=0)
    shortfall = (costs - costs.min(axis=0)) / np.where(spread > 0, spread, 1.0)
    return members[int(np.argmin((shortfall**2).sum(axis=1)))]


def to_list(members: list[Outcome], chosen: Outcome) -> list[Outcome]:
    """Return the chosen member among as many others as a page can list, spread evenly."""
    step = max((len(members) - 1) / (_MOST_LISTED - 2), 1)
    picked = {round(k * step) for k in range(_MOST_LISTED - 1)}
    return [member for k, member in enumerate(members) if k in picked or member is chosen]


def fill_in(cache: SolveCache, budget: int) -> None:
    """Try the neighbors of the front's members, then of those that join it, up to `budget` new points."""
    if not cache.best().feasible:
        Polisher(cache).polish(cache.best())
    limit = len(cache.seen) + budget
    while (left := limit - len(cache.seen)) > 0:
        beside = (point for member in front(cache) for point in _neighbors(cache.problem, member.point))
        new = [point for point in dict.fromkeys(beside) if point not in cache.seen]
        if not new:
            return
        # Take every nth, to spread a small budget along the whole front.
        cache.many(new[:: -(-len(new) // left)])


def _neighbors(problem: Problem, point: Point) -> list[Point]:
    """List a step each way in each discrete variable, and each continuous one's ends, which samplers never hit."""
    found = []
    for axis, variable in enumerate(problem.variables):
        if variable.continuous:
            values = [variable.at(0), variable.at(1)]
        else:
            index = variable.choices.index(point[axis])
            values = list(variable.choices[max(index - 1, 0) : index + 2])
        found += [moved(point, axis, value) for value in values]
    return found
