"""Solve streams by the Kaufman-Roberts recursion, with redials taken for further Poisson traffic."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dimension.errors import UnstableError
from dimension.markov import kaufman_roberts
from dimension.markov.truncation import ROUNDING
from dimension.models.streams import Stream

_MOST_TURNS = 300


class StreamOutcome(NamedTuple):
    """These are the measures of one stream."""

    rate: float
    """First attempts in a unit of time."""
    blocking: float
    lost: float
    mean_orbit: float
    held: float
    """The mean number of units that its calls hold."""


class Outcomes(NamedTuple):
    streams: Sequence[StreamOutcome]
    method: Mapping[str, object]


def has_product_form(streams: Sequence[Stream]) -> bool:
    """Tell whether the recursion is exact. A guard that all calls share only takes away capacity."""
    active = [stream for stream in streams if stream.peak_rate]
    guards = {request.guard for stream in active for request in stream.requests}
    return len(guards) <= 1 and not any(stream.retries or stream.sources is not None for stream in active)


def by_recursion(capacity: int, streams: Sequence[Stream]) -> Outcomes:
    """Solve attempts = rate (1 + redial B / (1 - redial_again B)) for each stream's blocking B at those attempts."""
    owner = np.array([k for k, stream in enumerate(streams) for _ in stream.requests])
    shares, units, guards = map(
        np.array, zip(*(d for stream in streams for d in stream.requests), strict=True)
    )
    rate, speed, redial, again = np.array(
        [(each.peak_rate, each.service_rate, each.redial, each.redial_again) for each in streams]
    ).T
    attempts = rate
    for _ in range(_MOST_TURNS):
        loads = shares * (attempts / speed)[owner]
        refused = kaufman_roberts.blocking(loads, units, guards, capacity)
        blocking = np.minimum(np.bincount(owner, shares * refused), 1.0)
        repeats = redial * blocking / np.maximum(1 - again * blocking, 1e-300)
        earlier, attempts = attempts, rate * (1 + repeats)
        if (repeats[rate > 0] > 1e6).any():
            raise UnstableError(
                "the system is overloaded: redials pile up. Add capacity or lower the traffic."
            )
        if (abs(attempts - earlier) <= 1e-10 * attempts).all():
            break
    lost = blocking * (1 - redial + (1 - again) * repeats)
    orbits = rate * repeats / np.array([stream.retrial_rate or 1.0 for stream in streams])
    held = np.bincount(owner, loads * units * (1 - refused))
    method: dict[str, object] = {"name": "Roberts' approximation, with redials taken for Poisson traffic"}
    if has_product_form(streams):
        method = {"name": "Kaufman-Roberts recursion", "estimated_error": ROUNDING * (10 + capacity / 100)}
    rows = np.column_stack((rate, blocking, np.minimum(lost, 1.0), orbits, held)).tolist()
    return Outcomes([StreamOutcome(*row) for row in rows], method | {"states": capacity + 1})
