"""The limit of a measure for unbounded K, from its values at a few K.

K matters only while the orbit is above it, so the distance to the limit is close to c K^-a P(orbit > K).
Three values fix c and a. The doubt in the result is the largest of: its change from the previous
estimate; a tenth of the correction; and the correction for a = 0 times P(orbit > K). The last keeps the
flat start of the curve, where most of the orbit is still above K, from passing for convergence.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dimension.solvers.bmap.family import Solved

_GROWTH = 1.4
_NOISE = 2e-10
_FEW = 10  # Below this K the curve has not yet taken its final shape.
_POWERS = np.linspace(0, 4, 401)


@dataclass(frozen=True)
class Rung:
    threshold: int
    above: float
    """The chance that the orbit is above K; zero when it is too small to move any measure."""
    measures: dict[str, float]

    @classmethod
    def of(cls, solved: Solved, threshold: int) -> "Rung":
        orbit = solved.orbit
        above = float(orbit[threshold + 1 :].sum())
        return cls(threshold, above if above > max(1e-13 * orbit[1:].sum(), 1e-200) else 0.0, solved.measures)


def ladder(largest: int) -> Iterator[int]:
    """Values of K that grow geometrically, and end at or just below `largest`."""
    threshold = 1
    while threshold <= largest:
        yield threshold
        if threshold * 1.1 > largest:
            return
        threshold = max(threshold + 1, min(round(threshold * _GROWTH), largest))


def reach(before: Rung, last: Rung, measure: str) -> float:
    """How far the measure would yet move if it kept its pace against the chance of being above K."""
    if not last.above:
        return 0.0
    fall, value = before.above - last.above, last.measures[measure]
    change = abs(value - before.measures[measure]) + _NOISE * value
    return change * last.above / fall if fall > 0 else math.inf


def _correction(rungs: Sequence[Rung], measure: str) -> float:
    first, second = np.diff([rung.measures[measure] for rung in rungs])
    if not (rungs[0].above > rungs[1].above > rungs[2].above > 0 and first * second > 0):
        return 0.0
    shapes = [rung.above * float(rung.threshold) ** -_POWERS for rung in rungs]
    falls = shapes[0] - shapes[1], shapes[1] - shapes[2]
    best = np.argmin(np.abs(np.log(falls[0] / falls[1] * second / first)))
    return float(second * shapes[2][best] / falls[1][best])


def extrapolate(rungs: Sequence[Rung], measure: str) -> tuple[float, float]:
    """The limit, and its relative doubt, which is infinite while the rungs cannot tell."""
    value = rungs[-1].measures[measure]
    if not rungs[-1].above:
        return value, _NOISE
    if len(rungs) < 4:
        return value, math.inf
    correction = _correction(rungs[-3:], measure)
    previous = rungs[-2].measures[measure] + _correction(rungs[-4:-1], measure)
    limit, farthest = value + correction, reach(rungs[-2], rungs[-1], measure)
    unfitted = abs(correction) / 10 if correction else farthest
    doubt = max(abs(limit - previous), unfitted, farthest * rungs[-1].above)
    if rungs[-1].threshold < _FEW:
        doubt *= 3
    if not doubt:
        return limit, _NOISE
    return (limit, max(doubt / limit, _NOISE)) if limit > 0 else (value, math.inf)


def distance(rungs: Sequence[Rung]) -> float:
    """A cautious estimate of the last rung's relative error against unbounded K, in its worst measure."""
    errors = []
    for measure, value in rungs[-1].measures.items():
        limit, doubt = extrapolate(rungs, measure)
        errors.append(doubt + (abs(value / limit - 1) if limit else 0.0))
    return max(errors)
