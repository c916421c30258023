"""Solve a queue in which callers may take a callback, which waits until no live caller does.

The chain is a level-independent QBD in the callbacks b, with the live queue q as its phase. It moves down only at
q = 0, so its matrix G has rank one and the solution is explicit. While all agents are busy, q is a birth-death chain
with law p, births l and deaths d, and callbacks are taken at the rate u[q]. With C the agents' capacity and
rho = sum(p u) / (C p[0]), no callback waits in the share 1 - rho of the time with q = 0. Balancing b and b^2 gives

    E[b; q] = m p[q] / p[0] + w[q],    w[q + 1] d[q + 1] = w[q] l[q] + sum(p[k] u[k], k > q),    w[0] = 0,
    m C (1 - rho) = sum((p + w) u).

Everything is kept in logarithms, since p[0] and the chance of a long queue may both be tiny.
"""

import math
from typing import NamedTuple

import numpy as np

from dimension.markov import truncation
from dimension.markov.birth_death import LEAVE, MAX_PRESENT, Rates
from dimension.markov.compiled import Floats

_DEPTH, _UNSEEN = -45.0, -650.0  # logarithms of a negligible tail, and of a chance given as zero


class Callbacks(NamedTuple):
    law: Floats
    """The chance of 0, 1, ... calls in service or in the live queue."""
    taking: Floats
    """The chance that a call which finds that many takes a callback."""
    wait: float
    """The mean wait for a callback; zero if none is taken."""


def solved(rates: Rates, callback: float, offered_from: int) -> Callbacks:
    """Solve a stable pool with traffic and no redials. A callback is offered from `offered_from` callers waiting."""
    slots, length = rates.servers, 64
    while True:
        last = min(slots + length, rates.top)
        deaths = rates.moves(0, last)[0, LEAVE]
        taking = callback * (np.arange(last + 1) >= slots + offered_from)
        with np.errstate(divide="ignore"):
            logs = np.append(0.0, np.cumsum(np.log(rates.arrival * (1 - taking[:-1]) / deaths[1:])))
        peak = logs[slots + offered_from :].max(initial=-math.inf)
        if last == rates.top or logs[-1] < max(peak + _DEPTH, logs.max() + _UNSEEN):
            break
        if (length := 4 * length) > MAX_PRESENT:
            raise truncation.too_large(length, MAX_PRESENT)
    kept = np.isfinite(logs)
    logs, deaths, taking, wait = logs[kept], deaths[kept], taking[kept], 0.0
    if taking.any():
        load, wait = _backlog(logs[slots:] - logs[slots], deaths[slots:], rates.arrival * taking[slots:])
        logs[:slots] += math.log1p(-min(load, 1 - 1e-16))
    law = np.exp(logs - logs.max())
    return Callbacks(law / law.sum(), taking, wait)


def _backlog(p: Floats, deaths: Floats, taken: Floats) -> tuple[float, float]:
    """Return rho and the mean wait, by Little's law. p is in logarithms, with p[0] = 0, and deaths[0] is C."""
    total = np.logaddexp.reduce
    with np.errstate(divide="ignore"):
        u = np.log(taken)
    beyond = np.logaddexp.accumulate((p + u)[::-1])[::-1]
    flow, load = beyond[0], math.exp(beyond[0]) / deaths[0]
    w = p + np.append(-np.inf, np.logaddexp.accumulate(beyond[1:] - p[1:] - np.log(deaths[1:])))
    m = np.logaddexp(flow, total(w + u)) - math.log(deaths[0] * max(1 - load, 1e-16))
    return load, math.exp(np.logaddexp(m + total(p), total(w)) - flow)
