"""Approximate calls of one or two units and one mean length by a chain of (orbit size, units held).

The whole chain also counts the narrow calls. Here, with n units held, their mean number is taken from the product
form q: E[narrow | n] = a q[n-1] / q[n], for their attempted traffic a. That is exact without redials and guards.
"""

from collections.abc import Sequence

import numpy as np

from dimension.markov import truncation
from dimension.markov.compiled import Floats
from dimension.markov.qbd import Qbd
from dimension.models.streams import Stream
from dimension.solvers.loss.recursion import Outcomes, StreamOutcome

_NAME = "approximation by the half channels in use"
_PASSES = 2


def _narrow_calls(capacity: int, narrow: float, wide: float) -> Floats:
    """Return E[narrow | n] for each n, from the ratio q[n-1] / q[n] = n / (narrow + 2 wide q[n-2] / q[n-1])."""
    means, ratio = [0.0], 0.0
    for held in range(1, capacity + 1):
        ratio = held / (narrow + 2 * wide * ratio)
        means.append(narrow * ratio)
    return np.array(means)


def _admitted(stream: Stream, capacity: int) -> Floats:
    """Return, by the units held, the chances that an attempt takes one unit and two: (capacity + 1, 2)."""
    chances = np.zeros((capacity + 1, 2))
    for request in stream.requests:
        chances[: max(capacity + 1 - request.units - request.guard, 0), request.units - 1] = request.share
    return chances


def by_occupancy(capacity: int, streams: Sequence[Stream]) -> Outcomes:
    """Solve `streams`, which are a cell's new calls and handovers. Some of their calls must be narrow."""
    new, handed = streams
    enters, hands_over = _admitted(new, capacity), _admitted(handed, capacity)
    if not handed.rate:
        # Without handovers the guard is never used, and the elimination needs its last state to be reached.
        capacity -= new.requests[0].guard
        enters, hands_over = enters[: capacity + 1], hands_over[: capacity + 1]
    refused, dropped = (np.maximum(1 - chances.sum(axis=1), 0).round(14) for chances in (enters, hands_over))
    held, tail = np.arange(capacity + 1), int(np.count_nonzero(refused))
    features = np.column_stack(
        (np.ones(capacity + 1), refused, dropped, enters @ (1, 2), hands_over @ (1, 2))
    )
    within, down = np.zeros((2, capacity + 1, 5))
    within[:, 3:] = new.rate * enters + handed.rate * hands_over
    retrial = new.retrial_rate if new.retries else new.service_rate
    down[:, 2], down[:, 3:] = (1 - new.redial_again) * retrial * refused, retrial * enters
    up = np.diag(new.redial * new.rate * refused[-tail:])
    share, retries = new.requests[-1].share, 0.0
    for _ in range(_PASSES if new.retries else 1):
        attempts = (new.rate + retries + handed.rate) / new.service_rate
        narrow = _narrow_calls(capacity, share * attempts, (1 - share) * attempts)
        within[:, 1], within[:, 0] = new.service_rate * narrow, new.service_rate * (held - narrow) / 2
        levels = _solved(Qbd(np.maximum(within, 0), down, up), features, retries / retrial, new.retries)
        over_time, by_orbit = levels.sums.sum(axis=0), levels.sizes() @ levels.sums
        retries = retrial * by_orbit[0]
    lost = (1 - new.redial) * over_time[1] + (1 - new.redial_again) * retrial * by_orbit[1] / (
        new.rate or 1.0
    )
    carried = new.rate * over_time[3] + retrial * by_orbit[3], handed.rate * over_time[4]
    rows = (
        (new.rate, min(over_time[1], 1), min(lost, 1), by_orbit[0], carried[0] / new.service_rate),
        (handed.rate, min(over_time[2], 1), min(over_time[2], 1), 0, carried[1] / new.service_rate),
    )
    return Outcomes(
        [StreamOutcome(*map(float, row)) for row in rows], {"name": _NAME, "states": levels.states}
    )


def _solved(qbd: Qbd, features: Floats, orbit: float, retries: bool) -> truncation.Levels:
    def solve(low: int, high: int) -> tuple[Floats, int]:
        return qbd.sums(features, low, np.zeros(high - low + 1))

    return truncation.solve_adaptively(solve, truncation.window_around(orbit, 24 if retries else 2))
