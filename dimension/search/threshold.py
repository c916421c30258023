"""Find the smallest K from which on a measure stays within `max_error` of its limit for unbounded K.

The curve starts flat and need not be monotone, so neither a small step nor a first close value proves
anything. The limit is estimated first. The curve is then solved at every small K and on a grid, until the
change still to come is small. Local maxima near the bound are refined, and the last crossing is bracketed to one step.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple, Protocol, runtime_checkable

from dimension.errors import LimitError
from dimension.models.base import Model
from dimension.solvers.base import Solution

PAPER_STEP = 4e-4
"""Klimenok and others stop at the first K that moves the measure by less than this share."""
SMALLEST_ERROR = 1e-7
"""Ten times the solver's tolerance."""

_GRID_GROWTH = 1.2
_EVERY_K_UP_TO = 20
_NEAR_THE_BOUND = 0.7
# The limit's estimated error as a share of max_error: the most accepted, and the least sought.
_MOST_LIMIT_ERROR, _LEAST_LIMIT_ERROR = 0.2, 0.001
_REPORTED_LIMIT_ERROR = 1e-3  # Sought even under a loose max_error, since the limit is reported too.


class ThresholdCurve(Protocol):
    """A curve gives one system's measures as K varies. It remembers what it has solved."""

    largest: int
    """The largest K within the memory limit."""
    largest_automatic: int
    """The largest K that is solved only to refine an answer."""

    def measures(self, threshold: int) -> Mapping[str, float]: ...

    def states(self, threshold: int) -> int: ...

    def solution(self, threshold: int) -> Solution: ...

    def is_cheap(self, threshold: int) -> bool: ...

    def remaining_change(self, before: int, last: int, measure: str) -> float:
        """Return the change in the measure still to come beyond `last`, extrapolated from that since `before`."""

    def limits(self, measure: str) -> Iterator[tuple[int, float, float]]:
        """Yield ever costlier estimates: the K solved, the limit, and its estimated relative error."""


@runtime_checkable
class HasThreshold(Protocol):
    def threshold_curve(self, model: Model) -> ThresholdCurve: ...


class _Limit(NamedTuple):
    threshold: int = 0
    value: float = math.nan
    error: float = math.inf


