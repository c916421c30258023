"""The smallest K from which on a measure stays within `max_error` of its limit for unbounded K.

The curve starts flat and need not be monotone, so neither a small step nor a first close value proves
anything. The limit is estimated first. The curve is then read at every small K and on a grid, until it has
no room left to stray; peaks near the bound are climbed, and the last crossing is narrowed to one step.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol, runtime_checkable

from dimension import feedback
from dimension.errors import InputError, LimitError, unknown
from dimension.models import units
from dimension.models.scenario import Scenario
from dimension.search.answer import Answer
from dimension.search.question import Question, ask
from dimension.solvers.base import Solution

PAPER_STEP = 4e-4
"""Klimenok and others stop at the first K that moves the measure by less than this share."""
DEFAULT_ERROR = 4e-4
SMALLEST_ERROR = 1e-7
"""Ten times the solver's tolerance."""

_GRID_GROWTH = 1.2
_EVERY_K_UP_TO = 20
_NEAR_THE_BOUND = 0.7
# The limit's doubt as a share of max_error: the most that is accepted, and the least that is sought.
_MOST_DOUBT, _LEAST_DOUBT = 0.2, 0.001
_SHOWN_DOUBT = 1e-3  # Sought even under a loose max_error, since the limit is reported too.


class Curve(Protocol):
    """One system's measures as K varies. It remembers what it has solved."""

    largest: int
    """The largest K within the memory limit."""
    affordable: int
    """The largest K worth solving only to sharpen an answer."""

    def measures(self, threshold: int) -> Mapping[str, float]: ...

    def states(self, threshold: int) -> int: ...

    def solution(self, threshold: int) -> Solution: ...

    def is_cheap(self, threshold: int) -> bool: ...

    def reach(self, before: int, last: int, measure: str) -> float:
        """How far the measure may yet move beyond `last`, judged by its pace since `before`."""

    def limits(self, measure: str) -> Iterator[tuple[int, float, float]]:
        """Ever costlier estimates: the K solved, the limit, and its relative doubt."""


@runtime_checkable
class HasThreshold(Protocol):
    def threshold_curve(self, model: Any) -> Curve: ...


@dataclass(frozen=True)
class _Limit:
    threshold: int = 0
    value: float = math.nan
    doubt: float = math.inf


class _Search:
    def __init__(self, curve: Curve, measure: str, max_error: float, advance: Callable[[float], None]):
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

    def _sharpen_limit(self) -> None:
        estimate = next(self._limits, None)
        if estimate is None:
            raise self._out_of_room(f"the limit of {self.measure} is not yet known well enough")
        self.limit = _Limit(*estimate)
        self._advance(1)

    def _can_sharpen(self) -> bool:
        worthwhile = self.limit.doubt > min(_LEAST_DOUBT * self.max_error, _SHOWN_DOUBT)
        return worthwhile and 0 < 1.4 * self.limit.threshold <= self.curve.affordable

    def _out_of_room(self, what: str) -> LimitError:
        return LimitError(
            f"{what} at K = {self.curve.largest}, the largest within the memory limit: "
            "raise --max-error or --max-memory."
        )

    def _after(self, threshold: int) -> int:
        every = threshold < _EVERY_K_UP_TO and self.curve.is_cheap(threshold + 1)
        return min(threshold + 1 if every else math.ceil(threshold * _GRID_GROWTH) or 1, self.curve.largest)

    def _has_settled(self, grid: list[int]) -> bool:
        if len(grid) < 4 or self._last_miss() >= grid[-2]:
            return False
        reach = max(self.curve.reach(before, last, self.measure) for before, last in pairwise(grid[-3:]))
        # A curve that heads for its limit may use its reach to get there.
        nearing = self.error(grid[-1]) < self.error(grid[-2]) < self.error(grid[-3])
        return reach <= (3 if nearing else 0.5) * self.max_error * self.limit.value

    def _scan(self) -> None:
        grid = [0]
        self.value(0)
        while not self._has_settled(grid):
            if grid[-1] == self.curve.largest:
                if self.error(grid[-1]) > self.max_error:
                    raise self._out_of_room(f"{self.measure} is still {self.error(grid[-1]):.2%} off")
                return
            grid.append(self._after(grid[-1]))
            self.value(grid[-1])

    def _last_miss(self) -> int:
        return max((k for k in self.values if self.error(k) > self.max_error), default=-1)

    def _beside_peak(self) -> int | None:
        """An unsolved K beside a peak of the error that may hide a miss."""
        miss = self._last_miss()
        later = sorted(k for k in self.values if k > miss)
        for left, peak, right in zip(later, later[1:], later[2:], strict=False):
            high = max(self.error(left), self.error(right), _NEAR_THE_BOUND * self.max_error)
            if self.error(peak) > high and right - left > 2:
                return (peak + right) // 2 if right - peak > peak - left else (left + peak) // 2
        return None

    def _near_crossing(self) -> int | None:
        """An unsolved K where the error, taken to fall geometrically, last meets the bound."""
        miss = self._last_miss()
        hit = min(k for k in self.values if k > miss)
        if hit == miss + 1:
            return None
        high, low = self.error(miss), max(self.error(hit), self.max_error / 100)
        guess = miss + (hit - miss) * math.log(high / self.max_error) / math.log(high / low)
        return min(max(math.ceil(guess), miss + 1), hit - 1)

    def _locate(self) -> int:
        self._scan()
        while (threshold := self._beside_peak() or self._near_crossing()) is not None:
            self.value(threshold)
        return self._last_miss() + 1

    def is_close_call(self, found: int) -> bool:
        """Whether the doubt in the limit could change the answer."""
        near = (k for k in self.values if k >= found - 1)
        return any(abs(self.error(k) - self.max_error) < self.limit.doubt for k in near)

    def run(self) -> tuple[int, int | None]:
        """The smallest K that is enough, and the K at which the paper's rule stops."""
        while self.limit.doubt > _MOST_DOUBT * self.max_error:
            self._sharpen_limit()
        while self.limit.doubt > _SHOWN_DOUBT and self._can_sharpen():
            self._sharpen_limit()
        self._scan()
        stop, found = self._paper_stop(), self._locate()
        while self.is_close_call(found) and self._can_sharpen():
            self._sharpen_limit()
            found = self._locate()
        return found, stop

    def _step(self, threshold: int) -> float:
        return (self.value(threshold) - self.value(threshold - 1)) / (self.value(threshold) or 1.0)

    def _paper_stop(self) -> int | None:
        """The first K that the paper's rule accepts, or None if that is too costly to find."""
        low, most = 1, max(self.curve.affordable, *self.values)
        while low <= most and abs(self._step(low)) >= PAPER_STEP:
            if low == most:
                return None
            direction, high = math.copysign(1, self._step(low)), min(self._after(low), most)
            # A step that shrinks below the bound, or changes sign, within the stride is found by halving.
            if direction * self._step(high) < PAPER_STEP:
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (
                        (low, middle) if direction * self._step(middle) < PAPER_STEP else (middle, high)
                    )
            low = high
        return low if low <= most else None

    def point(self, threshold: int) -> dict[str, Any]:
        return {
            "threshold": threshold,
            "value": self.value(threshold),
            "error": self.error(threshold),
            "states": self.curve.states(threshold),
        }


