"""Count customers by phase, and give the transitions between such counts (Ramaswami and Lucantoni)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from dimension.markov.compiled import Floats, Ints
from dimension.models.laws import EXPONENTIAL, Law

Sparse = sparse.csr_array
Entries = tuple[Floats, Ints, Ints]
"""A matrix is held as its rates, rows and columns, since SciPy's own kron and sums cost far more to set up."""


@dataclass(frozen=True)
class PhaseType:
    initial: Floats
    matrix: Floats

    @classmethod
    def of(cls, law: Law | None, rate: float) -> "PhaseType":
        law = law or EXPONENTIAL
        return cls(np.array(law.initial), np.array(law.matrix) * rate)

    @property
    def phases(self) -> int:
        return len(self.initial)

    @property
    def exits(self) -> Floats:
        return np.asarray(np.maximum(-self.matrix.sum(axis=1), 0.0))

    @property
    def equilibrium(self) -> Floats:
        """Return the share of its time that a customer who keeps restarting spends in each phase."""
        times = np.abs(np.linalg.solve(-self.matrix.T, self.initial))
        return np.asarray(times / times.sum())


def ways(most: int, phases: int) -> int:
    """Count the ways to put at most `most` customers in the phases."""
    return math.comb(most + phases, phases) if most >= 0 else 0


def _enumerate(most: int, phases: int) -> Ints:
    """List every count, by total; within a total, in the order of the counts of all phases but the last."""
    totals = np.arange(most + 1)
    counts = totals[:, None]
    for known in range(1, phases):
        sizes = [ways(total, known) for total in range(most + 1)]
        heads = np.concatenate([counts[:size] for size in sizes])
        counts = np.column_stack([heads, np.repeat(totals, sizes) - heads.sum(axis=1)])
    return counts


def _with_one_more(counts: Ints, most: int) -> Ints:
    """Return the position of each count after one is added to each phase, by the combinatorial number system."""
    phases = counts.shape[1]
    before = np.array([[ways(total - 1, k + 1) for k in range(phases)] for total in range(most + 1)])
    partial, phase = counts.cumsum(axis=1), np.arange(phases)
    steps = before[partial + 1, phase] - before[partial, phase]
    return np.asarray(np.arange(len(counts))[:, None] + steps[:, ::-1].cumsum(axis=1)[:, ::-1])


def joined(*parts: Entries) -> Entries:
    rates, rows, columns = (np.concatenate(part) for part in zip(*parts, strict=True))
    return rates, rows, columns


def off_diagonal(matrix: Sparse) -> Sparse:
    entries = matrix.tocoo()
    kept = (entries.row != entries.col) & (entries.data != 0)
    return Sparse((entries.data[kept], (entries.row[kept], entries.col[kept])), shape=matrix.shape)


class PhaseCounts:
    """This counts up to `most` customers by their phase in one law. The counts for a smaller `most` come first."""

    def __init__(self, law: PhaseType, most: int) -> None:
        self.counts = _enumerate(most, law.phases)
        self.size = len(self.counts)
        self.total: Ints = self.counts.sum(axis=1)
        self.starts = np.array([ways(total - 1, law.phases) for total in range(most + 2)])
        fewer = np.arange(self.starts[most])
        more = _with_one_more(self.counts[fewer], most)
        held = self.counts[fewer] + 1.0
        alike = np.broadcast_to(fewer[:, None], more.shape)
        self.join = self._matrix(alike, more, np.broadcast_to(law.initial, more.shape))
        """The chances with which a newcomer changes the count."""
        self.leave = self._matrix(more, alike, held * law.exits)
        """The rates at which a customer's time ends."""
        source, target = np.nonzero(law.matrix > 0)
        self.move = self._matrix(
            more[:, source], more[:, target], held[:, source] * law.matrix[source, target]
        )
        """The rates at which a customer changes phase."""

    def _matrix(self, rows: Ints, columns: Ints, values: Floats) -> Sparse:
        kept = values > 0
        return Sparse((values[kept], (rows[kept], columns[kept])), shape=(self.size, self.size))

    def drawn(self, chances: Floats) -> Floats:
        """Return the chance of each count given its total, when every customer draws a phase independently."""
        logs = gammaln(self.total + 1) + (xlogy(self.counts, chances) - gammaln(self.counts + 1)).sum(axis=1)
        weights = np.exp(logs)
        return np.asarray(weights / np.bincount(self.total, weights)[self.total])
