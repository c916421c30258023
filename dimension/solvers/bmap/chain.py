"""Solve the levels 0 to K as one sparse chain, with the levels above censored.

A node is a count of the orbit by phase, and a state is a node with a state of the facility. Two kinds of
auxiliary (vanishing) state keep the matrix sparse. They only relay flow, so dropping them afterwards leaves the law of
the rest exact:

- A batch joins the orbit one customer at a time, through states that count those still to join.
- Flow that rises past K gathers by entry state in one more node, moves to the state in which it comes back
  in another, and from there draws the phases of the K customers afresh.
"""

from typing import Literal

import numpy as np

from dimension.errors import LimitError
from dimension.markov import TOLERANCE, multilevel
from dimension.markov.compiled import Floats, Ints
from dimension.solvers.bmap.counts import Entries, PhaseCounts, Sparse, joined, off_diagonal
from dimension.solvers.bmap.facility import Facility, Parameters
from dimension.solvers.bmap.kronecker import Factors, LinedChain, listed

_WIDE_NODE = 150  # With more states in a node, the chain of levels is lumped over the service phases too.
_SHORT_LINE = 8  # With fewer nodes to a line, on average, a list of the rates is swept faster.


def node_width(system: Parameters) -> int:
    """Count the states of one node, auxiliary ones included."""
    return system.states + system.entry_states - system.full_states


