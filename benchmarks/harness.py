"""A row of the table, and how it is measured: both sides take turns, equally often, and the medians count."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any

from sides import Call, Process, Sample

HEADER = "| Work | Timed | Runs | Ours | Against | Theirs | Theirs / ours |\n|---|---|---|---|---|---|---|"


@dataclass(frozen=True)
class Row:
    work: str
    ours: Call | Process
    theirs: Call | Process | None = None
    runs: int = 3
    warm_up: bool = True
    """Whether each side first runs once untimed. Long work warms up on a small case in its set-up."""
    memory: bool = False
    tolerance: float | None = None
    """If given, the two sides' answers, which are lists of numbers, must agree to this relative error."""
    counts: str = ""
    """If given, each answer is a count of these, and its median is shown."""
    share: str = ""
    """If given, each answer is a share with this name, and its median is shown as a percentage."""
    scores: bool = False
    """Whether each answer maps names to lists of shares, which are shown as their mean and one by one.
    A single number in place of a list is shown as it is."""


def measure(row: Row) -> str:
    """The row as a line of Markdown."""
    sides = [side for side in (row.ours, row.theirs) if side and side.interpreter.python.exists()]
    if len({side.timed for side in sides}) > 1:
        raise ValueError(f"{row.work}: a call cannot be compared with a whole process.")
    with ExitStack() as stack:
        runners = [stack.enter_context(side.started(memory=row.memory)) for side in sides]
        turns = [[run() for run in runners] for _ in range(row.warm_up + row.runs)][row.warm_up :]
    if row.tolerance is not None and len(sides) == 2:
        for ours, theirs in turns:
            _require_agreement(row.work, ours.answer, theirs.answer, row.tolerance)
    samples = list(zip(*turns, strict=True))
    cells = [row.work, row.ours.timed, str(row.runs), _figures(samples[0], row)]
    if row.theirs is None:
        cells += ["", "", ""]
    elif len(sides) == 1:
        cells += [row.theirs.name, "not installed", ""]
    else:
        ratio = _median(samples[1], lambda run: run.seconds) / _median(samples[0], lambda run: run.seconds)
        cells += [row.theirs.name, _figures(samples[1], row), _rounded(ratio)]
    return f"| {' | '.join(cells)} |"


def _require_agreement(work: str, ours: list[float], theirs: list[float], tolerance: float) -> None:
    for mine, other in zip(ours, theirs, strict=True):
        if not math.isclose(mine, other, rel_tol=tolerance):
            raise ValueError(f"{work}: our answer is {mine}, and theirs is {other}.")


def _median(samples: tuple[Sample, ...], figure: Callable[[Sample], Any]) -> float:
    return float(median(map(figure, samples)))


def _figures(samples: tuple[Sample, ...], row: Row) -> str:
    seconds = _median(samples, lambda run: run.seconds)
    parts = [f"{_rounded(seconds)} s" if seconds >= 0.1 else f"{_rounded(seconds * 1000)} ms"]
    if all(run.megabytes for run in samples):
        parts.append(f"{_median(samples, lambda run: run.megabytes):,.0f} MB")
    if row.counts:
        parts.append(f"{_median(samples, lambda run: run.answer):,.0f} {row.counts}")
    if row.share:
        parts.append(f"{_median(samples, lambda run: run.answer):.2%} {row.share}")
    for name, shares in samples[0].answer.items() if row.scores else ():
        if not isinstance(shares, list):
            parts.append(f"{name} {shares:,.0f}")
            continue
        each = f" ({', '.join(f'{100 * share:.1f}' for share in shares)})" if shares[1:] else ""
        parts.append(f"{name} {fmean(shares):.1%}{each}")
    return ", ".join(parts)


def _rounded(value: float) -> str:
    """To three digits, with no exponent."""
    return f"{float(f'{value:.3g}'):,g}"
