"""Make a chain whose rates are a sum of Kronecker products, with a factor for the nodes and one for their states.

No term may have a diagonal on both sides.
"""

from collections.abc import Callable, Sequence

import numpy as np

from dimension.markov import sparse_chain
from dimension.markov.compiled import Floats, Ints
from dimension.markov.multilevel import FLOOR, SparseChain
from dimension.solvers.bmap.counts import Entries, Sparse, joined


class Factors:
    """This holds one side's factor of each term: square matrices of rates, from row to column."""

    def __init__(self, factors: Sequence[Entries], size: int) -> None:
        self.count, self.size = len(factors), size
        self.rates, self.sources, self.targets = joined(*factors)
        self.terms = np.repeat(np.arange(self.count), [len(factor[0]) for factor in factors])

    def row_sums(self) -> Floats:
        """Return the sums as [term, source]."""
        sums = np.bincount(self.terms * self.size + self.sources, self.rates, self.count * self.size)
        return sums.reshape(self.count, self.size).astype(float)

    def incoming(self) -> sparse_chain.Rows:
        """Return the transposed factors, one below the other."""
        places = (self.terms * self.size + self.targets, self.sources)
        matrix = Sparse((self.rates, places), shape=(self.count * self.size, self.size))
        return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data

    def runs(self, lines: Ints) -> tuple[sparse_chain.Offsets, sparse_chain.Offsets, Floats]:
        """Cut the diagonals into runs that each end in one line, as `sparse_chain.Kronecker` holds them."""
        line, shift = np.searchsorted(lines, self.targets, side="right") - 1, self.sources - self.targets
        order = np.lexsort((self.targets, shift, self.terms, line))
        keys = np.array([line, self.terms, shift, self.targets])[:, order]
        keys[-1] -= np.arange(len(order))
        first = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
        heads, lengths = order[first], np.diff(first, append=len(order))
        runs = np.column_stack([self.terms[heads], self.sources[heads], self.targets[heads], first, lengths])
        starts = np.searchsorted(line[heads], np.arange(len(lines)))
        return starts.astype(np.uint64), runs.astype(np.uint64), self.rates[order]

    def between(self, group: Ints) -> tuple[Ints, Ints, Ints, Sparse]:
        """List each term, source group and target group that has rates, and those rates by source."""
        shape = (self.count, group.max() + 1, group.max() + 1)
        codes = np.ravel_multi_index((self.terms, group[self.sources], group[self.targets]), shape)
        distinct, rows = np.unique(codes, return_inverse=True)
        terms, sources, targets = np.unravel_index(distinct, shape)
        return terms, sources, targets, Sparse((self.rates, (rows, self.sources)), (len(distinct), self.size))


def listed(of_states: Factors, of_nodes: Factors, strata: Ints, common_strata: int) -> SparseChain:
    """List every rate of the chain. Vectors are laid out as [node, state]."""
    outer, inner = of_nodes.incoming(), of_states.incoming()
    by_node, by_state = (np.diff(rows[0]).reshape(of_nodes.count, -1) for rows in (outer, inner))
    starts = np.append(0, np.cumsum(by_node.T @ by_state, dtype=np.int64)).astype(np.uint32)
    inflow = (starts, np.empty(starts[-1], np.uint32), np.empty(starts[-1]))
    sparse_chain.fill_kronecker(of_nodes.count, outer, inner, inflow)
    return SparseChain(inflow, (of_nodes.row_sums().T @ of_states.row_sums()).ravel(), strata, common_strata)


class LinedChain:
    """This is a `multilevel.IterableChain` that keeps only the factors. Vectors are laid out as [state, node].

    `lines` holds the first node of each line, then the count of nodes. A sweep solves each line of each state exactly,
    since many customers change phase far more often than the facility changes, which stalls a sweep by single states.
    """

    def __init__(
        self, of_states: Factors, of_nodes: Factors, lines: Ints, strata: Ints, common_strata: int
    ) -> None:
        self._of_states, self._of_nodes = of_states, of_nodes
        self.strata, self.common_strata = strata, common_strata
        self.outflow: Floats = (of_states.row_sums().T @ of_nodes.row_sums()).ravel()
        self._rates = (of_states.incoming(), lines.astype(np.uint64), *of_nodes.runs(lines))

    def sweep(self, x: Floats, *, backward: bool) -> None:
        no_groups = np.empty(0, np.uint32), np.empty(0)
        sparse_chain.pass_lines(self._rates, self.outflow, x, backward, FLOOR, *no_groups)

    def imbalance(self, x: Floats, group: sparse_chain.Index, sums: Floats) -> None:
        sparse_chain.pass_lines(self._rates, self.outflow, x, False, FLOOR, group, sums)

    def lumping(self, group: sparse_chain.Index) -> Callable[[Floats], Sparse]:
        """Lump each factor apart. Each group's number must therefore be one of its state plus one of its node."""
        count, table = int(group.max()) + 1, group.reshape(self._of_states.size, -1)
        state_terms, *of_states, by_state = self._of_states.between(table[:, 0].astype(np.int64))
        node_terms, *of_nodes, by_node = self._of_nodes.between(table[0].astype(np.int64))
        spans = [
            [slice(*np.searchsorted(terms, [term, term + 1])) for terms in (state_terms, node_terms)]
            for term in range(self._of_states.count)
        ]
        sources, targets = (
            np.concatenate([np.add.outer(states[left], nodes[right]).ravel() for left, right in spans])
            for states, nodes in zip(of_states, of_nodes, strict=True)
        )
        apart, parts = sources != targets, [(by_state[left], right) for left, right in spans]
        places = targets[apart], sources[apart]

        def lumped(shares: Floats) -> Sparse:
            summed = by_node @ shares.reshape(table.shape).T
            rates = np.concatenate([(part @ summed[right].T).ravel() for part, right in parts])
            return Sparse((rates[apart], places), shape=(count, count))

        return lumped
