"""Encode laws as tables for the engine, and derive seeds for independent streams."""

import math
from collections.abc import Iterable

import numpy as np

from dimension.errors import LimitError
from dimension.markov.compiled import Floats
from dimension.models.laws import Law
from dimension.simulation import primitives

MAX_JUMPS = 1000
"""The most changes of phase, on average, behind one duration or one arrival."""


def substream(seed: int, *path: int) -> int:
    """Return the seed of an independent stream."""
    return int(np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)[0] >> np.uint64(1))


def encoded(law: Law | None) -> list[float]:
    """Return the law's code, then its parameters at mean one."""
    if law is None or law.is_exponential:
        return [primitives.EXPONENTIAL]
    if law.initial:
        return _phase_table(law)
    if law.sample:
        return [primitives.EMPIRICAL, len(law.sample), *law.sample]
    if law.name == "uniform":
        return [primitives.UNIFORM, math.sqrt(12 * law.scv)]
    if law.name == "weibull":
        return [primitives.WEIBULL, 1 / math.gamma(1 + 1 / law.shape), 1 / law.shape]
    if law.shape:
        return [primitives.PARETO, math.log(1 - 1 / law.shape), 1 / law.shape]
    if law.scv:
        variance = math.log1p(law.scv)
        return [primitives.LOGNORMAL, -variance / 2, math.sqrt(variance)]
    return [primitives.DETERMINISTIC]


def _phase_table(law: Law) -> list[float]:
    """List the first choice, then for each phase its mean stay and its choice.

    A choice is a run of (cumulative chance, offset of the next phase) pairs, where offset zero is the end.
    """
    matrix = np.array(law.matrix)
    leaving = -np.diag(matrix)
    if (jumps := np.dot(law.initial, np.linalg.solve(-matrix, leaving))) > MAX_JUMPS:
        raise LimitError(
            f"a phase-type law changes phase {jumps:.3g} times in one duration, past the simulator's limit "
            f"of {MAX_JUMPS:,}: merge its fastest phases."
        )
    onward = np.column_stack([matrix + np.diag(leaving), np.maximum(-matrix.sum(axis=1), 0)])
    choices = [np.append(law.initial, 0), *onward]
    ends = np.cumsum([1 + 2 * np.count_nonzero(choice) for choice in choices])
    offsets = np.append(ends[:-1], 0)
    table: list[float] = []
    for lead, choice in zip([primitives.PHASES, *1 / leaving], choices, strict=True):
        cumulative = np.cumsum(choice[choice > 0])
        table += [lead, *np.column_stack([cumulative / cumulative[-1], offsets[choice > 0]]).ravel()]
    return table


def joined(laws: Iterable[Law | None]) -> tuple[Floats, list[int]]:
    """Return one table for several laws, and where each begins."""
    table: list[float] = []
    offsets = []
    for law in laws:
        offsets.append(len(table))
        table += encoded(law)
    return np.array(table, dtype=float), offsets


def memory_of(law: Law | None) -> float:
    """Return roughly how many means a duration in progress lasts: its mean residual life, and at least one."""
    scv = 1.0 if law is None else law.scv if math.isfinite(law.scv) else 20.0
    return max(1.0, (1 + scv) / 2)
