"""Expand the orbit's size j in Meixner polynomials, at a cost that does not depend on that size.

Where every rate is at most linear in j, the moments x[n, k] = E[p_k(j); level n], k < m, obey a block-tridiagonal
system once p_m is expressed by the others. The p_k are orthonormal for a negative binomial weight of mean a and
variance a v. With s_k = sqrt(k v (a + (k - 1) (v - 1))),

    j p_k = s_(k+1) p_(k+1) + (a + k (2 v - 1)) p_k + s_k p_(k-1),
    j (p_k(j) - p_k(j - 1)) = k p_k + s_k / v p_(k-1),
    d_k = p_k(j + 1) - p_k(j) = k / s_k (p_(k-1) - (v - 1) d_(k-1)).

Where the weight lies far from j = 0, p_m is dropped. Elsewhere it is replaced by the multiple of p_(m-1) that equals
it at j = 0, as in Gauss-Radau quadrature. An empty orbit is then represented exactly, so rare failures keep their
digits.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dimension.markov import TOLERANCE, truncation
from dimension.markov.compiled import Floats, Ints, kernel
from dimension.markov.truncation import Window

SAME, RETRIES, DEPARTURES, JOINING = range(4)
"""The operators, which take f(j) to f(j), j f(j - 1), j (f(j) - f(j - 1)) and f(j + 1) - f(j)."""
TERMS = (10, 14, 20, 28, 38, 52, 68, 88)
SMALLEST_EXACT = 1e-9
"""Below this a mean is held to an absolute error, as if it were this large."""
_MOST_STORED = 40_000_000
_MOST_REFITS = 12
# The error does not fall at every step, and a measure may be a product of several means.
_SAFETY = 3


class System(NamedTuple):
    """A system is the chain on one window of levels."""

    solve: Callable[[Floats, Ints], Floats]
    """The function that takes the operators and their bands to x, of shape (rows, m), at any scale."""
    features: Floats
    """(rows, features), with a first column of ones and no entry below zero."""
    edge_tolerances: tuple[float, float] = (truncation.EDGE_TOLERANCE,) * 2
    """The tolerances for the mass below and above the window."""
    offsets: Floats | None = None
    """(rows,): if given, x holds the moments of j less this."""
    leverage: float = 1.0
    """How many times over the mass outside the window counts. Near full load, a small leak moves the backlog far."""


class Expansion(NamedTuple):
    sums: Floats
    """(2, features): each feature's mean, alone and times the orbit's size."""
    error: float
    rows: int
    terms: int

    def method(self, residual: float = 0.0) -> dict[str, object]:
        """Describe the method for a result. `residual` is the relative error that a conservation law shows."""
        error = max(self.error, residual) + 1000 * truncation.ROUNDING
        return {
            "name": "Meixner expansion",
            "estimated_error": error,
            "states": self.rows * self.terms,
            "terms": self.terms,
        }


@kernel
def operators(mean: float, dispersion: float, terms: int) -> tuple[Floats, Ints]:
    """Return the four operators, (4, m, m), and their bands. [i, k] is the coefficient of p_i in the image of p_k."""
    matrices, bands = np.zeros((4, terms, terms)), np.zeros((4, 2), np.int64)
    bands[RETRIES, 0] = bands[RETRIES, 1] = bands[DEPARTURES, 1] = 1
    bands[JOINING, 1] = terms - 1
    for k in range(terms):
        diagonal = (
            mean + k * (2 * dispersion - 1)
            if k < terms - 1 or mean > 4 * terms * dispersion
            else k * dispersion
        )
        matrices[SAME, k, k], matrices[RETRIES, k, k], matrices[DEPARTURES, k, k] = 1.0, diagonal - k, k
        if k:
            s = math.sqrt(k * dispersion * (mean + (k - 1) * (dispersion - 1)))
            matrices[RETRIES, k, k - 1], matrices[RETRIES, k - 1, k] = s, s - s / dispersion
            matrices[DEPARTURES, k - 1, k], matrices[JOINING, k - 1, k] = s / dispersion, k / s
            for i in range(k - 1):
                matrices[JOINING, i, k] = -k / s * (dispersion - 1) * matrices[JOINING, i, k - 1]
    return matrices, bands


def differences(joining: Floats, steps: Floats) -> Floats:
    """Return for each real step h the operator from f(j) to f(j + h) - f(j), by Newton's series: (steps, m, m)."""
    orders, powers = np.arange(1, len(joining)), [joining]
    for _ in orders[1:]:
        powers.append(powers[-1] @ joining)
    return np.tensordot(np.cumprod((steps[:, None] + 1 - orders) / orders, axis=1), powers, 1)


def _seconds(levels: int, size: int) -> float:
    """Estimate the time of one solve with blocks of this size."""
    return 3e-5 + levels * size**2 * (size + 12) * 2.5e-10


def usual_seconds(levels: int, phases: int = 1) -> float:
    """Estimate the time of a whole expansion that converges well."""
    return 1e-4 + sum(_seconds(levels, terms * phases) for terms in TERMS[:2])


