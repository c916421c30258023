"""The solver of the bmap model, and its choice of K."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from dimension import feedback
from dimension.errors import LimitError
from dimension.models.bmap import Bmap
from dimension.solvers.base import TOLERANCE, Baseline, Solution, Solver
from dimension.solvers.bmap import indicators, limit
from dimension.solvers.bmap.budget import Budget
from dimension.solvers.bmap.facility import System
from dimension.solvers.bmap.family import Family, Solved
from dimension.solvers.erlang import erlang_b

AIM = 4e-4
"""The error against unbounded K at which the choice of K stops. It is the paper's 0.04%."""
WORST = 1e-2
"""The largest such error that is still answered, with a warning, when K can rise no further."""
CHEAP_STATES = 25_000
"""Up to this many states K keeps rising towards the exact solvers' tolerance."""
MOST_STATES = 2_500_000
"""The largest chain that is solved unasked."""
_CHEAP_LEVEL_OPERATIONS = 1e6


def _solution(family: Family, solved: Solved, method: Mapping[str, Any], **parts: Any) -> Solution:
    name = "multilevel GMRES" if solved.threshold else "level elimination"
    return Solution(
        solved.measures,
        {"name": name, "estimated_error": solved.error, "states": solved.states, **method},
        details=indicators.details(family.system, solved.law),
        orbit=solved.orbit,
        **parts,
    )


def _unasked(family: Family) -> int:
    """The largest K that is solved without the user naming it."""
    threshold = min(family.largest_threshold(), 1000)
    while threshold > 0 and family.budget.chain_states(threshold) > MOST_STATES:
        threshold -= 1
    return threshold


def _choose_threshold(family: Family) -> tuple[Solved, float]:
    """The system at a K that stands for unbounded K, and the error of that."""
    solved, rungs, error = family.solve(0), [], math.inf
    if family.is_exponential or not solved.measures["mean_orbit"]:
        return solved, 0.0
    with feedback.progress("Choosing K, values tried") as advance:
        for threshold in limit.ladder(_unasked(family)):
            if error <= (TOLERANCE if family.budget.chain_states(threshold) <= CHEAP_STATES else AIM):
                break
            solved = family.solve(threshold)
            rungs.append(limit.Rung.of(solved, threshold))
            error = limit.distance(rungs)
            advance(1)
    if error > WORST:
        off = f"may be {error:.1%} off" if error < 1 else "have not begun to settle"
        raise LimitError(
            f"at K = {solved.threshold}, the largest that is tried unasked, the measures {off}: set threshold "
            f"yourself (up to {family.largest_threshold():,} fits in --max-memory), or use `dimension simulate`."
        )
    return solved, error


class ThresholdCurve:
    """One system's measures as K varies, for the `threshold` search."""

    def __init__(self, model: Bmap) -> None:
        self._family = Family(model)
        self._rungs: dict[int, limit.Rung] = {}
        self._states: dict[int, int] = {}
        self._exponential = self._family.solve(0)
        self.largest = self._family.largest_threshold()
        self.affordable = _unasked(self._family)

    def _solve(self, threshold: int) -> Solved:
        solved = self._family.solve(threshold)
        self._rungs[threshold], self._states[threshold] = limit.Rung.of(solved, threshold), solved.states
        return solved

    def _rung(self, threshold: int) -> limit.Rung:
        if threshold not in self._rungs:
            self._solve(threshold)
        return self._rungs[threshold]

    def solution(self, threshold: int) -> Solution:
        return _solution(self._family, self._solve(threshold), {})

    def measures(self, threshold: int) -> Mapping[str, float]:
        return self._rung(threshold).measures

    def states(self, threshold: int) -> int:
        self._rung(threshold)
        return self._states[threshold]

    def is_cheap(self, threshold: int) -> bool:
        return self._family.budget.chain_states(threshold) <= CHEAP_STATES

    def reach(self, before: int, last: int, measure: str) -> float:
        if self._family.is_exponential:
            return 0.0
        return limit.reach(self._rung(before), self._rung(last), measure)

    def limits(self, measure: str) -> Iterator[tuple[int, float, float]]:
        if self._family.is_exponential:
            yield 0, self._exponential.measures[measure], self._exponential.error
            return
        rungs = []
        for threshold in limit.ladder(self.largest):
            rungs.append(limit.Rung.of(self._family.solve(threshold, settled_phases=True), threshold))
            yield threshold, *limit.extrapolate(rungs, measure)


def _with_exponential_retrials(model: Bmap) -> Mapping[str, float]:
    Solver.require_stable(model)
    return Family(model).solve(0).measures


def _with_poisson_arrivals(model: Bmap) -> Mapping[str, float]:
    rates = {"service_rate": model.service_rate, "retrial_rate": model.retrial_rate}
    plain = {"servers": model.servers, "arrivals": {"rate": model.total_rate()}, **rates}
    return _with_exponential_retrials(Bmap.from_mapping({**plain, "max_memory": model.max_memory}))


def _without_retrials(model: Bmap) -> Mapping[str, float]:
    blocking = erlang_b(model.servers, model.offered_load())
    return {"blocking": blocking, "immediate": 1 - blocking, "all_busy": blocking}


class BmapSolver(Solver[Bmap]):
    def solve_stable(self, model: Bmap) -> Solution:
        family = Family(model)
        if model.threshold is not None:
            return _solution(family, family.solve(model.threshold), {})
        solved, error = _choose_threshold(family)
        warning = (
            f"K stopped at {solved.threshold}, the largest that is tried unasked. The measures are exact for "
            f"that K, and may be {error:.2%} from those with phase-type retrials at every orbit size."
        )
        return _solution(
            family,
            solved,
            {"threshold_error": error},
            chosen={"threshold": solved.threshold},
            warnings=(warning,) if error > AIM else (),
        )

    def threshold_curve(self, model: Bmap) -> ThresholdCurve:
        self._require_solvable(model)
        return ThresholdCurve(model)

    def _require_solvable(self, model: Bmap) -> None:
        model.require_complete()
        self.require_supported(model)
        self.require_stable(model)

    def estimate(self, model: Bmap) -> Mapping[str, float] | None:
        """The measures with exponential retrials, and exponential service too if its phases are costly."""
        self.require_stable(model)
        if Budget(System.of(model), model.max_memory).level_operations > _CHEAP_LEVEL_OPERATIONS:
            model = model.at({"service": None})
        try:
            return _with_exponential_retrials(model)
        except LimitError:
            return None

    def baselines(self, model: Bmap) -> Mapping[str, Baseline[Bmap]]:
        found = {
            "erlang_b": Baseline("Erlang B", _without_retrials),
            "poisson": Baseline("Poisson arrivals with exponential times", _with_poisson_arrivals),
        }
        if model.retrial and not model.retrial.is_exponential and model.threshold != 0:
            found["exponential_retrials"] = Baseline("Exponential retrial times", _with_exponential_retrials)
        return found

    def distribution(self, model: Bmap) -> Mapping[str, Any]:
        self._require_solvable(model)
        family = Family(model)
        solved = _choose_threshold(family)[0] if model.threshold is None else family.solve(model.threshold)
        return indicators.columns(solved.law)
