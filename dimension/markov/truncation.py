"""Choose which orbit sizes to keep, and check the choice afterwards."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dimension.errors import LimitError
from dimension.markov import TOLERANCE
from dimension.markov.compiled import Floats, kernel

Window = tuple[int, int]  # the first and last rows kept
EDGE_TOLERANCE = TOLERANCE / 5  # a window has up to four edges
ROUNDING = 1e-13
NEGLIGIBLE = 3e-13
"""A probability below this may be given as zero."""
MAX_LEVELS = 20_000_000
LONGEST_FOR_A_LAW = 3.0
"""The predicted seconds that a direct solve may take just to give the orbit's law, which the expansion does not."""


@dataclass(frozen=True)
class Levels:
    """This is a solved window. sums[k, f] is the mean of feature f over orbit size low + k; feature 0 is 1."""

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

    def method(self, name: str, residual: float = 0.0) -> dict[str, object]:
        """Describe the method for a result. `residual` is the relative error that a conservation law shows."""
        return {"name": name, "estimated_error": max(self.error, residual) + ROUNDING, "states": self.states}


@kernel
def edge_error(sums: Floats, start: float, step: int, tolerance: float, least: float) -> tuple[float, int]:
    """Return the largest share of a column of sums (rows, features) past one edge, and the rows to add if too large.

    `step` is 1 for the last row's edge and -1 for the first's. Row k is weighted by start + k, as in a mean, so that
    the error is relative to the mass of a nonempty orbit. The tail is bounded by a geometric series: with `outer`
    and `inner` the sums over the last two tenths of the rows and r = outer / inner, it is outer r / (1 - r),
    taken three times for safety. The first column must meet `tolerance`, and the others EDGE_TOLERANCE.
    A column that sums to less than `least` is passed over.
    """
    rows = len(sums)
    segment = max(1, rows // 10)
    worst, wanted = 0.0, 0.0
    for column in range(sums.shape[1]):
        total = inner = outer = 0.0
        for k in range(rows):
            weight = (start + k) * sums[k, column]
            total += weight
            from_edge = rows - 1 - k if step > 0 else k
            if from_edge < segment:
                outer += weight
            elif from_edge < 2 * segment:
                inner += weight
        if outer < 1e-290 or total < least * start:
            continue
        ratio = outer / inner
        allowed = EDGE_TOLERANCE if column else tolerance
        # Cutting the chain also distorts the rows next to the cut, by a few times the edge's own mass.
        at_edge = 5 * (start + rows) * sums[rows - 1 if step > 0 else 0, column]
        error = (3 * outer * ratio / (1 - ratio) + at_edge) / total if ratio < 1 else at_edge / total * rows
        worst = max(worst, error)
        if error > allowed:
            needed = segment * math.log(0.1 * allowed / error) / math.log(ratio) if ratio < 1 else rows
            wanted = max(wanted, min(1.1 * needed + 2, 3.0 * rows))
    return worst, int(wanted)


def window_error(
    sums: Floats,
    low: int,
    ceiling: float = math.inf,
    tolerances: tuple[float, float] = (EDGE_TOLERANCE,) * 2,
    least: float = 0.0,
) -> tuple[float, Window]:
    """Return the error of a window of rows that starts at `low`, and the window to try if that is too much."""
    high = low + len(sums) - 1
    above, more = edge_error(sums, float(low), 1, tolerances[1], least) if high < ceiling else (0.0, 0)
    below, fewer = edge_error(sums, float(low), -1, tolerances[0], least) if low else (0.0, 0)
    return above + below, (max(0, low - fewer), int(min(ceiling, high + more)))


def window_around(mode: float, least: int = 24) -> Window:
    """Return a first window for an orbit whose usual size is `mode`."""
    spread = 12 * math.sqrt(mode)
    return max(0, int(mode - spread)), int(mode + spread) + least


def solve_adaptively(solve: Callable[[int, int], tuple[Floats, int]], window: Window) -> Levels:
    """Widen the window until what lies outside is negligible. `solve` gives Levels' sums and states."""
    while True:
        low, high = window
        if high - low > MAX_LEVELS or high > 1e15:
            raise too_large(high - low, MAX_LEVELS, "orbit sizes")
        sums, states = solve(low, high)
        require_finite(sums)
        error, window = window_error(sums, low)
        if window == (low, high):
            return Levels(low, sums, error, states)


def require_finite(values: Floats) -> None:
    if not math.isfinite(values.sum()):
        raise LimitError("the rates lie too far apart for double precision: bring the extreme ones closer.")


def too_large(needed: float, limit: float, what: str = "states") -> LimitError:
    return LimitError(
        f"an exact answer needs at least {needed:,.0f} {what}, past the limit of {limit:,.0f}: "
        "lower the load, shorten the redial time, or use `dimension simulate`."
    )


def lowest_busy(servers: int, erlangs: Floats) -> Floats:
    """Return, for each offered traffic, a busy count under which less than 1e-16 of the mass lies.

    Going down from the likeliest count, each step multiplies the mass by at most count / erlangs.
    """
    peak = np.maximum(np.minimum(servers, erlangs), 1e-300)
    slope = np.log(np.maximum(erlangs, peak)) - np.log(peak)
    depth = 76 / (slope + np.sqrt(slope * slope + 76 / peak))
    return np.asarray(np.maximum(0.0, np.floor(peak - depth) - 2))
