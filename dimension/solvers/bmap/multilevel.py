"""The stationary law of a large sparse chain, by GMRES over smoothing and coarse corrections.

One step is a Gauss-Seidel sweep, a correction from each of some lumped chains, and a sweep back. Sweeps
remove the error that differs between neighbors; a lumped chain, solved directly, removes the slow error
between its groups. While the iterate is rough the groups are rescaled outright, which keeps it positive
(iterative aggregation; Stewart, Introduction to the Numerical Solution of Markov Chains, chapter 6).
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from dimension import feedback
from dimension.errors import LimitError
from dimension.solvers.base import TOLERANCE
from dimension.solvers.bmap import sparse_kernels
from dimension.solvers.bmap.chain import Chain
from dimension.solvers.compiled import Floats, Ints

DEPTH = 20
"""Krylov vectors held before a restart."""
FLOOR = 1e-250
"""The least chance of a state, which keeps every group's weights defined."""
MAX_CYCLES = 60
WIDE = 150
"""With more states in a node, the chain of levels is lumped over the service phases too."""

_AIM = TOLERANCE / 50
_PATIENCE = 5  # Cycles over which progress is judged.
_ROUGH = 1e-3  # A larger relative change leaves the lumped chains out of date.


def _factored(outflow: Floats, inflow: sparse.csr_array) -> "SuperLU[np.float64]":
    # The diagonal dominates each column, so pivots are taken from it and the ordering is kept.
    matrix = sparse.csc_array(sparse.diags_array(outflow) - inflow)
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


class _Blocks:
    """Exact solves within groups of states, for rates so fast that a sweep goes round in circles."""

    def __init__(self, chain: Chain, group: Ints, x: Floats) -> None:
        self._chain, self._each = chain, np.arange(chain.size, dtype=np.uint32)
        starts, sources, rates = chain.inflow
        targets = np.repeat(self._each, np.diff(starts))
        inside = group[sources] == group[targets]
        entries = (rates[inside], (targets[inside], sources[inside]))
        # At a light load the empty orbit is hardly ever left, so its block is singular unless grounded.
        outflow = chain.outflow.copy()
        outflow[np.argmax(x * outflow)] *= 2
        self._factors = _factored(outflow, sparse.csr_array(entries, shape=(chain.size, chain.size)))

    def correct(self, x: Floats) -> None:
        imbalances = np.zeros(len(x))
        sparse_kernels.imbalance(self._chain.inflow, self._chain.outflow, x, self._each, imbalances)
        x += self._factors.solve(imbalances)


class _Lumped:
    """The chain between groups of states, factored. It is singular, so its busiest group is grounded."""

    def __init__(self, chain: Chain, group: Ints) -> None:
        self._chain, self._group, self._count = chain, group.astype(np.uint32), int(group.max()) + 1
        self._members = np.argsort(self._group, kind="stable").astype(np.uint32)

    def _rates(self) -> sparse.csr_array:
        room = len(self._chain.inflow[1])
        starts, sources, rates = (
            np.zeros(self._count + 1, np.uint32),
            np.empty(room, np.uint32),
            np.empty(room),
        )
        grouping = (self._group, self._members, self._shares, np.zeros(self._count, np.uint32))
        sparse_kernels.lump(self._chain.inflow, *grouping, (starts, sources, rates))
        rows = (rates[: starts[-1]], sources[: starts[-1]].astype(np.int32), starts.astype(np.int32))
        return sparse.csr_array(rows, shape=(self._count, self._count))

    def rescale(self, x: Floats) -> None:
        """Factor the lumped chain as `x` weights it, and give each group of `x` its chance in that chain."""
        masses = np.bincount(self._group, x)
        self._shares = x / masses[self._group]
        rates = self._rates()
        outflow = rates.sum(axis=0)
        source = np.zeros(self._count)
        self._ground = ground = np.argmax(np.bincount(self._group, x * self._chain.outflow))
        source[ground] = outflow[ground]
        self._factors = _factored(outflow + source, rates)
        masses = np.abs(self._factors.solve(source))
        np.maximum(self._shares * (masses / masses.sum())[self._group], FLOOR, out=x)

    def correct(self, x: Floats) -> None:
        imbalances = np.zeros(self._count)
        sparse_kernels.imbalance(self._chain.inflow, self._chain.outflow, x, self._group, imbalances)
        # Imbalances sum to zero. That gives the busiest group's, whose own sum may be all rounding.
        imbalances[self._ground] = 0.0
        imbalances[self._ground] = -imbalances.sum()
        sparse_kernels.spread(self._factors.solve(imbalances), self._group, self._shares, x)


def _gmres(apply: Callable[[Floats], Floats], wanted: Floats, gain: float, basis: Floats) -> Floats:
    """One cycle towards apply(x) = wanted, which ends when the residual has shrunk to `gain` of its size.

    SciPy's GMRES is not used because it would allocate the basis anew and orthogonalize vector by vector.
    """
    hessenberg, start = np.zeros((DEPTH + 1, DEPTH)), np.zeros(DEPTH + 1)
    start[0] = np.linalg.norm(wanted)
    basis[0] = wanted / start[0]
    for k in range(1, DEPTH + 1):
        fresh = apply(basis[k - 1])
        hessenberg[:k, k - 1] = basis[:k] @ fresh
        fresh -= hessenberg[:k, k - 1] @ basis[:k]
        hessenberg[k, k - 1] = np.linalg.norm(fresh)
        weights = np.linalg.lstsq(hessenberg[:, :k], start)[0]
        if np.linalg.norm(hessenberg[:, :k] @ weights - start) <= gain * start[0] or not hessenberg[k, k - 1]:
            break
        np.divide(fresh, hessenberg[k, k - 1], out=basis[k])
    return np.asarray(weights @ basis[:k])


