"""Give a pool's rates, and solve the number present as a birth-death chain in which retries are a steady stream.

This is exact when nobody retries. Otherwise it is the fixed-point estimate that starts exact solvers off.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dimension.errors import LimitError
from dimension.markov.compiled import Floats, kernel

UNLIMITED = 2**60
MAX_PRESENT = 20_000_000
STEPS = np.array([(0, 1), (0, 1), (0, -1), (1, -1), (1, 0), (-1, 1), (-1, 0)])
"""Each move's (change of orbit, change of n), in the order of the names below."""
ENTER, HAND_OVER, LEAVE, LEAVE_FOR_ORBIT, REFUSED_TO_REDIAL, RETRY, GIVE_UP = range(len(STEPS))
# numba dispatches faster on a plain tuple.
_PlainRates = tuple[
    float, float, float, float, float, float, float, int, int, int, int, Floats, Floats, float
]
Features = Callable[[int, int], Floats]
"""Given the first and last n, a row of features for each n. Feature 0 is 1, and none is below zero."""


class Rates(NamedTuple):
    """These rates describe call centers and cells in one form. n counts the customers in service or in the queue."""

    arrival: float
    """Fresh calls, which enter while n < open, as retries do. With `sources`, their rate when all are idle."""
    handover: float
    """Calls that enter while n < top and never retry."""
    service: float
    hang_up: float
    """The rate at which each waiting customer leaves."""
    redial: float
    """The chance of joining the orbit after a hang-up or a refused fresh call."""
    redial_again: float
    """The chance of staying in the orbit after a refused retry."""
    retrial: float
    servers: int
    open: int
    top: int
    sources: int = 0
    """If not zero, fresh calls come at arrival * max(1 - (n + orbit) / sources, 0)."""
    completions: Floats = np.empty(0)
    """If not empty, (servers + 1,): the rate at which service ends with n in service, in place of n * service."""
    refusals: Floats = np.empty(0)
    """If not empty, the chance that a fresh call or a retry is refused at each of the last n, up to 1 at `open`."""
    reconnect: float = 0.0
    """The chance of joining the orbit after service."""

    def refusing_from(self) -> int:
        """Return the least n at which a fresh call may be refused."""
        return self.open - max(len(self.refusals) - 1, 0)

    def moves(self, first: int, last: int) -> Floats:
        """Return m, of shape (2, moves, last - first + 1): each of STEPS has the rate max(m[0] + orbit * m[1], 0)."""
        return _moves(self[:], first, last)


def occupancy_law(rates: Rates, offered: float | None, depth: float = 1e-18) -> tuple[int, Floats, float]:
    """Return the least n that matters, the law of n from there, and `arrival` plus the rate of retries.

    With `offered` None, that rate is the one at which retries balance the failed attempts (Cohen, 1957).
    The law goes down to `depth` times its peak, and up to `depth` times its peak among states where calls fail.
    """
    plain, retries = rates[:], 0.0 if offered is None else max(offered - rates.arrival, 0.0)
    earlier = earlier_gap = low = 0.0
    high = rates.sources * rates.retrial if rates.sources else math.inf
    for turn in range(100):
        first, law, repeated = _stationary(plain, retries, depth)
        if not len(law):
            raise LimitError(
                f"the queue would hold more than {MAX_PRESENT:,} calls: add servers, or limit patience or places."
            )
        gap = repeated - retries
        if offered is not None or turn == 99 or abs(gap) <= 1e-5 * retries + 1e-14 * rates.arrival:
            break
        low, high = (retries, high) if gap > 0 else (low, retries)
        slope = (earlier_gap - gap) / (retries - earlier) if turn and retries != earlier else 1.0
        earlier, earlier_gap = retries, gap
        retries += gap / slope if slope > 0 else gap
        if not low < retries < high:
            retries = (low + high) / 2 if high < math.inf else 2 * low
    return first, law, rates.arrival + retries


