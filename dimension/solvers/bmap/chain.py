"""Solve the levels 0 to K as one sparse chain, with the levels above censored.

A node is a count of the orbit by phase, and a state is a node with a state of the facility. Two kinds of
auxiliary (vanishing) state keep the matrix sparse. They only relay flow, so dropping them afterwards leaves the law of
the rest exact:

- A batch joins the orbit one customer at a time, through states that count those still to join.
- Flow that rises past K gathers by entry state, moves to the state in which it comes back, and from there
  draws the phases of the K customers afresh.
"""

from typing import TypeVar

import numpy as np
from scipy import sparse

from dimension.errors import LimitError
from dimension.markov import TOLERANCE, multilevel, sparse_chain
from dimension.markov.compiled import Floats, Ints
from dimension.solvers.bmap.counts import PhaseCounts, Sparse, off_diagonal
from dimension.solvers.bmap.facility import Facility, Parameters

Term = tuple[Sparse, Sparse]
Vector = TypeVar("Vector", Floats, Ints)

_WIDE_NODE = 150  # With more states in a node, the chain of levels is lumped over the service phases too.


def node_width(system: Parameters) -> int:
    """Count the states of one node, auxiliary ones included."""
    return system.states + system.entry_states - system.full_states


def most_boxes(system: Parameters) -> int:
    """Limit the groups of nodes in the coarse chain, whose factors fill in faster with each retrial phase."""
    unknowns = {2: 60_000, 3: 6_000}.get(system.retrial.phases, 2_500)
    return max(unknowns // system.arrival_phases, 50)


def _placed(block: Sparse, shape: tuple[int, int], row: int = 0, column: int = 0) -> Sparse:
    entries = block.tocoo()
    return Sparse((entries.data, (entries.row + row, entries.col + column)), shape=shape)


def _identity(size: int) -> Sparse:
    return Sparse(sparse.eye_array(size))


def _incoming(matrices: list[Sparse]) -> sparse_chain.Rows:
    stacked = Sparse(sparse.vstack([matrix.T.tocsr() for matrix in matrices], format="csr"))
    return stacked.indptr.astype(np.uint32), stacked.indices.astype(np.uint32), stacked.data


class NodeRates:
    """These are the rates within a node and on leaving it: the facility's factor of each Kronecker term."""

    def __init__(self, facility: Facility) -> None:
        self.system = system = facility.system
        states, full, width = system.states, system.full_states, node_width(system)
        square = (width, width)
        self.speed = float((facility.local.sum(axis=1) + facility.overflow.sum(axis=1))[-full:].mean())
        """The rate of leaving an auxiliary state. It is arbitrary; a typical rate keeps the scaling good."""
        relay = _placed(_identity(width - states) * self.speed, (width, system.entry_states), states)
        self.rise = _placed(facility.overflow, (width, system.entry_states)) + relay
        waiting = 1 + np.arange(width - states) // full
        self.customers: Ints = np.concatenate([facility.busy, system.servers + waiting])
        """The busy servers of each state, plus those of a batch who have yet to join the orbit."""
        self.factors = [
            _placed(facility.local, square),
            _placed(_identity(states), square),
            _placed(_identity(full), square, states - full, states - full),
            _placed(facility.admit, square),
            _placed(self.rise, square, 0, states - full),
        ]


class CensoredChain:
    """This is the chain of levels 0 to K. Flow past K comes back by `returns`, with phases drawn from `redraw`."""

    def __init__(self, rates: NodeRates, orbit: PhaseCounts, returns: Floats, redraw: Floats) -> None:
        system = rates.system
        self.system, self.orbit, self._rates = system, orbit, rates
        self.width = node_width(system)
        self.in_nodes = orbit.size * self.width
        self.size = self.in_nodes + system.entry_states + system.states
        failed_retrial = off_diagonal(orbit.leave @ orbit.join)
        outer = [_identity(orbit.size), orbit.move, failed_retrial, orbit.leave, orbit.join]
        self._assemble(list(zip(outer, rates.factors, strict=True)), self._censored_rates(returns, redraw))

    def _censored_rates(self, returns: Floats, redraw: Floats) -> Sparse:
        system, speed, square = self.system, self._rates.speed, (self.size, self.size)
        top = int(self.orbit.starts[-2])
        drawn = self.orbit.drawn(redraw)[top:]
        drawn[drawn < 1e-40] = 0.0
        gather = Sparse(sparse.kron(np.ones((len(drawn), 1)), self._rates.rise, format="csr"))
        same_state = sparse.eye_array(system.states, self.width)
        scatter = Sparse(sparse.kron(Sparse(speed * drawn[None, :]), same_state, format="csr"))
        back = self.in_nodes + system.entry_states
        return Sparse(
            _placed(gather, square, top * self.width, self.in_nodes)
            + _placed(Sparse(speed * returns.T), square, self.in_nodes, back)
            + _placed(scatter, square, back, top * self.width)
        )

    def _assemble(self, terms: list[Term], extra: Sparse) -> None:
        outer, inner = (_incoming([term[side] for term in terms]) for side in (0, 1))
        extra_rows = _incoming([extra])
        lengths = np.diff(extra_rows[0])
        by_node, by_state = (np.diff(rows[0]).reshape(len(terms), -1) for rows in (outer, inner))
        lengths[: self.in_nodes] += (by_node.T @ by_state).ravel()
        starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.uint32)
        self.inflow = (starts, np.empty(starts[-1], np.uint32), np.empty(starts[-1]))
        sparse_chain.fill_kronecker(len(terms), outer, inner, extra_rows, self.inflow)
        leaving, acting = (np.array([term[side].sum(axis=1) for term in terms]) for side in (0, 1))
        self.outflow: Floats = extra.sum(axis=1)
        self.outflow[: self.in_nodes] += (leaving.T @ acting).ravel()

    def by_node(self, x: Vector) -> Vector:
        """View a vector as [node, state]."""
        return x[: self.in_nodes].reshape(self.orbit.size, self.width)

    def by_level(self, x: Floats) -> Floats:
        """Sum a vector to [level, state of the facility], leaving out the auxiliary states."""
        return np.add.reduceat(self.by_node(x)[:, : self.system.states], self.orbit.starts[:-1])

    def stationary(self, guess: Floats, fits_block_solves: bool) -> tuple[Floats, float]:
        """Return the stationary law and its estimated relative error, which is within the tolerance.

        Point Gauss-Seidel suits most systems. If it is slow and memory allows, block solves are added.
        """
        chain = multilevel.SparseChain(self.inflow, self.outflow, self.strata(), self.system.servers + 1)
        by_level = self.without_phases() if self.width <= _WIDE_NODE else self.without_any_phases()
        lumps = [self.without_servers(), by_level]
        x, error = multilevel.stationary(chain, guess, lumps, [], 30 if fits_block_solves else 2)
        if fits_block_solves and not error <= TOLERANCE:
            lumps[1] = self.without_phases()
            x, error = multilevel.stationary(chain, guess, lumps, [self.nodes(), lumps[1]], 2)
        if error <= TOLERANCE:
            return x, error
        remedy = "bring the fastest and slowest rates closer" if fits_block_solves else "raise --max-memory"
        raise LimitError(
            f"the iteration at threshold {self.orbit.total[-1]} did not converge to {TOLERANCE:g}: "
            f"{remedy}, lower threshold, or use `dimension simulate`."
        )

    def strata(self) -> Ints:
        """Return the stratum of each state: the busy servers while the orbit is empty, then its size.

        At a light load each stratum is far rarer than the last. The auxiliary states above K count as K.
        """
        servers = self.system.servers
        steps = np.full(self.size, servers + self.orbit.total[-1])
        self.by_node(steps)[:] = servers + self.orbit.total[:, None]
        steps[: self.width] = np.minimum(self._rates.customers, servers)
        return steps

    def _groups(self, of_node: Ints, of_state: Ints, above: Ints) -> Ints:
        inside = (of_node[:, None] * (of_state.max() + 1) + of_state).ravel()
        return np.concatenate([inside, inside.max() + 1 + above])

    def without_phases(self) -> Ints:
        """Return the group of each state when the orbit's phases are forgotten."""
        return self._groups(self.orbit.total, np.arange(self.width), np.arange(self.size - self.in_nodes))

    def without_any_phases(self) -> Ints:
        """Return the group of each state when the servers' phases are forgotten too."""
        system, customers, phases = self.system, self._rates.customers, self.system.arrival_phases
        of_state = customers * phases + np.arange(self.width) % phases
        landed = of_state[-system.entry_states :] - system.servers * phases
        above = np.concatenate([landed, landed.max() + 1 + of_state[: system.states]])
        return self._groups(self.orbit.total, of_state, above)

    def nodes(self) -> Ints:
        """Return the node of each state; each auxiliary state above K is one of its own."""
        above = np.arange(self.size - self.in_nodes)
        return self._groups(np.arange(self.orbit.size), np.zeros(self.width, np.int64), above)

    def without_servers(self) -> Ints:
        """Return the group of each state when the servers are forgotten. Too many nodes are merged into boxes."""
        phases, boxes, side = self.system.arrival_phases, np.arange(self.orbit.size), 1
        while boxes.max() >= most_boxes(self.system):
            side += 1
            boxes = np.unique(self.orbit.counts // side, axis=0, return_inverse=True)[1].ravel()
        above = np.arange(self.size - self.in_nodes) % phases
        return self._groups(boxes, np.arange(self.width) % phases, above)
