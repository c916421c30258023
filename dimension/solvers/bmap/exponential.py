"""Eliminate the orbit levels above K, where retrials are exponential.

The orbit falls one at a time and rises only into all-busy states. Levels are therefore eliminated from a
truncation downwards, keeping for each only the law of the state in which the chain comes back to it.
None of this depends on K, so one elimination serves every K.
"""

import numpy as np
from scipy.special import softmax

from dimension import feedback
from dimension.markov import mg1_type
from dimension.markov.compiled import Floats
from dimension.solvers.bmap.counts import Sparse
from dimension.solvers.bmap.facility import Facility


def _rows(matrix: Sparse) -> mg1_type.Rows:
    return matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint64), matrix.data


def _envelope(facility: Facility) -> tuple[mg1_type.Envelope, Floats]:
    """Return the envelope that holds a level and its factors, and the facility's own rates laid out in it."""
    system, busy = facility.system, facility.busy
    overflows = busy > system.servers - system.largest_batch
    first = np.where(overflows, 0, np.searchsorted(busy, busy - 1))
    end = np.searchsorted(busy, busy + system.largest_batch, side="right")
    base = np.cumsum(end - first) - end
    local, entries = np.zeros(int((end - first).sum())), facility.local.tocoo()
    local[base[entries.row] + entries.col] = entries.data
    return (first.astype(np.uint64), end.astype(np.uint64), base.astype(np.uint64)), local


class ExponentialLevels:
    """This eliminates the levels 1 to `top`. Customers who would take the orbit past `top` are lost.

    Only `run_length` levels are held at once; another run is redone from the return law saved above it.
    """

    def __init__(self, facility: Facility, top: int, run_length: int) -> None:
        self.facility, self.system, self.top = facility, facility.system, top
        self._envelope, self._local = _envelope(facility)
        self._overflow = _rows(facility.overflow)
        self._blocks = (self._envelope, self._local, self._overflow, _rows(facility.admit))
        self._length = run_length
        self._held = -1
        states, full = self.system.states, self.system.full_states
        self._times = np.empty((self._length, states, self.system.entry_states))
        returns = np.zeros(self._times.shape[1:])
        returns[states - full :] = np.tile(np.eye(full), self.system.largest_batch)
        self._saved: dict[int, Floats] = {}
        with feedback.progress("Orbit levels", top) as advance:
            for run in reversed(range(-(-top // self._length))):
                self._saved[run] = returns
                returns = self._reduce(run)
                advance(len(self._run(run)))

    def _levels_of(self, run: int) -> range:
        return range(run * self._length + 1, min((run + 1) * self._length, self.top) + 1)

    def _reduce(self, run: int) -> Floats:
        returns = self._saved[run].copy()
        rates = self.system.retrial_rate * np.array(self._levels_of(run), dtype=float)
        mg1_type.reduce_levels(self._blocks, rates, self.system.full_states, returns, self._times)
        self._held = run
        return returns

    def _run(self, run: int) -> Floats:
        if run != self._held:
            self._reduce(run)
        return self._times[: len(self._levels_of(run))]

    def returns(self, level: int) -> Floats:
        """Return the chance of coming back to `level` in each state (row) from each entry state above (column)."""
        run, place = divmod(level, self._length)
        rate = (level + 1) * self.system.retrial_rate
        return np.ascontiguousarray(self.facility.admit.T @ self._run(run)[place] * rate)

    def empty_orbit(self) -> Floats:
        """Return the law of the facility given an empty orbit, when all retrials are exponential."""
        rates, chances = np.empty_like(self._local), np.zeros(self.system.states)
        exits = np.zeros_like(chances)
        mg1_type.factor(self._blocks, self.returns(0), exits, rates)
        mg1_type.stationary(self._envelope, rates, chances)
        return np.asarray(chances / chances.sum())

    def completed(self, lower: Floats) -> tuple[Floats, Floats]:
        """Return the law by [level, state] up to `top`, from the unscaled law of the lowest levels.

        Each level comes with a scale of its own, whose logarithm is the second result, because the
        chances of two levels can differ by more than a float holds.
        """
        known, full = len(lower), self.system.full_states
        flows = np.zeros(self.system.entry_states)
        for depth, rising in enumerate(lower[::-1][: self.system.largest_batch] @ self.facility.overflow):
            flows[: len(flows) - depth * full] += rising[depth * full :]
        levels, growth = np.empty((self.top + 1, self.system.states)), np.ones(self.top + 2)
        levels[:known] = lower
        for run in range((known - 1) // self._length, len(self._saved)):
            span = self._levels_of(run)
            start = max(span.start, known)
            times = self._run(run)[start - span.start :]
            mg1_type.expand_levels(self._overflow, times, full, flows, levels[start:], growth[start + 1 :])
        return levels, np.cumsum(np.log(growth[:-1]))


def normalized(levels: Floats, log_scales: Floats) -> Floats:
    """Put the levels on one scale, so that they sum to one."""
    sums = np.maximum(levels.sum(axis=1), 1e-300)
    return np.asarray(levels / sums[:, None] * softmax(log_scales + np.log(sums))[:, None])
