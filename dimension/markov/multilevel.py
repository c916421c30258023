"""Find the stationary law of a large sparse chain, by GMRES over smoothing and coarse corrections.

One step is a Gauss-Seidel sweep, a correction from each of some lumped chains, and a sweep back. Sweeps
remove the error that differs between neighbors; a lumped chain, solved directly, removes the slow error
between its groups. While the iterate is rough the groups are rescaled outright, which keeps it positive
(iterative aggregation; Stewart, Introduction to the Numerical Solution of Markov Chains, chapter 6).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from dimension import feedback
from dimension.markov import TOLERANCE, sparse_chain
from dimension.markov.compiled import Floats, Ints

RESTART = 20
"""Krylov vectors held before a restart."""
FLOOR = 1e-250
"""The least chance of a state, which keeps every group's weights defined."""
MAX_CYCLES = 60

_TARGET_ERROR = TOLERANCE / 50
_WINDOW = 5  # Cycles over which progress is judged.
# A relative change above _ROUGH leaves the lumped chains out of date. So does one above _SLIGHT, unless its cycle
# took at most _FEW_STEPS, which shows that they still serve.
_ROUGH, _SLIGHT, _FEW_STEPS = 0.05, 1e-3, 4


class IterableChain(Protocol):
    """A chain is a generator Q of n states, and the strata in each of which the error must be small."""

    @property
    def outflow(self) -> Floats:
        """(n,): minus the diagonal of Q."""

    @property
    def strata(self) -> Ints:
        """(n,): each state's stratum."""

    @property
    def common_strata(self) -> int:
        """The strata from this one on are rare. One under 1e-6 of their total mass is weighted as if it had that."""

    def sweep(self, x: Floats, *, backward: bool) -> None:
        """Make one Gauss-Seidel sweep in place."""

    def imbalance(self, x: Floats, group: sparse_chain.Index, sums: Floats) -> None:
        """Add each state's entry of x Q to the sum of its group."""

    def lumping(self, group: sparse_chain.Index) -> Callable[[Floats], sparse.csr_array]:
        """Return a function from each state's share of its group to the rates between groups, as [to, from]."""


class SparseChain(NamedTuple):
    """This is an `IterableChain` whose rates are all listed."""

    inflow: sparse_chain.Rows
    outflow: Floats
    strata: Ints
    common_strata: int

    def sweep(self, x: Floats, *, backward: bool) -> None:
        sparse_chain.sweep(self.inflow, self.outflow, x, backward, FLOOR)

    def imbalance(self, x: Floats, group: sparse_chain.Index, sums: Floats) -> None:
        sparse_chain.imbalance(self.inflow, self.outflow, x, group, sums)

    def lumping(self, group: sparse_chain.Index) -> Callable[[Floats], sparse.csr_array]:
        count, room = int(group.max()) + 1, len(self.inflow[1])
        members = np.argsort(group, kind="stable").astype(np.uint32)

        def lumped(shares: Floats) -> sparse.csr_array:
            starts, sources, rates = np.zeros(count + 1, np.uint32), np.empty(room, np.uint32), np.empty(room)
            places = np.zeros(count, np.uint32)
            sparse_chain.lump(self.inflow, group, members, shares, places, (starts, sources, rates))
            rows = (rates[: starts[-1]], sources[: starts[-1]].astype(np.int32), starts.astype(np.int32))
            return sparse.csr_array(rows, shape=(count, count))

        return lumped


def factored(outflow: Floats, inflow: sparse.csr_array) -> "SuperLU[np.float64]":
    # The diagonal dominates each column, so pivots are taken from it and the ordering is kept.
    matrix = sparse.csc_array(sparse.diags_array(outflow) - inflow)
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