def most_boxes(system: Parameters) -> int:
    """Limit the groups of nodes in the coarse chain, whose factors fill in faster with each retrial phase."""
    unknowns = {2: 60_000, 3: 6_000}.get(system.retrial.phases, 2_500)
    return max(unknowns // system.arrival_phases, 50)


def _entries(block: Sparse, column: int = 0) -> Entries:
    rows = np.repeat(np.arange(block.shape[0]), np.diff(block.indptr))
    return block.data, rows, block.indices.astype(np.int64) + column


def _diagonal(start: int, stop: int, rate: float = 1.0, shift: int = 0) -> Entries:
    rows = np.arange(start, stop)
    return np.full(len(rows), rate), rows, rows + shift


class NodeRates:
    """These are the rates within a node and on leaving it: the facility's factor of each Kronecker term."""

    def __init__(self, facility: Facility) -> None:
        self.system = system = facility.system
        states, full, width = system.states, system.full_states, node_width(system)
        self.speed = float((facility.local.sum(axis=1) + facility.overflow.sum(axis=1))[-full:].mean())
        """The rate of leaving an auxiliary state. It is arbitrary; a typical rate keeps the scaling good."""
        waiting = 1 + np.arange(width - states) // full
        self.customers: Ints = np.concatenate([facility.busy, system.servers + waiting])
        """The busy servers of each state, plus those of a batch who have yet to join the orbit."""
        relay = _diagonal(states, width, self.speed, -full)
        self.factors = [
            _entries(facility.local),
            _diagonal(0, states),
            _diagonal(states - full, states),
            _entries(facility.admit),
            joined(_entries(facility.overflow, states - full), relay),
        ]

    def coming_back(self, returns: Floats) -> Entries:
        """Return the rates between the two nodes above K. A state that is never entered gets a way out too."""
        unused = self.system.states - self.system.full_states
        states, entries = np.nonzero(returns)
        used = self.speed * returns[states, entries], unused + entries, states
        return joined(_diagonal(0, unused, self.speed), used)


class CensoredChain:
    """This is the chain of levels 0 to K. Flow past K comes back by `returns`, with phases drawn from `redraw`."""

    def __init__(self, rates: NodeRates, orbit: PhaseCounts, returns: Floats, redraw: Floats) -> None:
        self.system, self.orbit, self._rates = rates.system, orbit, rates
        self.width = node_width(self.system)
        factors = [*rates.factors, rates.coming_back(returns), _diagonal(0, self.width, rates.speed)]
        self._factors = Factors(factors, self.width), self._of_nodes(redraw)

    def _of_nodes(self, redraw: Floats) -> Factors:
        orbit, above = self.orbit, self.orbit.size
        top = np.arange(orbit.starts[-2], above)
        drawn = orbit.drawn(redraw)[top]
        likely = drawn >= 1e-40
        factors = [
            _diagonal(0, above),
            _entries(orbit.move),
            _entries(off_diagonal(orbit.leave @ orbit.join)),  # A retrial fails.
            _entries(orbit.leave),
            joined(_entries(orbit.join), (np.ones(len(top)), top, np.full_like(top, above))),
            _diagonal(above, above + 1, shift=1),
            (drawn[likely], np.full_like(top[likely], above + 1), top[likely]),
        ]
        return Factors(factors, above + 2)

    def stationary(self, known: Floats, fits_block_solves: bool) -> tuple[Floats, float]:
        """Return the stationary law and its estimated relative error, which is within the tolerance.

        The law is by [level, state of the facility], and so is `known`, a guess of it. Sweeps suit most systems.
        If they are slow and memory allows, block solves are added.
        """
        orbit, states = self.orbit, self.system.states
        guess = np.zeros((self.width, orbit.size + 2))
        guess[:states, :-2] = known.T[:, orbit.total] * orbit.drawn(self.system.retrial.equilibrium)
        by_level = self._without_phases() if self.width <= _WIDE_NODE else self._without_any_phases()
        lumps = [self._without_servers(), by_level]
        x, error = self._iterated(guess, lumps, [], 30 if fits_block_solves else 2)
        if fits_block_solves and not error <= TOLERANCE:
            lumps[1] = self._without_phases()
            nodes = self._groups(np.arange(orbit.size), np.zeros(self.width, np.int64))
            x, error = self._iterated(guess, lumps, [nodes, lumps[1]], 2)
        if error <= TOLERANCE:
            return np.add.reduceat(x[:states, :-2], orbit.starts[:-1], axis=1).T, error
        remedy = "bring the fastest and slowest rates closer" if fits_block_solves else "raise --max-memory"
        raise LimitError(
            f"the iteration at threshold {orbit.total[-1]} did not converge to {TOLERANCE:g}: "
            f"{remedy}, lower threshold, or use `dimension simulate`."
        )

    def _iterated(
        self, guess: Floats, lumps: list[Ints], blocks: list[Ints], shrink: float
    ) -> tuple[Floats, float]:
        """Do as `multilevel.stationary` does, with every array as [state, node]."""
        orbit, common = self.orbit, self.system.servers + 1
        # Along a line, customers move between the first two phases.
        firsts = np.flatnonzero(orbit.counts[:, 0] == 0)
        order: Literal["C", "F"]
        chain: multilevel.IterableChain
        if blocks or (self.system.retrial.phases > 2 and orbit.size < _SHORT_LINE * len(firsts)):
            order, chain = "F", listed(*self._factors, self._strata().ravel("F"), common)
        else:
            lines = np.append(firsts, orbit.size + np.arange(3))
            order, chain = "C", LinedChain(*self._factors, lines, self._strata().ravel(), common)
        lumps, blocks = ([group.ravel(order) for group in groups] for groups in (lumps, blocks))
        x, error = multilevel.stationary(chain, guess.ravel(order), lumps, blocks, shrink)
        return x.reshape(guess.shape, order=order), error

    def _strata(self) -> Ints:
        """Return the stratum of each state: the busy servers while the orbit is empty, then its size.

        At a light load each stratum is far rarer than the last. The auxiliary states above K count as K.
        """
        servers = self.system.servers
        steps = np.tile(servers + np.pad(self.orbit.total, (0, 2), mode="edge"), (self.width, 1))
        steps[:, 0] = np.minimum(self._rates.customers, servers)
        return steps

    def _groups(self, of_node: Ints, of_state: Ints) -> Ints:
        """Pair the groups of the nodes with those of their states. Each node above K is a group of its own."""
        of_node = np.append(of_node, of_node.max() + np.arange(1, 3))
        return np.asarray(of_state[:, None] + of_node * (of_state.max() + 1))

    def _without_phases(self) -> Ints:
        """Return the group of each state when the orbit's phases are forgotten."""
        return self._groups(self.orbit.total, np.arange(self.width))

    def _without_any_phases(self) -> Ints:
        """Return the group of each state when the servers' phases are forgotten too."""
        phases = self.system.arrival_phases
        return self._groups(self.orbit.total, self._rates.customers * phases + np.arange(self.width) % phases)

    def _without_servers(self) -> Ints:
        """Return the group of each state when the servers are forgotten. Too many nodes are merged into boxes."""
        boxes, side = np.arange(self.orbit.size), 1
        while boxes.max() >= most_boxes(self.system):
            side += 1
            boxes = np.zeros_like(boxes)
            for counts in self.orbit.counts.T // side:
                boxes = np.unique(boxes * (counts.max() + 1) + counts, return_inverse=True)[1]
        return self._groups(boxes, np.arange(self.width) % self.system.arrival_phases)