def _read(question: Question) -> tuple[str, float]:
    scenario, known = question.scenario, question.model.measure_names()
    measure = scenario.section("threshold_search", ("measure",)).get("measure", "mean_orbit")
    if (name := str(measure).strip().replace("-", "_")) not in known:
        raise unknown("measure", measure, known)
    given = scenario.sections.get("targets", {}).get("max_error")
    max_error = DEFAULT_ERROR if given is None else units.share(given, "max_error")
    if max_error < SMALLEST_ERROR:
        raise InputError(f"max_error is {max_error:g}, finer than the solver resolves: give at least 1e-7.")
    return name, max_error


def _warnings(question: Question, search: _Search, found: int) -> Iterator[str]:
    if getattr(question.model, "threshold", None) is not None:
        yield "The scenario's threshold was set aside, since this command chooses it."
    if question.targets:
        yield f"Only max_error is read here, not {', '.join(target.name for target in question.targets)}."
    if search.is_close_call(found):
        yield (
            f"The limit is known to a relative {search.limit.doubt:.1g}, and the error near K = {found} "
            "is closer than that to max_error, so the true smallest K may differ slightly."
        )


def threshold(scenario: Scenario) -> Answer:
    question = ask(scenario, own_targets=("max_error",))
    if not isinstance(question.solver, HasThreshold):
        raise InputError(
            f"the {scenario.solver} solver of the {question.model.name} model has no threshold K: "
            "give a scenario of the bmap model, with its exact solver."
        )
    measure, max_error = _read(question)
    with feedback.progress("Values of K solved") as advance:
        curve = question.solver.threshold_curve(question.model)
        search = _Search(curve, measure, max_error, advance)
        found, stop = search.run()
        solution = curve.solution(found)
    paper_rule = None if stop is None else search.point(stop)
    return question.answer(
        "threshold",
        question.model.at({"threshold": found}),
        solution,
        inputs=question.inputs(targets={"max_error": max_error}, threshold_search={"measure": measure}),
        decision={"threshold": found},
        baselines={"exponential_retrials": search.point(0), "paper_rule": paper_rule},
        method={"threshold_error": search.error(found)},
        evidence={
            "measure": measure,
            "max_error": max_error,
            "limit": search.limit.value,
            "limit_error": search.limit.doubt,
            "curve": [search.point(threshold) for threshold in sorted(search.values)],
        },
        warnings=tuple(_warnings(question, search, found)),
    )