class _Blocks:
    """This solves exactly within groups of states, since the fast cycles of stiff chains stall point Gauss-Seidel."""

    def __init__(self, chain: IterableChain, group: Ints, x: Floats) -> None:
        assert isinstance(chain, SparseChain)
        self._chain, self._each = chain, np.arange(len(x), dtype=np.uint32)
        starts, sources, rates = chain.inflow
        targets = np.repeat(self._each, np.diff(starts))
        inside = group[sources] == group[targets]
        entries = (rates[inside], (targets[inside], sources[inside]))
        # A block that is hardly ever left is singular, unless the busiest state is grounded.
        outflow = chain.outflow.copy()
        outflow[np.argmax(x * outflow)] *= 2
        self._factors = factored(outflow, sparse.csr_array(entries, shape=(len(x), len(x))))

    def correct(self, x: Floats) -> None:
        imbalances = np.zeros(len(x))
        self._chain.imbalance(x, self._each, imbalances)
        x += self._factors.solve(imbalances)


class _Lumped:
    """This holds the factored chain between groups of states. It is singular, so its busiest group is grounded."""

    def __init__(self, chain: IterableChain, group: Ints) -> None:
        self._chain, self._group, self._count = chain, group.astype(np.uint32), int(group.max()) + 1
        self._rates = chain.lumping(self._group)

    def rescale(self, x: Floats) -> None:
        """Factor the lumped chain as `x` weights it, and give each group of `x` its chance in that chain."""
        masses = np.bincount(self._group, x)
        self._shares = x / masses[self._group]
        rates = self._rates(self._shares)
        outflow = rates.sum(axis=0)
        source = np.zeros(self._count)
        self._ground = ground = np.argmax(np.bincount(self._group, x * self._chain.outflow))
        source[ground] = outflow[ground]
        self._factors = factored(outflow + source, rates)
        masses = np.abs(self._factors.solve(source))
        np.maximum(self._shares * (masses / masses.sum())[self._group], FLOOR, out=x)

    def correct(self, x: Floats) -> None:
        imbalances = np.zeros(self._count)
        self._chain.imbalance(x, self._group, imbalances)
        # Imbalances sum to zero. That gives the busiest group's, whose own sum may be all rounding.
        imbalances[self._ground] = 0.0
        imbalances[self._ground] = -imbalances.sum()
        sparse_chain.spread(self._factors.solve(imbalances), self._group, self._shares, x)


