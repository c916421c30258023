"""Hold a chain as a list of states and moves, and find its closed classes, stationary law and passage times."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from dimension.errors import LimitError
from dimension.markov import TOLERANCE, frontal
from dimension.markov.compiled import Floats, Ints, kernel
from dimension.markov.frontal import Index

Mask = NDArray[np.bool_]
MOST_WORK, MOST_HELD = 4e11, 3.5e8
"""Past these multiplications, or numbers held at once, a direct solve gives way to iteration."""
DIRECT, ITERATIVE = "nested dissection", "multilevel iteration"
# Balance is checked in the states whose probability underflow cannot have touched.
_CHECKED_ABOVE = 1e-130
_ROUNDING = 1e-14
_MOST_ANCHORS = 12
_MOST_GROUPS = 4000


class SolvedLaw(NamedTuple):
    chances: Floats
    error: float
    method: str


@dataclass(frozen=True)
class StateGraph:
    """The states are points (states, variables). The moves between them are in CSR form."""

    states: Ints
    starts: Index
    targets: Index
    rates: Floats

    @classmethod
    def of(cls, states: Ints, rates: csr_array) -> "StateGraph":
        rows = (rates.indptr.astype(np.int32), rates.indices.astype(np.int32), rates.data)
        return cls(np.ascontiguousarray(states), *rows)

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def sources(self) -> Index:
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.starts))

    def matrix(self) -> csr_array:
        # The copy keeps scipy's sorting of a row away from the shared arrays.
        return csr_array((self.rates, self.targets, self.starts), shape=(len(self),) * 2, copy=True)

    def linked(self, sources: Ints | Index, targets: Ints | Index, rates: Floats) -> "StateGraph":
        """Return the same states with these moves in place of their own."""
        return StateGraph.of(
            self.states, csr_array((rates, (sources, targets)), shape=(len(self), len(self)))
        )

    def among(self, kept: Mask) -> "StateGraph":
        """Return the chain of these states, without the moves that leave them."""
        if kept.all():
            return self
        moves, number = kept[self.sources] & kept[self.targets], np.cumsum(kept, dtype=np.int32) - 1
        starts = np.append(0, np.cumsum(np.bincount(self.sources[moves], minlength=len(self))[kept]))
        return StateGraph(
            self.states[kept], starts.astype(np.int32), number[self.targets[moves]], self.rates[moves]
        )

    @cached_property
    def classes(self) -> Index:
        """Number the sets of states that all lead to one another."""
        rates = self.matrix()
        rates.sum_duplicates()
        return np.asarray(connected_components(rates, connection="strong")[1])

    def closed(self, ignored: Mask | None = None) -> Ints:
        """Return the classes that no move leaves. `ignored` marks classes to treat as if they were not there."""
        is_closed = np.ones(self.classes.max() + 1, bool) if ignored is None else ~ignored
        if len(is_closed) > 1:
            source, target = self.classes[self.sources], self.classes[self.targets]
            is_closed[source[(source != target) & is_closed[target]]] = False
        return np.flatnonzero(is_closed)

    def imbalance(self, law: Floats) -> float:
        """Return the largest relative gap between the flows into and out of a state."""
        flows = law[self.sources] * self.rates
        inflow, outflow = (np.bincount(side, flows, len(self)) for side in (self.targets, self.sources))
        checked = ~(law <= _CHECKED_ABOVE) & (outflow != 0)
        gap = float(np.max(np.abs(inflow[checked] / outflow[checked] - 1), initial=0.0))
        if not gap <= TOLERANCE:
            raise _too_far_apart()
        return max(gap, _ROUNDING)

    def stationary(self, groups: Index | None = None, hub: int | None = None) -> SolvedLaw:
        """Solve an irreducible chain, or several at once if `groups` numbers them from zero. Each law sums to one.

        `hub` is a state to which moves lead from afar.
        """
        groups = np.zeros(len(self), np.int32) if groups is None else groups
        sizes, anchors = np.bincount(groups), np.zeros(groups.max() + 1, np.int64)
        anchors[groups[::-1]] = np.arange(len(self))[::-1]
        moves, stale = (self.starts, self.targets, self.rates), np.ones(len(sizes), np.int64)
        for _ in range(_MOST_ANCHORS):
            # Weights are relative to an anchor, so a walk first takes it to where the chain is likely to be.
            _walk(*moves, anchors, stale * sizes)
            last = anchors if hub is None or hub in anchors else np.append(hub, anchors)
            fronts = frontal.plan(self.states, *moves, last, len(anchors))
            work, held = fronts.cost()
            if work > MOST_WORK or held > MOST_HELD:
                del fronts
                return self._iterated(len(anchors))
            weights, likelier = frontal.solve(fronts)
            if likelier < 0:
                law = weights / np.bincount(groups, weights)[groups]
                return SolvedLaw(law, self.imbalance(law), DIRECT)
            anchors[groups[likelier]], stale = likelier, 1 * (np.arange(len(sizes)) == groups[likelier])
        raise _too_far_apart()

    def _iterated(self, chains: int) -> SolvedLaw:
        """Iterate, with corrections from the chain of each variable alone and from a coarse lattice of them all."""
        from dimension.markov import multilevel

        def numbered(values: Ints) -> Ints:
            return np.unique(values, return_inverse=True)[1]

        spans, inflow = np.ptp(self.states, axis=0), csr_array(self.matrix().T)
        cells = np.minimum(spans + 1, max(2, int(_MOST_GROUPS ** (1 / len(spans)))))
        coarse = (self.states - self.states.min(axis=0)) * cells // (spans + 1)
        lumps = [numbered(self.states[:, axis]) for axis in np.argsort(spans) if spans[axis]]
        strata = lumps[-1]
        lumps.append(numbered(coarse @ np.cumprod([1, *cells[:-1]])))
        rows = (inflow.indptr.astype(np.uint32), inflow.indices.astype(np.uint32), inflow.data)
        chain = multilevel.SparseChain(rows, totals(self.sources, self.rates), strata, 0)
        law, error = np.full(len(self), 1 / len(self)), np.inf
        if chains == 1:
            law, error = multilevel.stationary(chain, law, lumps, (), 2.0)
        if not error <= TOLERANCE:
            raise LimitError(
                f"the {len(self):,} states are too tangled to solve directly, and iteration did not converge: "
                "lower the bounds, or use `dimension simulate`."
            )
        return SolvedLaw(law / law.sum(), error, ITERATIVE)

    def passage_time(self, start: int, goal: Mask) -> float | None:
        """Return the mean time from a state to any of some others in an irreducible chain, or None if it is too long.

        The goal is made to lead back to the start in one unit of time, and then has one share in time + 1.
        """
        onward = ~goal[self.sources]
        sources: Ints = np.append(self.sources[onward], np.flatnonzero(goal))
        targets = np.append(self.targets[onward], np.full(goal.sum(), start))
        values: Floats = np.append(self.rates[onward], np.ones(goal.sum()))
        cycle = self.linked(sources, targets, values)
        met = np.zeros(len(self), bool)
        met[breadth_first_order(cycle.matrix(), start, return_predecessors=False)] = True
        law = cycle.among(met).stationary(hub=int(met[:start].sum())).chances
        arrived = law[goal[met]].sum()
        return float(law[~goal[met]].sum() / arrived) if arrived > 1e-280 else None


def totals(groups: Ints | Index, weights: Floats, least: int = 0) -> Floats:
    """Add up the weights by group, for at least that many groups."""
    return np.asarray(np.bincount(groups, weights, least), float)


def _too_far_apart() -> LimitError:
    return LimitError("the rates lie too far apart to balance the chain: bring the extreme ones closer.")


@kernel
def _walk(starts: Index, targets: Index, rates: Floats, places: Ints, jumps: Ints) -> None:
    """Move each of `places` on by its number of random jumps. The same ones are drawn every time."""
    draw = 1
    for k in range(len(places)):
        for _ in range(jumps[k] if jumps[k] > 1 else 0):
            move, end, total = starts[places[k]], starts[places[k] + 1], 0.0
            for other in range(move, end):
                total += rates[other]
            draw = draw * 48271 % 2147483647
            total *= draw / 2147483647
            while move < end - 1 and total > rates[move]:
                total -= rates[move]
                move += 1
            places[k] = targets[move]
