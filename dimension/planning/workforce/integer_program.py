"""Minimize a cost over whole numbers with HiGHS, within a time limit."""

import time
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from dimension.errors import LimitError
from dimension.markov.compiled import Floats, Ints

_WIDEST_STEP, _WIDEST_SPAN = 1e5, 1e9
_FREE = 1e-5
_ROUNDOFF = 1e-6
_INFEASIBLE = 2
_LEAST_SECONDS = 1.0


@dataclass(frozen=True)
class Incumbent:
    values: Ints
    cost: float
    bound: float
    """No solution costs less. It equals the cost if this one is proved the cheapest."""


def scaled_costs(costs: Floats) -> Floats:
    """Return costs in the same order that HiGHS can tell apart, as its tolerances are absolute.

    The smallest becomes one. A step of more than 100,000 times from one cost to the next, as to a last resort,
    is narrowed. A cost of zero becomes tiny, so that nothing free is taken without need.
    """
    levels = np.unique(costs[costs > 0])
    if not len(levels):
        return np.ones(len(costs))
    steps = levels[1:] / levels[:-1]
    widest = min(_WIDEST_STEP, _WIDEST_SPAN ** (1 / max(int((steps > _WIDEST_STEP).sum()), 1)))
    narrowing = np.cumprod(np.r_[1.0, np.where(steps > _WIDEST_STEP, widest / steps, 1.0)])
    return np.where(costs > 0, costs / levels[0] * narrowing[np.searchsorted(levels, costs)], _FREE)


def minimize(
    costs: Floats, constraints: LinearConstraint, most: Floats, seconds: float, tolerance: float = 0.0
) -> Incumbent | None:
    """Return the best solution found in time, or the first within `tolerance` of the bound; None if none exists.

    HiGHS alone is slow to find a good solution of a large program. So it first searches only the roundings of the
    linear relaxation (Berthold's RENS), in the variables that have a cost, and then the whole program.
    """
    deadline = time.monotonic() + seconds

    def solve(low: Floats | float, high: Floats, share: float, *, whole: bool = True) -> "OptimizeResult":
        limit = max(share * (deadline - time.monotonic()), _LEAST_SECONDS)
        return milp(
            costs,
            constraints=constraints,
            integrality=np.full(len(costs), int(whole)),
            bounds=Bounds(low, high),
            options={"time_limit": limit, "mip_rel_gap": tolerance * share},
        )

    relaxed = solve(0.0, most, 1.0, whole=False)
    if relaxed.status == _INFEASIBLE:
        return None
    found, bound = [], 0.0
    if relaxed.success:
        bound, paid = relaxed.fun, costs > 0
        if np.abs(relaxed.x - np.round(relaxed.x)).max() < _ROUNDOFF**2:
            found = [relaxed.x]
        low = np.where(paid, np.floor(relaxed.x + _ROUNDOFF), 0)
        for high in (np.where(paid, np.ceil(relaxed.x - _ROUNDOFF), most), most):
            if not found and (near := solve(low, high, 0.6)).x is not None:
                found = [near.x]
    near_enough = bool(found) and costs @ np.round(found[0]) * (1 - tolerance) <= bound + _ROUNDOFF
    if not found or (not near_enough and time.monotonic() < deadline):
        whole = solve(0.0, most, 1.0)
        if whole.status == _INFEASIBLE:
            return None
        found += [] if whole.x is None else [whole.x]
        bound = np.inf if whole.success and not tolerance else max(bound, whole.mip_dual_bound or 0.0)
    if not found:
        raise LimitError("no cover of shifts was found in the time allowed: split the file by dates.")
    best = np.round(found)[np.argmin(np.round(found) @ costs)]
    cost = float(costs @ best)
    return Incumbent(best.astype(np.int64), cost, cost if bound > cost - _ROUNDOFF else float(bound))
