"""Choosing which orbit sizes to keep, and checking the choice afterwards."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dimension.errors import LimitError
from dimension.solvers.base import TOLERANCE
from dimension.solvers.compiled import Floats, kernel

EDGE_TOLERANCE = TOLERANCE / 5  # a window has up to four edges
ROUNDING = 1e-13
MAX_LEVELS = 20_000_000


@dataclass(frozen=True)
class Levels:
    """A solved window. sums[k, f] is the mean of feature f over orbit size low + k; feature 0 is 1."""

    low: int
    sums: Floats
    error: float
    states: int

    def sizes(self) -> Floats:
        return np.arange(self.low, self.low + len(self.sums), dtype=float)

    def orbit(self) -> Floats | None:
        if self.low > MAX_LEVELS:
            return None
        return np.concatenate((np.zeros(self.low), self.sums[:, 0])) if self.low else self.sums[:, 0]

    def method(self, name: str) -> dict[str, object]:
        return {"name": name, "estimated_error": self.error + ROUNDING, "states": self.states}


@kernel
def edge_error(sums: Floats, start: float, step: int) -> tuple[float, int]:
    """The worst share of any column that lies past one edge, and the further rows that would make it safe.

    `step` is 1 for the last row's edge and -1 for the first's. Row k counts start + k times, as in a mean,
    which also keeps a rare orbit from hiding behind an empty one. The tail is taken to go on falling as it
    does over the last two stretches.
    """
    rows = len(sums)
    stretch = max(1, rows // 10)
    worst, wanted = 0.0, 0.0
    for column in range(sums.shape[1]):
        total = inner = outer = 0.0
        for k in range(rows):
            weight = (start + k) * sums[k, column]
            total += weight
            from_edge = rows - 1 - k if step > 0 else k
            if from_edge < stretch:
                outer += weight
            elif from_edge < 2 * stretch:
                inner += weight
        if outer < 1e-290:
            continue
        ratio = outer / inner
        # Cutting the chain also distorts the rows next to the cut, by a few times the edge's own mass.
        at_edge = 5 * (start + rows) * sums[rows - 1 if step > 0 else 0, column]
        error = (3 * outer * ratio / (1 - ratio) + at_edge) / total if ratio < 1 else at_edge / total * rows
        worst = max(worst, error)
        if error > EDGE_TOLERANCE:
            falling = (
                stretch * math.log(0.1 * EDGE_TOLERANCE / error) / math.log(ratio) if ratio < 1 else rows
            )
            wanted = max(wanted, min(1.1 * falling + 2, 3.0 * rows))
    return worst, int(wanted)


def widened(sums: Floats, low: int, floor: int = 0, ceiling: float = math.inf) -> tuple[float, int, int]:
    """The error of a window of rows that starts at `low`, and the window to try if that is too much."""
    high = low + len(sums) - 1
    above, more = edge_error(sums, float(low), 1) if high < ceiling else (0.0, 0)
    below, fewer = edge_error(sums, float(low), -1) if low > floor else (0.0, 0)
    return above + below, max(floor, low - fewer), int(min(ceiling, high + more))


def window_around(mode: float, least: int = 24) -> tuple[int, int]:
    """A first window for an orbit whose usual size is `mode`."""
    spread = 12 * math.sqrt(mode)
    return max(0, int(mode - spread)), int(mode + spread) + least


def settled(solve: Callable[[int, int], tuple[Floats, int]], window: tuple[int, int]) -> Levels:
    """Widen the window until what lies outside is negligible. `solve` gives Levels' sums and states."""
    while True:
        low, high = window
        if high - low > MAX_LEVELS or high > 1e15:
            raise too_large(high - low, MAX_LEVELS, "orbit sizes")
        sums, states = solve(low, high)
        require_finite(sums)
        error, *wider = widened(sums, low)
        if wider == [low, high]:
            return Levels(low, sums, error, states)
        window = wider[0], wider[1]


def require_finite(values: Floats) -> None:
    if not math.isfinite(values.sum()):
        raise LimitError("the rates lie too far apart for double precision: bring the extreme ones closer.")


def too_large(needed: float, limit: float, what: str = "states") -> LimitError:
    return LimitError(
        f"an exact answer needs at least {needed:,.0f} {what}, past the limit of {limit:,.0f}: "
        "lower the load, shorten the redial time, or use `dimension simulate`."
    )


def lowest_busy(servers: int, erlangs: Floats) -> Floats:
    """For each offered traffic, a busy count under which less than 1e-16 of the mass lies.

    Going down from the likeliest count, each step multiplies the mass by at most count / erlangs.
    """
    peak = np.maximum(np.minimum(servers, erlangs), 1e-300)
    slope = np.log(np.maximum(erlangs, peak)) - np.log(peak)
    depth = 76 / (slope + np.sqrt(slope * slope + 76 / peak))
    return np.asarray(np.maximum(0.0, np.floor(peak - depth) - 2))
