"""Describe the facility: the servers and the arrival phase, which are all of the state but the orbit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from dimension.markov.compiled import Floats, Ints
from dimension.models import matrices
from dimension.models.bmap import Bmap
from dimension.solvers.bmap.counts import Entries, PhaseCounts, PhaseType, Sparse, joined, off_diagonal, ways

_STEEPEST_DECAY = 5.0


@dataclass(frozen=True)
class Parameters:
    """This holds a model as arrays, with the sizes that can be known before anything is built."""

    servers: int
    arrivals: Floats
    """D0, D1, ... along the first axis."""
    service: PhaseType
    retrial: PhaseType
    retrial_rate: float

    @classmethod
    def of(cls, model: Bmap) -> "Parameters":
        return cls(
            model.servers,
            np.array(model.scaled_arrivals()),
            PhaseType.of(model.service, model.service_rate),
            PhaseType.of(model.retrial, model.retrial_rate),
            model.retrial_rate,
        )

    @property
    def arrival_phases(self) -> int:
        return int(self.arrivals.shape[1])

    @property
    def largest_batch(self) -> int:
        return len(self.arrivals) - 1

    def states_up_to(self, busy: int) -> int:
        """Count the states of the facility with at most this many servers busy."""
        return self.arrival_phases * ways(min(busy, self.servers), self.service.phases)

    @property
    def states(self) -> int:
        return self.states_up_to(self.servers)

    @property
    def full_states(self) -> int:
        return self.states - self.states_up_to(self.servers - 1)

    @property
    def entry_states(self) -> int:
        """Count the pairs (customers who join the orbit, all-busy state) to which a blocked batch can lead."""
        return self.largest_batch * self.full_states

    @cached_property
    def phase_shares(self) -> Floats:
        return np.array(matrices.phase_shares(self.arrivals.sum(axis=0).tolist()))

    @cached_property
    def decay(self) -> float:
        """Return the s for which the chance of an orbit of j falls like exp(-s j) in the end.

        Far out the servers are always busy, and s is where the growth rates of E exp(s arrivals) and
        E exp(-s services), each the largest eigenvalue of a small matrix, cancel.
        """
        sizes, restart = np.arange(len(self.arrivals)), np.outer(self.service.exits, self.service.initial)

        def growth(s: float) -> float:
            arriving = np.linalg.eigvals(np.tensordot(np.exp(s * sizes), self.arrivals, 1))
            leaving = np.linalg.eigvals(self.service.matrix + np.exp(-s) * restart)
            return float(arriving.real.max() + self.servers * leaving.real.max())

        low, high = 1e-12, min(_STEEPEST_DECAY, 200 / self.largest_batch)
        while high > 1.02 * low:
            middle = (low * high) ** 0.5
            low, high = (middle, high) if growth(middle) < 0 else (low, middle)
        return low


def _kron(left: Sparse, blocks: Floats, least_column: int = 0, stride: int = 0) -> Entries:
    """List the entries of kron(left[:, least_column:], block) for each block, set `stride` columns apart.

    `blocks` is (count, phases, phases).
    """
    kept, phases = left.indices >= least_column, blocks.shape[-1]
    rows = np.repeat(np.arange(len(left.indptr) - 1), np.diff(left.indptr))[kept, None]
    columns = left.indices[kept, None].astype(np.int64) - least_column
    block, source, target = np.nonzero(blocks)
    rates = left.data[kept, None] * blocks[block, source, target]
    return (
        rates.ravel(),
        (rows * phases + source).ravel(),
        (columns * phases + target + block * stride).ravel(),
    )


def _summed(terms: list[Entries], shape: tuple[int, int]) -> Sparse:
    rates, rows, columns = joined(*terms)
    return Sparse((rates, (rows, columns)), shape=shape)


class Facility:
    """This holds the transitions between the states (count of servers by phase, arrival phase), fewest busy first."""

    def __init__(self, system: Parameters) -> None:
        self.system = system
        servers, phases = PhaseCounts(system.service, system.servers), system.arrival_phases
        same, square = np.eye(phases)[None], (system.states, system.states)
        self.busy: Ints = np.repeat(servers.total, phases)
        self.admit = _summed([_kron(servers.join, same)], square)
        """The chance of each state to which a successful retrial leads."""
        local, overflows = [_kron(servers.move, same), _kron(servers.leave, same)], []
        started = Sparse(sparse.eye_array(servers.size, format="csr"))
        first_full = servers.starts[system.servers]
        for admitted in range(min(system.servers, system.largest_batch) + 1):
            started = started @ servers.join if admitted else started
            local.append(_kron(started, system.arrivals[admitted : admitted + 1]))
            # These batches fill the servers, and leave one, two, ... customers over.
            overflows.append(_kron(started, system.arrivals[admitted + 1 :], first_full, system.full_states))
        self.local = off_diagonal(_summed(local, square))
        """The rates of all that leaves the orbit as it is."""
        self.overflow = _summed(overflows, (system.states, system.entry_states))
        """The rates from each state to each entry state."""

    def by_busy(self, levels: Floats) -> Floats:
        """Sum chances by [orbit, state] to [orbit, busy servers, arrival phase]."""
        phases = self.system.arrival_phases
        starts = np.searchsorted(self.busy[::phases], np.arange(self.system.servers + 1))
        return np.add.reduceat(levels.reshape(len(levels), -1, phases), starts, axis=1)