class _Iteration:
    def __init__(
        self, chain: IterableChain, x: Floats, lumps: Sequence[Ints], blocks: Sequence[Ints]
    ) -> None:
        self.x, self._chain = np.maximum(x, FLOOR), chain
        self._basis, self._stepped = np.empty((RESTART + 1, len(x))), np.empty(len(x))
        self._lumped = [_Lumped(chain, group) for group in lumps]
        self._blocks = [_Blocks(chain, group, self.x) for group in blocks]
        self._corrections: list[_Blocks | _Lumped] = [*self._blocks, *self._lumped, *self._blocks]
        self._change, self._steps = 1.0, 0
        self._condition = 1.0
        """The largest ratio yet seen of a correction to its residual; it turns a residual into an error."""
        self._smooth(2)

    def _smooth(self, times: int) -> None:
        for _ in range(times):
            self._chain.sweep(self.x, backward=False)
            for blocks in self._blocks:
                blocks.correct(self.x)
                np.maximum(self.x, FLOOR, out=self.x)
            self._chain.sweep(self.x, backward=True)

    def _update_scale(self) -> None:
        """Scale the states so that a norm is the relative error of a typical stratum, however rare."""
        self.x /= self.x.sum()
        strata = self._chain.strata
        masses = np.bincount(strata, self.x)
        masses = np.maximum(masses, 1e-6 * masses[self._chain.common_strata :].sum())
        small = 1e-4 * masses / np.bincount(strata)
        self._scale = np.sqrt(masses * len(masses))[strata] * np.sqrt(self.x + small[strata])

    def _preconditioned(self, scaled: Floats, result: Floats) -> None:
        """Apply (I - S) to a scaled vector, where S is one step. The stationary law is its null vector."""
        after = np.multiply(scaled, self._scale, out=self._stepped)
        self._chain.sweep(after, backward=False)
        for part in self._corrections:
            part.correct(after)
        self._chain.sweep(after, backward=True)
        # Multiples of the solution are free; keeping the sum fixed rules out the zero vector.
        sparse_chain.scaled_change(scaled, after, self.x, self._scale, result)

    def error(self) -> float:
        if self._change > (_ROUGH if self._steps <= _FEW_STEPS else _SLIGHT):
            for lumped in self._lumped:
                self._smooth(1)
                lumped.rescale(self.x)
        self._update_scale()
        self._preconditioned(self.x / self._scale, self._basis[0])
        self._residual = float(np.linalg.norm(self._basis[0]))
        return self._condition * self._residual

    def _correction(self, gain: float) -> Floats:
        """Make one cycle of GMRES (Saad and Schultz, 1986), until the residual has shrunk by the factor `gain`.

        SciPy's would spend a step on the last residual, and pass over the basis one vector at a time.
        """
        basis, hessenberg = self._basis, np.zeros((RESTART + 1, RESTART))
        basis[0] /= -self._residual
        for size in range(1, RESTART + 1):
            known, new, projected = basis[:size], basis[size], hessenberg[: size + 1, :size]
            self._preconditioned(known[-1], new)
            projected[:-1, -1] = overlaps = known @ new
            new -= np.dot(overlaps, known, out=self._stepped)
            projected[-1, -1] = length = np.linalg.norm(new)
            rotation, triangle = np.linalg.qr(projected, mode="complete")
            if not abs(rotation[0, -1]) > gain:
                break
            new *= 1 / length
        self._steps = size
        return np.asarray(np.linalg.solve(triangle[:-1], self._residual * rotation[0, :-1]) @ known)

    def improve(self, error: float) -> None:
        correction = self._correction(max(0.03 if self._change > 0.1 else 1e-7, 0.3 * _TARGET_ERROR / error))
        self._change = float(np.linalg.norm(correction))
        if self._change < 0.1:
            self._condition = max(self._condition, self._change / self._residual)
        self.x = np.maximum(self.x + correction * self._scale, np.maximum(0.1 * self.x, FLOOR))


def _converge(iteration: _Iteration, shrink: float) -> float:
    """Iterate while every few cycles cut the error by the factor `shrink`, and return the error."""
    errors: list[float] = []
    with feedback.progress("Cycles of the iteration") as advance:
        while True:
            errors.append(error := iteration.error())
            # The condition is unknown in the first cycle, so accept only a residual at rounding level.
            if error <= (_TARGET_ERROR if len(errors) > 1 else 1e-15) or not np.isfinite(error):
                return error
            stalled = len(errors) > _WINDOW and min(errors[-_WINDOW:]) > min(errors[:-_WINDOW]) / shrink
            if stalled or len(errors) > MAX_CYCLES:
                return error
            iteration.improve(error)
            advance(1)


def stationary(
    chain: IterableChain, guess: Floats, lumps: Sequence[Ints], blocks: Sequence[Ints], shrink: float
) -> tuple[Floats, float]:
    """Solve x Q = 0 from guess (n,). Returns x and its estimated relative error, which the caller must check.

    Each of `lumps` and `blocks` is a partition: (n,), the group of each state. Lumps give coarse chains, and
    blocks, which need a `SparseChain`, are solved exactly. The iteration stops when five cycles fail to cut the
    error by the factor `shrink`.
    """
    try:
        with np.errstate(all="ignore"):
            iteration = _Iteration(chain, guess, lumps, blocks)
            error = _converge(iteration, shrink)
    except (RuntimeError, np.linalg.LinAlgError):
        return guess, np.inf  # Rounding made a lumped chain, or the projection of GMRES, singular.
    return iteration.x, error
