"""The servers and the arrival phase: all of the state but the orbit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from dimension.models import matrices
from dimension.models.bmap import Bmap
from dimension.solvers.bmap.counts import Counts, PhaseType, Sparse, off_diagonal, ways
from dimension.solvers.compiled import Floats, Ints

_STEEPEST_DECAY = 5.0


@dataclass(frozen=True)
class System:
    """A model as arrays, with the sizes that can be known before anything is built."""

    servers: int
    arrivals: Floats
    """D0, D1, ... along the first axis."""
    service: PhaseType
    retrial: PhaseType
    retrial_rate: float

    @classmethod
    def of(cls, model: Bmap) -> "System":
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
        """States of the facility with at most this many servers busy."""
        return self.arrival_phases * ways(min(busy, self.servers), self.service.phases)

    @property
    def states(self) -> int:
        return self.states_up_to(self.servers)

    @property
    def full_states(self) -> int:
        return self.states - self.states_up_to(self.servers - 1)

    @property
    def landings(self) -> int:
        """Where a batch that overflows can lead: how many join the orbit, by the all-busy state."""
        return self.largest_batch * self.full_states

    @cached_property
    def phase_shares(self) -> Floats:
        return np.array(matrices.phase_shares(self.arrivals.sum(axis=0).tolist()))

    @cached_property
    def decay(self) -> float:
        """The s for which the chance of an orbit of j falls like exp(-s j) in the end.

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


def _kron(left: Sparse, right: Floats) -> Sparse:
    return Sparse(sparse.kron(left, Sparse(right), format="csr"))


class Facility:
    """Transitions between the states (count of servers by phase, arrival phase), fewest busy first."""

    def __init__(self, system: System) -> None:
        self.system = system
        servers, phases = Counts(system.service, system.servers), system.arrival_phases
        self.busy: Ints = np.repeat(servers.total, phases)
        self.admit = _kron(servers.join, np.eye(phases))
        """Where a successful retrial leads."""
        local = _kron(servers.move + servers.leave, np.eye(phases))
        started = Sparse(sparse.eye_array(servers.size))
        first_full, overflows = servers.starts[system.servers], []
        for admitted in range(min(system.servers, system.largest_batch) + 1):
            local = local + _kron(started, system.arrivals[admitted])
            overflows.append(self._overflow(started[:, first_full:], system.arrivals[admitted + 1 :]))
            started = started @ servers.join
        self.local = off_diagonal(local)
        """The rates of all that leaves the orbit as it is."""
        self.overflow: Sparse = sum(overflows[1:], overflows[0])
        """The rates from each state to each landing."""

    def _overflow(self, filling: Sparse, batches: Floats) -> Sparse:
        """Batches that fill the servers as `filling` says, and leave one, two, ... customers over."""
        system, filled = self.system, filling.tocoo()
        over, source, target = np.nonzero(batches)
        rows = filled.row[:, None] * system.arrival_phases + source
        columns = filled.col[:, None] * system.arrival_phases + target + over * system.full_states
        rates = filled.data[:, None] * batches[over, source, target]
        shape = (system.states, system.landings)
        return Sparse((rates.ravel(), (rows.ravel(), columns.ravel())), shape=shape)

    def by_busy(self, levels: Floats) -> Floats:
        """Chances by [orbit, state] summed to [orbit, busy servers, arrival phase]."""
        phases = self.system.arrival_phases
        starts = np.searchsorted(self.busy[::phases], np.arange(self.system.servers + 1))
        return np.add.reduceat(levels.reshape(len(levels), -1, phases), starts, axis=1)
