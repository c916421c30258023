"""Solve a chain exactly if its rates stop depending on its one unlimited variable.

The levels from there on are grouped in blocks as deep as the largest jump, which makes a quasi-birth-death process.
The first block and all below it are solved as a finite chain, in which a rise past the block returns at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from dimension.errors import LimitError
from dimension.markov import geometric_tail
from dimension.markov.compiled import Floats, Ints
from dimension.markov.joint import MAX_LISTED
from dimension.markov.program import Tree
from dimension.markov.state_graph import StateGraph
from dimension.markov.truncation import NEGLIGIBLE
from dimension.solvers.chain.system import ChainSystem, found_in


@dataclass(frozen=True)
class Tail:
    system: ChainSystem
    block: Ints
    """The states of the first block."""
    step: Ints
    """What takes a state to its like in the next block."""
    returns: Floats
    """The rates between the first block's states by way of the blocks above."""
    ratio: Floats

    def closed_off(self) -> StateGraph:
        """Return the chain of the first block and all below it."""
        axis = int(self.step.argmax())
        caps = {axis: int(self.block[:, axis].max())}
        seeds = np.array([self.system.start])
        while True:
            graph = self.system.explore(caps, seeds).graph
            places = self.places(graph)
            met = places >= 0
            if not (further := self.returns[met].any(axis=0) & ~met).any():
                break
            seeds = np.vstack((seeds, self.block[further]))
        source, target = np.nonzero(returns := self.returns * met[:, None] * ~np.eye(len(met), dtype=bool))
        above = csr_array(
            (returns[source, target], (places[source], places[target])), shape=(len(graph),) * 2
        )
        return StateGraph.of(graph.states, graph.matrix() + above)

    def places(self, graph: StateGraph) -> Ints:
        """Return the number in `graph` of each state of the first block, or -1."""
        axis = int(self.step.argmax())
        top = np.flatnonzero(graph.states[:, axis] >= self.block[:, axis].min())
        return np.append(top, -1)[found_in(graph.states[top], self.block)]

    def second(self, graph: StateGraph, law: Floats) -> Floats:
        return np.asarray(np.append(law, 0.0)[self.places(graph)] @ self.ratio)

    def sums(self, second: Floats, features: Sequence[Tree], degree: int) -> Floats:
        """Sum each feature over the blocks above the first. Newton's forward differences write it in binomials."""
        weights = geometric_tail.binomial_sums(second, self.ratio, degree)
        values = np.array(
            [self.system.values(features, self.block + (k + 1) * self.step) for k in range(degree + 1)]
        )
        values = np.where(weights.any(axis=0), values, 0.0)
        return np.asarray(sum(np.diff(values, k, axis=0)[0] @ weights[k] for k in range(degree + 1)))

    def listed(self, second: Floats) -> tuple[Ints, Floats]:
        """Return the states above the first block and their weights, until those are negligible."""
        levels = geometric_tail.levels(second, self.ratio, NEGLIGIBLE * second.sum() + 1e-300, MAX_LISTED)
        if levels is None:
            raise LimitError(
                f"the distribution has over {MAX_LISTED:,} states, too many to list: ask for the measures alone."
            )
        block, state = np.nonzero(levels)
        return self.block[state] + (block[:, None] + 1) * self.step, levels[block, state]


def tail_of(system: ChainSystem, axis: int, phases: Ints, level: int, most: int) -> Tail | None:
    """Nothing may depend on the variable from `level` on. Return None if a block has more than `most` states."""
    unit = 1 * (np.arange(len(system.names)) == axis)
    phase, target, rates, jumps = system.moves_among(phases + level * unit, axis)
    depth = int(np.abs(jumps).max(initial=1))
    if (size := depth * len(phases)) > most:
        return None
    offsets = np.arange(depth)[:, None]
    blocks = np.zeros((3, size, size))
    to_block, to_offset = np.divmod(offsets + jumps, depth)
    np.add.at(blocks, (1 - to_block, offsets * len(phases) + phase, to_offset * len(phases) + target), rates)
    with np.errstate(all="ignore"):
        returns, ratio = geometric_tail.returns_and_ratio(*blocks)
    block = (phases + (level + offsets[:, None]) * unit).reshape(size, -1)
    return Tail(system, block, depth * unit, blocks[0] @ returns, ratio)