class _Iteration:
    def __init__(self, chain: Chain, x: Floats, lumps: Sequence[Ints], blocks: Sequence[Ints]) -> None:
        self.x, self._chain, self._stays = np.maximum(x, FLOOR), chain, 1 / chain.outflow
        self._lumped = [_Lumped(chain, group) for group in lumps]
        self._blocks = [_Blocks(chain, group, self.x) for group in blocks]
        self._corrections: list[_Blocks | _Lumped] = [*self._blocks, *self._lumped, *self._blocks]
        self._stratum = chain.strata()
        self._basis = np.empty((DEPTH + 1, chain.size))
        self._change = 1.0
        self._magnification = 1.0
        """The largest ratio yet seen of a correction to the residual that called for it."""
        self._smooth(2)

    def _sweep(self, x: Floats, *, backward: bool) -> None:
        sparse_kernels.sweep(self._chain.inflow, self._stays, x, backward, FLOOR)

    def _smooth(self, times: int) -> None:
        for _ in range(times):
            self._sweep(self.x, backward=False)
            for blocks in self._blocks:
                blocks.correct(self.x)
                np.maximum(self.x, FLOOR, out=self.x)
            self._sweep(self.x, backward=True)

    def _weigh(self) -> None:
        """Scale the states so that a norm is the relative error of a typical stratum, however rare."""
        self.x /= self.x.sum()
        masses = np.bincount(self._stratum, self.x)
        masses = np.maximum(masses, 1e-6 * masses[self._chain.system.servers + 1 :].sum())
        small = 1e-4 * masses / np.bincount(self._stratum)
        self._scale = np.sqrt(masses * len(masses))[self._stratum] * np.sqrt(self.x + small[self._stratum])

    def _removed_by_step(self, scaled: Floats) -> Floats:
        before: Floats = scaled * self._scale
        after = before.copy()
        self._sweep(after, backward=False)
        for part in self._corrections:
            part.correct(after)
        self._sweep(after, backward=True)
        before -= after
        # Multiples of the solution are free; keeping the sum fixed rules out the zero vector.
        before -= np.multiply(self.x, before.sum(), out=after)
        before /= self._scale
        return before

    def error(self) -> float:
        if self._change > _ROUGH:
            for lumped in self._lumped:
                self._smooth(1)
                lumped.rescale(self.x)
        self._weigh()
        self._residual = -self._removed_by_step(self.x / self._scale)
        return self._magnification * float(np.linalg.norm(self._residual))

    def improve(self, error: float) -> None:
        gain = max(0.03 if self._change > 0.1 else 1e-3, 0.3 * _AIM / error)
        correction = _gmres(self._removed_by_step, self._residual, gain, self._basis)
        self._change = float(np.linalg.norm(correction))
        if self._change < 0.1:
            ratio = self._change / float(np.linalg.norm(self._residual))
            self._magnification = max(self._magnification, ratio)
        self.x = np.maximum(self.x + correction * self._scale, np.maximum(0.1 * self.x, FLOOR))


def _converge(iteration: _Iteration, shrink: float) -> float:
    """Iterate while every few cycles cut the error by the factor `shrink`, and return the error."""
    errors: list[float] = []
    with feedback.progress("Cycles of the iteration") as advance:
        while True:
            errors.append(error := iteration.error())
            # The first residual says nothing of the magnification, unless it is mere rounding.
            if error <= (_AIM if len(errors) > 1 else 1e-15) or not np.isfinite(error):
                return error
            stalled = len(errors) > _PATIENCE and min(errors[-_PATIENCE:]) > min(errors[:-_PATIENCE]) / shrink
            if stalled or len(errors) > MAX_CYCLES:
                return error
            iteration.improve(error)
            advance(1)


def _attempt(chain: Chain, guess: Floats, shrink: float, *, stiff: bool) -> tuple[Floats, float]:
    by_level = chain.without_phases() if stiff or chain.width <= WIDE else chain.without_any_phases()
    blocks = [chain.nodes(), by_level] if stiff else []
    try:
        with np.errstate(all="ignore"):
            iteration = _Iteration(chain, guess, [chain.without_servers(), by_level], blocks)
            error = _converge(iteration, shrink)
    except (RuntimeError, np.linalg.LinAlgError):
        return guess, np.inf  # Rounding made a lumped chain singular.
    return iteration.x, error


def stationary(chain: Chain, guess: Floats, roomy: bool) -> tuple[Floats, float]:
    """The stationary law and its estimated relative error, which is within the tolerance.

    A light iteration suits most systems. If it is slow and memory is `roomy`, one for stiff systems follows.
    """
    x, error = _attempt(chain, guess, 30 if roomy else 2, stiff=False)
    if roomy and not error <= TOLERANCE:
        x, error = _attempt(chain, guess, 2, stiff=True)
    if error <= TOLERANCE:
        return x, error
    remedy = "bring the fastest and slowest rates closer" if roomy else "raise --max-memory"
    raise LimitError(
        f"the iteration at threshold {chain.orbit.total[-1]} did not converge to {TOLERANCE:g}: "
        f"{remedy}, lower threshold, or use `dimension simulate`."
    )