class ThresholdSearch:
    """This searches one curve. `values` keeps the measure at every K solved, and `advance` counts the solves."""

    def __init__(
        self, curve: ThresholdCurve, measure: str, max_error: float, advance: Callable[[float], None]
    ):
        self.curve, self.measure, self.max_error, self._advance = curve, measure, max_error, advance
        self.values: dict[int, float] = {}
        self.limit, self._limits = _Limit(), curve.limits(measure)

    def value(self, threshold: int) -> float:
        if threshold not in self.values:
            self.values[threshold] = self.curve.measures(threshold)[self.measure]
            self._advance(1)
        return self.values[threshold]

    def error(self, threshold: int) -> float:
        return abs(self.value(threshold) - self.limit.value) / (self.limit.value or 1.0)

    def _refine_limit(self) -> None:
        estimate = next(self._limits, None)
        if estimate is None:
            raise self._memory_error(f"the limit of {self.measure} is not yet known well enough")
        self.limit = _Limit(*estimate)
        self._advance(1)

    def _can_refine(self) -> bool:
        worthwhile = self.limit.error > min(_LEAST_LIMIT_ERROR * self.max_error, _REPORTED_LIMIT_ERROR)
        return worthwhile and 0 < 1.4 * self.limit.threshold <= self.curve.largest_automatic

    def _memory_error(self, what: str) -> LimitError:
        return LimitError(
            f"{what} at K = {self.curve.largest}, the largest within the memory limit: "
            "raise --max-error or --max-memory."
        )

    def _after(self, threshold: int) -> int:
        every = threshold < _EVERY_K_UP_TO and self.curve.is_cheap(threshold + 1)
        return min(threshold + 1 if every else math.ceil(threshold * _GRID_GROWTH) or 1, self.curve.largest)

    def _has_converged(self, grid: list[int]) -> bool:
        if len(grid) < 4 or self._last_violation() >= grid[-2]:
            return False
        pairs = pairwise(grid[-3:])
        change = max(self.curve.remaining_change(before, last, self.measure) for before, last in pairs)
        # Allow a larger remaining change while the error falls, since it is then toward the limit.
        nearing = self.error(grid[-1]) < self.error(grid[-2]) < self.error(grid[-3])
        return change <= (3 if nearing else 0.5) * self.max_error * self.limit.value

    def _scan(self) -> None:
        grid = [0]
        self.value(0)
        while not self._has_converged(grid):
            if grid[-1] == self.curve.largest:
                if self.error(grid[-1]) > self.max_error:
                    raise self._memory_error(f"{self.measure} is still {self.error(grid[-1]):.2%} off")
                return
            grid.append(self._after(grid[-1]))
            self.value(grid[-1])

    def _last_violation(self) -> int:
        return max((k for k in self.values if self.error(k) > self.max_error), default=-1)

    def _beside_peak(self) -> int | None:
        """Return an unsolved K beside a peak of the error that may hide a violation."""
        violation = self._last_violation()
        later = sorted(k for k in self.values if k > violation)
        for left, peak, right in zip(later, later[1:], later[2:], strict=False):
            high = max(self.error(left), self.error(right), _NEAR_THE_BOUND * self.max_error)
            if self.error(peak) > high and right - left > 2:
                return (peak + right) // 2 if right - peak > peak - left else (left + peak) // 2
        return None

    def _near_crossing(self) -> int | None:
        """Return an unsolved K where the error, taken to fall geometrically, last meets the bound."""
        violation = self._last_violation()
        within = min(k for k in self.values if k > violation)
        if within == violation + 1:
            return None
        high, low = self.error(violation), max(self.error(within), self.max_error / 100)
        guess = violation + (within - violation) * math.log(high / self.max_error) / math.log(high / low)
        return min(max(math.ceil(guess), violation + 1), within - 1)

    def _locate(self) -> int:
        self._scan()
        while (threshold := self._beside_peak() or self._near_crossing()) is not None:
            self.value(threshold)
        return self._last_violation() + 1

    def is_ambiguous(self, found: int) -> bool:
        """Say whether the limit's error could change the answer."""
        near = (k for k in self.values if k >= found - 1)
        return any(abs(self.error(k) - self.max_error) < self.limit.error for k in near)

    def run(self) -> tuple[int, int | None]:
        """Return the smallest K that is enough, and the K at which the paper's rule stops."""
        while self.limit.error > _MOST_LIMIT_ERROR * self.max_error:
            self._refine_limit()
        while self.limit.error > _REPORTED_LIMIT_ERROR and self._can_refine():
            self._refine_limit()
        self._scan()
        stop, found = self._paper_stop(), self._locate()
        while self.is_ambiguous(found) and self._can_refine():
            self._refine_limit()
            found = self._locate()
        return found, stop

    def _step(self, threshold: int) -> float:
        return (self.value(threshold) - self.value(threshold - 1)) / (self.value(threshold) or 1.0)

    def _paper_stop(self) -> int | None:
        """Return the first K that the paper's rule accepts, or None if that is too costly to find."""
        low, most = 1, max(self.curve.largest_automatic, *self.values)
        while low <= most and abs(self._step(low)) >= PAPER_STEP:
            if low == most:
                return None
            direction, high = math.copysign(1, self._step(low)), min(self._after(low), most)
            # A step that shrinks below the bound, or changes sign, within the stride is found by bisection.
            if direction * self._step(high) < PAPER_STEP:
                while high - low > 1:
                    middle = (low + high) // 2
                    stops = direction * self._step(middle) < PAPER_STEP
                    low, high = (low, middle) if stops else (middle, high)
            low = high
        return low if low <= most else None
