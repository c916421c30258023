"""Estimate the limit of a measure for unbounded K, from its values at a few K.

K matters only while the orbit is above it, so the distance to the limit is close to c K^-a P(orbit > K).
Three values fix c and a. The error estimate is the largest of: its change from the previous
estimate; a tenth of the correction; and the correction for a = 0 times P(orbit > K). The last keeps the
flat start of the curve, where most of the orbit is still above K, from passing for convergence.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dimension.solvers.bmap.stationary import StationaryLaw

_GROWTH = 1.4
_NOISE = 2e-10
_SMALL_THRESHOLD = 10  # Below this K the asymptotic form fits poorly, so the error estimate is tripled.
_POWERS = np.linspace(0, 4, 401)


@dataclass(frozen=True)
class SequenceTerm:
    """A term holds the measures at one K."""

    threshold: int
    above: float
    """The chance that the orbit is above K; zero when it is too small to move any measure."""
    measures: dict[str, float]
    states: int

    @classmethod
    def of(cls, solved: StationaryLaw, threshold: int) -> "SequenceTerm":
        orbit = solved.orbit
        above = float(orbit[threshold + 1 :].sum())
        negligible = max(1e-13 * orbit[1:].sum(), 1e-200)
        return cls(threshold, above if above > negligible else 0.0, solved.measures, solved.states)


def geometric_thresholds(largest: int) -> Iterator[int]:
    """Yield values of K that grow geometrically, and end at or just below `largest`."""
    threshold = 1
    while threshold <= largest:
        yield threshold
        if threshold * 1.1 > largest:
            return
        threshold = max(threshold + 1, min(round(threshold * _GROWTH), largest))


def remaining_change(before: SequenceTerm, last: SequenceTerm, measure: str) -> float:
    """Return the change still to come if the measure is linear in P(orbit > K), with the slope between two terms."""
    if not last.above:
        return 0.0
    fall, value = before.above - last.above, last.measures[measure]
    change = abs(value - before.measures[measure]) + _NOISE * value
    return change * last.above / fall if fall > 0 else math.inf


def _correction(terms: Sequence[SequenceTerm], measure: str) -> float:
    first, second = np.diff([term.measures[measure] for term in terms])
    if not (terms[0].above > terms[1].above > terms[2].above > 0 and first * second > 0):
        return 0.0
    shapes = [term.above * float(term.threshold) ** -_POWERS for term in terms]
    falls = shapes[0] - shapes[1], shapes[1] - shapes[2]
    best = np.argmin(np.abs(np.log(falls[0] / falls[1] * second / first)))
    return float(second * shapes[2][best] / falls[1][best])


def extrapolate(terms: Sequence[SequenceTerm], measure: str) -> tuple[float, float]:
    """Return the limit, and its estimated relative error, which is infinite while the terms are too few."""
    value = terms[-1].measures[measure]
    if not terms[-1].above:
        return value, _NOISE
    if len(terms) < 4:
        return value, math.inf
    correction = _correction(terms[-3:], measure)
    previous = terms[-2].measures[measure] + _correction(terms[-4:-1], measure)
    limit, farthest = value + correction, remaining_change(terms[-2], terms[-1], measure)
    unfitted = abs(correction) / 10 if correction else farthest
    error_estimate = max(abs(limit - previous), unfitted, farthest * terms[-1].above)
    if terms[-1].threshold < _SMALL_THRESHOLD:
        error_estimate *= 3
    if not error_estimate:
        return limit, _NOISE
    return (limit, max(error_estimate / limit, _NOISE)) if limit > 0 else (value, math.inf)


def threshold_error(terms: Sequence[SequenceTerm]) -> float:
    """Estimate, cautiously, the last term's relative error against unbounded K, in its worst measure."""
    errors = []
    for measure, value in terms[-1].measures.items():
        limit, error_estimate = extrapolate(terms, measure)
        errors.append(error_estimate + (abs(value / limit - 1) if limit else 0.0))
    return max(errors)
