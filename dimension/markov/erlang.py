"""Compute Erlang's classical formulas, which assume that nobody tries again."""

import numpy as np
from numba.extending import register_jitable

from dimension.markov.compiled import Floats, Ints, kernel


def erlang_b(servers: int, erlangs: float) -> float:
    """Return the chance that all servers are busy when blocked calls vanish."""
    if not erlangs:
        return 0.0 if servers else 1.0
    # Each term is a state's weight over the full state's. They fall fast below the offered load.
    term = total = 1.0
    for busy in range(servers, 0, -1):
        term *= busy / erlangs
        total += term
        if term <= 5e-17 * total:  # below half the total's last digit, or the total is infinite
            break
    return 1 / total


register_jitable(erlang_b)


@kernel
def erlang_b_by_row(servers: Ints, erlangs: Floats) -> Floats:
    """Return `erlang_b` of each entry. All arrays are (rows,)."""
    blocking = np.empty(len(servers))
    for row in range(len(servers)):
        blocking[row] = erlang_b(servers[row], erlangs[row])
    return blocking


def erlang_b_servers(erlangs: float, blocking: float) -> int:
    """Return the fewest servers that block at most this share of calls. The share must be above zero."""
    # No fewer can carry the traffic that is not blocked.
    servers = max(int(erlangs * (1 - blocking)), 0)
    blocked = erlang_b(servers, erlangs)
    while blocked > blocking:
        servers += 1
        blocked = erlangs * blocked / (servers + erlangs * blocked)
    return servers


def erlang_c(servers: int, erlangs: float) -> float:
    """Return the chance of waiting when nobody hangs up. The traffic must be below the number of servers."""
    blocking = erlang_b(servers, erlangs)
    return servers * blocking / (servers - erlangs + erlangs * blocking)


def traffic_with_retrials(servers: int, erlangs: float) -> float:
    """Return the Poisson traffic of which Erlang B carries `erlangs`. Very slow retrials add up to that."""
    offered = erlangs
    for _ in range(200):
        overflow = offered * erlang_b(servers - 1, offered)
        admitted = servers / (servers + overflow)
        slope = admitted - (1 - admitted) * (servers - offered * admitted)
        # Carried traffic is concave, so Newton's steps rise to the root without passing it.
        step = (erlangs - offered * admitted) / slope if slope > 0 else 0.0
        if step <= 1e-13 * offered:
            break
        offered += step
    return offered
