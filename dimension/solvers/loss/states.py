"""List the states of a loss system, and the rates between them.

A state counts the calls of each kind in progress, and the customers in each orbit. Calls of one width and
one mean length are of one kind, unless they come from a population that has to be counted.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from dimension.errors import LimitError
from dimension.markov.compiled import Floats, Ints
from dimension.models.streams import Request, Stream

MAX_STATES = 600_000


class Kind(NamedTuple):
    units: int
    service_rate: float
    population: int | None
    """The position of the stream whose sources make these calls."""


def too_many_states() -> LimitError:
    return LimitError(
        f"the whole chain has more than {MAX_STATES:,} states: use --solver simulation or --solver approximation."
    )


class StateSpace:
    """This lists every state that can be reached with each stream's orbit at most `longest[stream]`."""

    def __init__(self, capacity: int, streams: Sequence[Stream], longest: Mapping[int, int]) -> None:
        self.capacity, self.streams, self.longest = capacity, streams, longest
        guards: dict[Kind, int] = {}
        for k, stream in enumerate(streams):
            for request in stream.requests if stream.peak_rate else ():
                kind = self.kind(k, request)
                guards[kind] = min(guards.get(kind, request.guard), request.guard)
        # A state can be reached exactly if it can be filled in this order, the largest guard first.
        self.kinds = sorted(guards, key=lambda kind: -guards[kind])
        self.counts: Ints = np.zeros((0, 1), np.int64)
        """(kinds + orbits, states), in lexicographic order of the states."""
        for kind in self.kinds:
            self._extend(np.maximum(capacity - guards[kind] - self.held(), 0) // kind.units, kind.population)
        for k, most in longest.items():
            self._extend(np.full(self.size, most), k)
        self.free = capacity - self.held()
        self.extents: list[int] = (self.counts.max(axis=1, initial=0) + 1).tolist()
        if math.prod(self.extents) >= 2**62:
            raise too_many_states()
        self._strides = [math.prod(self.extents[axis + 1 :]) for axis in range(len(self.extents))]
        self._codes = np.array(self._strides, np.int64) @ self.counts

    @property
    def size(self) -> int:
        return int(self.counts.shape[1])

    def kind(self, k: int, request: Request) -> Kind:
        return Kind(
            request.units, self.streams[k].service_rate, None if self.streams[k].sources is None else k
        )

    def held(self) -> Ints:
        widths = [kind.units for kind in self.kinds[: len(self.counts)]]
        return np.array(widths, np.int64) @ self.counts[: len(widths)]

    def _calls_of(self, k: int) -> Ints:
        own = [axis for axis, kind in enumerate(self.kinds[: len(self.counts)]) if kind.population == k]
        return np.asarray(self.counts[own].sum(axis=0))

    def _extend(self, most: Ints, k: int | None) -> None:
        if k is not None and (sources := self.streams[k].sources) is not None:
            most = np.minimum(most, sources - self._calls_of(k))
        ends = np.cumsum(most + 1)
        if ends[-1] > MAX_STATES:
            raise too_many_states()
        values = np.arange(ends[-1]) - np.repeat(ends - most - 1, most + 1)
        self.counts = np.vstack((np.repeat(self.counts, most + 1, axis=1), values))

    def orbit_axis(self, k: int) -> int:
        return len(self.kinds) + list(self.longest).index(k)

    def orbit(self, k: int) -> Ints:
        return self.counts[self.orbit_axis(k)] if k in self.longest else np.zeros(self.size, np.int64)

    def callers(self, k: int) -> Floats:
        """Return, for each state, a stream's rate of first attempts divided by its `rate`."""
        sources = self.streams[k].sources
        return np.ones(self.size) if sources is None else 1.0 * (sources - self._calls_of(k) - self.orbit(k))

    def fits(self, request: Request) -> NDArray[np.bool_]:
        return self.free >= request.units + request.guard

    def refused(self, k: int) -> Floats:
        """Return, for each state, the chance that an attempt of a stream is refused."""
        return np.asarray(sum(request.share * ~self.fits(request) for request in self.streams[k].requests))

    def _moves(self) -> Iterator[tuple[int, Floats]]:
        """Yield each move's change to a state's code, and its rate from every state."""
        for axis, kind in enumerate(self.kinds):
            yield -self._strides[axis], kind.service_rate * self.counts[axis]
        for k, stream in enumerate(self.streams):
            fresh, retries = stream.rate * self.callers(k), stream.retrial_rate * self.orbit(k)
            leave = -self._strides[self.orbit_axis(k)] if k in self.longest else 0
            for request in stream.requests if stream.peak_rate else ():
                enter = self._strides[self.kinds.index(self.kind(k, request))]
                admitted = request.share * self.fits(request)
                yield enter, fresh * admitted
                yield enter + leave, retries * admitted
            if leave:
                refused = self.refused(k)
                yield -leave, stream.redial * fresh * refused * (self.orbit(k) < self.longest[k])
                yield leave, (1 - stream.redial_again) * retries * refused

    def inflow(self) -> sparse.csr_array:
        """Return the generator transposed, without its diagonal."""
        sources, targets, rates = [], [], []
        for step, rate in self._moves():
            sources.append(where := np.flatnonzero(rate))
            targets.append(np.searchsorted(self._codes, self._codes[where] + step))
            rates.append(rate[where])
        places = np.concatenate(targets), np.concatenate(sources)
        return sparse.csr_array((np.concatenate(rates), places), shape=(self.size, self.size))
