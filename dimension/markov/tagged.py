"""Follow one customer of a pool without a queue, from the first attempt until service or giving up.

A customer in the orbit affects nobody, so the others go on as the pool's own chain, with generator Q. The customer
leaves at the rate k, the retrial rate where a server is free and its share 1 - redial_again elsewhere. With
A = Q - diag(k) and g the rate of getting in, h = (-A)^-1 g is the chance of being served, (-A)^-1 h the time until
then, and exp(A t) h the chance of being served after t. That last comes from Arnoldi's method on (I - s A)^-1
(van den Eshof and Hochbruck, 2006), whose cost does not grow with the ratio of the fastest rate to 1 / t.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import SuperLU, splu

from dimension.errors import LimitError
from dimension.markov import TOLERANCE, pool_chain, truncation
from dimension.markov.birth_death import STEPS, Rates
from dimension.markov.compiled import Floats

MAX_STATES = 600_000
_MOST_VECTORS = 120
# Endless retries faster than this many a handle time lose more digits to rounding than they change.
_FASTEST = 1e6


class Fate(NamedTuple):
    time_to_service: float
    served_in_time: float
    error: float


def fate(rates: Rates, within: float) -> Fate:
    """Return the mean time to service of those served, and the share of all who are served `within` that time."""
    error = TOLERANCE
    if rates.redial_again == 1 and rates.retrial > _FASTEST * rates.service:
        rates, error = rates._replace(retrial=_FASTEST * rates.service), 10 * rates.servers / _FASTEST
    law, low, first = pool_chain.joint_law(rates, MAX_STATES)
    present = np.tile(first + np.arange(law.shape[1]), len(law))
    free = present < rates.open
    others, mass = _generator(rates, low, first, law.shape), law.ravel()
    arriving = rates.arrival * mass
    if rates.reconnect:
        # One who rings again sees the others after a pause from the end of their own call.
        ending = rates.reconnect * rates.service * (present * mass).reshape(law.shape)
        left = np.column_stack((ending[:, 1:], np.zeros(len(law)))).ravel()
        arriving = arriving + _factored(others.T, rates.retrial).solve(rates.retrial * left)
    arriving /= arriving.sum()
    at_once, joining = float(arriving @ free), rates.redial * arriving * ~free
    if not joining.any():
        return Fate(0.0, at_once, 0.0)
    leaving = rates.retrial * np.where(free, 1.0, 1 - rates.redial_again)
    inverse = _factored(others, leaving)
    served = inverse.solve(rates.retrial * free)
    ever = at_once + float(joining @ served)
    late = ever - at_once
    if within and late > truncation.NEGLIGIBLE:
        late = _decayed(others * within, leaving * within, served, joining, mass)
    mean = float(joining @ inverse.solve(served)) / ever if ever else 0.0
    return Fate(mean, min(max(ever - late, at_once), 1.0), error)


def _generator(rates: Rates, low: int, first: int, shape: tuple[int, ...]) -> sparse.csc_array:
    """Return Q on a window, with its edges as `dissection.stationary` has them."""
    (rows, columns), size = np.indices(shape), shape[0] * shape[1]
    fixed, by_orbit = rates.moves(first, first + shape[1] - 1)
    matrix = sparse.csc_array((size, size))
    for move, (orbit_step, step) in enumerate(STEPS):
        rate = fixed[move] + (low + rows) * by_orbit[move]
        row, column = np.maximum(rows + orbit_step, 0), columns + step
        kept = (rate > 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
        source, target = np.flatnonzero(kept), (row * shape[1] + column)[kept]
        matrix = matrix + sparse.csc_array((rate[kept], (source, target)), shape=(size, size))
    return sparse.csc_array(matrix - sparse.diags_array(matrix.sum(axis=1)))


def _factored(generator: sparse.csc_array | sparse.csr_array, leaving: Floats | float) -> SuperLU:
    """Factor diag(leaving) - generator. It is diagonally dominant, so it needs no pivoting."""
    matrix = sparse.csc_array(sparse.diags_array(leaving * np.ones(generator.shape[0])) - generator)
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})


def _decayed(
    generator: sparse.csc_array, leaving: Floats, start: Floats, ends: Floats, mass: Floats
) -> float:
    """Return ends @ exp(generator - diag(leaving)) @ start.

    The basis is orthonormal under the stationary law `mass`, in whose norm that exponential only shrinks.
    """
    shift, weight = 0.1, mass + 1e-30
    inverse, norm = _factored(shift * generator, 1 + shift * leaving), np.sqrt(weight @ start**2)
    basis, small, values = [start / norm], np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS)), list[float]()
    seen = [ends @ basis[0]]
    for k in range(_MOST_VECTORS):
        vector = inverse.solve(basis[k])
        for i in [*range(k + 1)] * 2:
            small[i, k] += (part := (weight * basis[i]) @ vector)
            vector -= part * basis[i]
        small[k + 1, k] = np.sqrt(weight @ vector**2)
        power = linalg.expm((np.eye(k + 1) - np.linalg.inv(small[: k + 1, : k + 1])) / shift)
        values.append(float(norm * (np.array(seen) @ power[:, 0])))
        if small[k + 1, k] < 1e-13 or (k > 5 and np.ptp(values[-4:]) < TOLERANCE / 50):
            return values[-1]
        basis.append(vector / small[k + 1, k])
        seen.append(ends @ basis[-1])
    raise LimitError("the share served in time did not settle: use `dimension simulate`.")
