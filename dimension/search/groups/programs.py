"""Solve the two linear programs of the search. There are G groups and K targets."""

import math
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import linprog

from dimension.markov.compiled import Floats, Ints
from dimension.models.sharing import SharedCounts
from dimension.search.groups.pools import SinglePools

_SHORTFALL_PRICE = 100.0
_TIE_BREAK = 1e-3
_PAIRS_UP_TO = 12


def _solve(costs: Floats, rows: Floats, least: Floats, low: Floats, high: Floats) -> Floats | None:
    """Minimize costs x with rows x >= least, within bounds."""
    return linprog(costs, A_ub=-rows, b_ub=-least, bounds=np.column_stack([low, high]).tolist()).x


def rounded(values: Floats) -> Ints:
    """Return whole numbers, each next to its value, whose sum is the values' sum rounded up."""
    whole = np.floor(values + 1e-6).astype(np.int64)
    whole[np.argsort(whole - values, kind="stable")[: math.ceil(values.sum() - whole.sum() - 1e-4)]] += 1
    return whole


@cache
def single_moves(groups: int) -> Ints:
    """List the moves as rows: one server taken, added or moved; with few groups, up to two taken and two added."""
    units = np.vstack([np.zeros(groups, np.int64), np.eye(groups, dtype=np.int64)])
    sides = np.array(
        [sum(some) for some in combinations_with_replacement(units, 1 + (groups <= _PAIRS_UP_TO))]
    )
    return np.unique((sides[:, None] - sides[None]).reshape(-1, groups), axis=0)


def cheapest_cover(shared: SharedCounts, pools: SinglePools, costs: Floats, low: Ints, high: Ints) -> Ints:
    """Return a start: as many servers as the merged pool needs, shared out by load at the least cost.

    Part k gets y[k, g] servers of group g, with sum_k y[k, g] <= x[g] and sum_g y[k, g] >= its share. The
    groups that can serve a part must also add up to what it would need apart.
    """
    loads = np.array([pool.offered_load() or 0.0 for pool in shared.alone.values()])
    shares = loads * (pools.merged or loads.sum() + math.sqrt(loads.sum())) / loads.sum()
    reach = [count or math.ceil(share) for count, share in zip(pools.apart.values(), shares, strict=True)]
    serves = np.array([[part in own for own in shared.serves.values()] for part in shared.alone], float)
    (parts, groups), (of_part, of_group) = serves.shape, np.nonzero(serves)
    links, short = len(of_part), np.eye(2 * parts)
    rows = np.block(
        [
            [np.eye(groups), -np.eye(groups)[:, of_group], np.zeros((groups, 2 * parts))],
            [np.zeros((parts, groups)), np.eye(parts)[:, of_part], short[:parts]],
            [serves, np.zeros((parts, links)), short[parts:]],
        ]
    )
    # Among equal costs the wider skills are preferred, which also keeps like intervals' plans alike.
    costs = costs * (1 - _TIE_BREAK * (loads @ serves) / loads.sum())
    free = np.zeros(links + 2 * parts)
    found = _solve(
        np.concatenate([costs, np.zeros(links), np.full(2 * parts, _SHORTFALL_PRICE * costs.max())]),
        rows,
        np.concatenate([np.zeros(groups), shares - 1e-6, reach]),
        np.append(low, free),
        np.append(high, free + np.inf),
    )
    assert found is not None  # the shortfalls make it feasible
    return np.clip(rounded(found[:groups]), low, high)


def best_step(
    costs: Floats,
    margins: Floats,
    slopes: Floats,
    prices: Floats,
    limits: tuple[Ints, Ints],
    friction: float,
    added: int | None = None,
) -> Ints:
    """Find the cheapest whole step d at which margins + slopes d >= 0, and sum(d) = `added` if that is given.

    `slopes` is (K, G), and `limits` are the most servers that each group may lose and gain. A margin may fall
    short at its price. Each server moved costs `friction`, which keeps the step from following noise. The
    linear program's answer is rounded, then mended by single moves.
    """
    groups, targets = len(costs), len(margins)
    rows, least = np.hstack([slopes, -slopes, np.eye(targets)]), -margins
    if added is not None:
        total = np.repeat([1.0, -1.0, 0.0], [groups, groups, targets])
        rows, least = np.vstack([rows, total, -total]), np.append(least, [added, -added])
    found = _solve(
        np.concatenate([costs + friction, friction - costs, prices]),
        rows,
        least,
        np.zeros(2 * groups + targets),
        np.concatenate([limits[1], limits[0], np.full(targets, np.inf)]),
    )
    if found is None:
        return np.zeros(groups, np.int64)
    step, moves = rounded(found[:groups] - found[groups : 2 * groups]), single_moves(groups)
    moves = moves if added is None else moves[moves.sum(axis=1) == 0]
    while True:
        near = np.vstack([step, step + moves])
        near = near[((near >= -limits[0]) & (near <= limits[1])).all(axis=1)]
        values = near @ costs + friction * np.abs(near).sum(axis=1)
        values += np.maximum(-(margins + near @ slopes.T), 0) @ prices
        if values.min() > values[0] - 1e-9:
            return step
        step = near[values.argmin()]