@kernel
def _moves(rates: _PlainRates, first: int, last: int) -> Floats:
    arrival, handover, service, hang_up, redial, again, retrial = rates[:7]
    servers, open_below, top, sources, table, chances, reconnect = rates[7:]
    moves = np.zeros((2, len(STEPS), last - first + 1))
    per_source, refusing = arrival / sources if sources else 0.0, open_below - len(chances) + 1
    for k in range(last - first + 1):
        n = first + k
        hanging, busy = max(n - servers, 0) * hang_up, min(n, servers)
        fresh = per_source * (sources - n) if sources else arrival
        refused = 1.0 if n >= open_below else chances[n - refusing] if n >= refusing else 0.0
        moves[0, ENTER, k], moves[1, ENTER, k] = (1 - refused) * fresh, (refused - 1) * per_source
        moves[0, HAND_OVER, k] = handover if n < top else 0.0
        ending = table[busy] if len(table) else busy * service
        moves[0, LEAVE, k] = (1 - reconnect) * ending + (1 - redial) * hanging
        moves[0, LEAVE_FOR_ORBIT, k] = reconnect * ending + redial * hanging
        moves[0, REFUSED_TO_REDIAL, k] = refused * redial * fresh
        moves[1, REFUSED_TO_REDIAL, k] = -refused * redial * per_source
        moves[1, RETRY, k], moves[1, GIVE_UP, k] = (1 - refused) * retrial, refused * (1 - again) * retrial
    return moves


@kernel
def _stationary(rates: _PlainRates, retries: float, depth: float) -> tuple[int, Floats, float]:
    """Return the first n kept, the law from there, (states,), and the rate at which the orbit is joined.

    By detailed balance, p[n] death[n] = p[n-1] birth[n-1], with birth[n] = handover + the fresh calls and retries that
    are not refused, and death[n] = the rate of service + max(n - servers, 0) hang_up. Past MAX_PRESENT it is empty.
    """
    arrival, handover, service, hang_up, redial, again, retrial = rates[:7]
    servers, open_below, top, sources, table, chances, reconnect = rates[7:]
    uneven, refusing = len(table) + len(chances) > 0, open_below - len(chances) + 1
    slowing = arrival / sources if sources else 0.0
    calling = arrival - (slowing * retries / retrial if retries else 0.0)
    inflow = max(calling, 0.0) + retries + handover
    spare = inflow - (table[servers] if len(table) else servers * service) - slowing * servers
    peak = (
        servers + spare / (hang_up + slowing)
        if spare > 0
        else servers
        if uneven
        else inflow / (service + slowing)
    )
    mode = int(min(max(min(peak, open_below), handover / service), top))
    if mode > MAX_PRESENT:
        return 0, np.empty(0), 0.0
    # Uneven rates may give the law several peaks, so it is then scanned to its start, in logarithms.
    first, n, weight, lowest, log_weight = mode, mode, 1.0, 1.0, 0.0
    while n and (uneven or weight > depth):
        busy = min(n, servers)
        death = (table[busy] if len(table) else busy * service) + (n - busy) * hang_up
        n -= 1
        refused = 1.0 if n >= open_below else chances[n - refusing] if n >= refusing else 0.0
        birth = handover + (1 - refused) * (max(calling - slowing * n, 0.0) + retries)
        matters = weight > depth
        if uneven:
            log_weight = min(log_weight + math.log(death / max(birth, 1e-300)), 0.0)
        weight = math.exp(log_weight) if uneven else weight * (death / birth)
        if matters or weight > depth:
            first, lowest = n, weight
    # Go deeper where there is a top, since blocking and dropping are its probability.
    floor = depth * (1.0 if top == UNLIMITED else 1e-280 if top == servers else depth)
    law, n, weight = np.empty(2 * (mode - first) + 256), first, max(lowest, 1e-300)
    failing = total = repeated = 0.0
    underflows, busy = 0, min(first, servers)
    while True:
        if n - first == len(law):
            shorter, law = law, np.empty(2 * len(law))
            for k in range(len(shorter)):
                law[k] = shorter[k]
        kept = law[n - first] = 0.0 if underflows else weight
        fresh = max(calling - slowing * n, 0.0)
        refused = 1.0 if n >= open_below else chances[n - refusing] if n >= refusing else 0.0
        total += kept
        repeated += kept * (redial * (n - busy) * hang_up + refused * (redial * fresh + again * retries))
        if reconnect:
            repeated += kept * reconnect * (table[busy] if len(table) else busy * service)
        failing = max(failing, kept) if n >= min(servers, open_below) else 0.0
        if n == top or (n > mode and kept <= max(floor * failing, 1e-290)):
            break
        if n > MAX_PRESENT:
            return 0, np.empty(0), 0.0
        n += 1
        busy = min(n, servers)
        death = (table[busy] if len(table) else busy * service) + (n - busy) * hang_up
        weight *= (handover + (1 - refused) * (fresh + retries)) / death
        if uneven and weight < 1e-250:
            weight, underflows = weight * 1e100, underflows + 1
        elif underflows and weight > 1e-150:
            weight, underflows = weight * 1e-100, underflows - 1
    for k in range(n - first + 1):
        law[k] /= total
    return first, law[: n - first + 1], repeated / total
