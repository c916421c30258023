"""A pool's occupancy as a birth-death chain, with retries as a steady extra stream.

This is exact when nobody retries. Otherwise it is the fixed-point estimate that starts exact solvers off.
"""

import math
from typing import NamedTuple

import numpy as np

from dimension.errors import LimitError
from dimension.solvers.compiled import Floats, kernel

UNLIMITED = 2**60
MAX_PRESENT = 20_000_000


class Rates(NamedTuple):
    """Call centers and cells in one form. n counts the customers in service or in the queue."""

    arrival: float
    """Fresh calls, which enter while n < open, as retries do."""
    handover: float
    """Calls that enter while n < top and never retry."""
    service: float
    hang_up: float
    """The rate at which each waiting customer leaves."""
    redial: float
    retrial: float
    servers: int
    open: int
    top: int


def occupancy_law(rates: Rates, offered: float | None, depth: float = 1e-18) -> tuple[int, Floats, float]:
    """The least n that matters, the law of n from there, and the rate of attempts.

    With `offered` None, that rate is the one at which retries balance the failed attempts. The law
    goes down to `depth` times its peak, and up to `depth` times its peak among states where calls fail.
    """
    first, law, attempts = _balanced(*rates[:5], *rates[6:], -1.0 if offered is None else offered, depth)
    if not len(law):
        raise LimitError(
            f"the queue would hold more than {MAX_PRESENT:,} calls: add servers, or limit patience or places."
        )
    return first, law, attempts


@kernel
def _law(
    offered: float,
    handover: float,
    service: float,
    hang_up: float,
    servers: int,
    open_below: int,
    top: int,
    depth: float,
) -> tuple[int, Floats]:
    inflow, capacity = offered + handover, servers * service
    likeliest = inflow / service
    if inflow > capacity:
        likeliest = servers + (inflow - capacity) / hang_up if hang_up else math.inf
    mode = int(min(max(min(likeliest, open_below), handover / service), top))
    if mode > MAX_PRESENT:
        return 0, np.empty(0)
    first, weight = mode, 1.0
    while first and weight > depth:
        outflow = min(first, servers) * service + max(first - servers, 0) * hang_up
        weight *= outflow / (inflow if first <= open_below else handover)
        first -= 1
    lowest = max(weight, 1e-300)
    law, total = np.empty(0), 0.0
    for _ in range(2):
        # The first pass finds the length, and the second fills it in.
        n, weight, failing, total = first, lowest, 0.0, 0.0
        while True:
            if len(law):
                law[n - first] = weight
            total += weight
            if n >= min(servers, open_below):
                failing = max(failing, weight)
            # A top that is rare but not vanishing is kept, for the measures that count it.
            floor = depth * failing * (1.0 if top == UNLIMITED else 1e-280 if top == servers else depth)
            if n == top or (n > mode and weight <= max(floor, 1e-290)):
                break
            if n > MAX_PRESENT:
                return 0, np.empty(0)
            n += 1
            outflow = min(n, servers) * service + max(n - servers, 0) * hang_up
            weight *= (inflow if n <= open_below else handover) / outflow
        if not len(law):
            law = np.empty(n - first + 1)
    for k in range(len(law)):
        law[k] /= total
    return first, law


@kernel
def _balanced(
    arrival: float,
    handover: float,
    service: float,
    hang_up: float,
    redial: float,
    servers: int,
    open_below: int,
    top: int,
    offered: float,
    depth: float,
) -> tuple[int, Floats, float]:
    attempts = arrival if offered < 0 else offered
    earlier = earlier_gap = 0.0
    for turn in range(100):
        first, law = _law(attempts, handover, service, hang_up, servers, open_below, top, depth)
        failed = 0.0
        for n in range(max(first, min(servers, open_below)), first + len(law)):
            failed += law[n - first] * (
                max(n - servers, 0) * hang_up + (attempts if n >= open_below else 0.0)
            )
        gap = arrival + redial * failed - attempts
        if offered >= 0 or turn == 99 or gap <= 1e-5 * (attempts - arrival) + 1e-14 * attempts:
            return first, law, attempts
        # The gap is convex and falls, so secant steps rise to its root.
        step = gap * (attempts - earlier) / (earlier_gap - gap) if earlier_gap > gap else gap
        earlier, earlier_gap, attempts = attempts, gap, attempts + step
    return 0, np.empty(0), attempts