def expand(
    system_on: Callable[[Window], System],
    window: Window,
    top: int,
    mean: float,
    budget: float,
    *,
    phases: int = 1,
    dispersion: float = 2.0,
) -> Expansion | None:
    """Fit the weight, widen the window and add terms until two solves agree. Return None past `budget` seconds.

    `mean` and `dispersion` give the first weight, `top` is the highest level, and `phases` the rows in a level. The
    error is that of the solve before the last, summed over the rows without sign, so that no cancellation hides it.
    """
    system, mean = system_on(window), max(mean, 1e-280)
    earlier, stage, refits, error = None, 0, 0, math.inf
    while stage < len(TERMS) and refits < _MOST_REFITS:
        terms, levels = TERMS[stage], window[1] - window[0] + 1
        budget -= _seconds(levels, terms * phases)
        if budget < 0 or levels * (terms * phases) ** 2 > _MOST_STORED:
            return None
        masses, found_mean, found_dispersion = _solved(system, mean, dispersion, terms)
        if not (found_mean > 0 and 0 < found_dispersion < math.inf):
            # The weight's tail is too short for the series to converge.
            dispersion, refits = 5 * dispersion, refits + 1
            continue
        # Such a weight, a little lower and narrower than the orbit's own law, was found to converge fastest.
        spread = math.sqrt(found_mean * found_dispersion)
        fitted = found_mean - 0.25 * min(found_mean, spread), 1 + 0.5 * max(found_dispersion - 1, 0.0)
        settled = stage or (abs(fitted[0] - mean) < spread + 1 and 0.3 < fitted[1] / dispersion < 3)
        mean, dispersion = fitted
        if not settled:
            refits += 1
            continue
        sums, last_error, error = masses @ system.features, error, math.inf
        if earlier is not None:
            error = _SAFETY * _change(sums, np.abs(masses - earlier) @ system.features, found_mean)
        earlier, stage = masses, stage + 1
        if error < 1e-4 or (stage == 1 and masses[0].min() > -1e-15):
            outside, wider = _edges(system, masses[0] + masses[1] / found_mean, window, top, phases)
            if wider != window:
                # A small feature that still rises at an edge asks for far more than it needs, so grow by steps.
                most = levels * (1 + refits) // 4 + 8
                wider = max(wider[0], window[0] - most), min(wider[1], window[1] + most)
                system, window, earlier = system_on(wider), wider, None
                stage, refits, error = max(stage - 2, 0), refits + 1, math.inf
            elif error + outside < 0.9 * TOLERANCE:
                return Expansion(sums, error + outside, masses.shape[1], terms)
        if stage > 3 and error * min(error / last_error, 1.0) ** (2 * (len(TERMS) - stage)) > TOLERANCE:
            return None  # even at twice this pace, the terms would run out
    return None


def _change(sums: Floats, changes: Floats, mean: float) -> float:
    """Return the largest relative change among the sums. One that is negligible and has not settled is set to zero."""
    worst = 0.0
    for row, (values, moved, scale) in enumerate(
        zip(sums.tolist(), changes.tolist(), (1.0, mean), strict=True)
    ):
        smallest = SMALLEST_EXACT * scale
        for feature, value in enumerate(values):
            change = moved[feature]
            if value > smallest:
                worst = change / value if change > worst * value else worst
            elif abs(value) + change > truncation.NEGLIGIBLE * scale:
                worst = max(worst, change / smallest)
            elif change > 0.01 * value:
                sums[row, feature] = 0.0
    return worst


def _solved(system: System, mean: float, dispersion: float, terms: int) -> tuple[Floats, float, float]:
    """Return each row's mass, alone and times j, (2, rows); the mean of j; and its variance over its mean."""
    x = system.solve(*operators(mean, dispersion, terms))
    total, first, second = (np.ones(len(x)) @ x[:, :3]).tolist()
    s1 = math.sqrt(mean * dispersion)
    if not (total > 0 and math.isfinite(total + first + second)) or not (shift := s1 * first / total) > -mean:
        return x, math.nan, math.nan
    s2 = math.sqrt(2 * dispersion * (mean + dispersion - 1))
    square = s1 * (s1 + s2 * second / total) + (2 * dispersion - 1) * shift
    masses = np.array(((1 / total, 0.0), (mean / total, s1 / total))) @ x[:, :2].T
    if system.offsets is not None:
        masses[1] += system.offsets * masses[0]
    return masses, mean + shift, (square - shift * shift) / (mean + shift)


def _edges(system: System, mass: Floats, window: Window, top: int, phases: int) -> tuple[float, Window]:
    by_level = np.abs(mass)[:, None] * system.features
    if phases > 1:
        by_level = by_level.reshape(-1, phases, by_level.shape[1]).sum(axis=1)
    below, above = (
        min(tolerance, truncation.EDGE_TOLERANCE / system.leverage) for tolerance in system.edge_tolerances
    )
    error, wider = truncation.window_error(by_level, window[0], top, (below, above), truncation.NEGLIGIBLE)
    if system.leverage > 1:
        error = max(
            error, system.leverage * truncation.window_error(by_level[:, :1].copy(), window[0], top)[0]
        )
    return error, wider
