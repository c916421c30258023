"""Solve the bmap model, and choose its K."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

from dimension import feedback
from dimension.errors import LimitError
from dimension.markov import TOLERANCE
from dimension.markov.erlang import erlang_b
from dimension.markov.joint import Columns
from dimension.models.bmap import Bmap
from dimension.solvers.base import Baseline, Solution, Solver
from dimension.solvers.bmap import extrapolation, indicators
from dimension.solvers.bmap.cost import CostEstimate
from dimension.solvers.bmap.extrapolation import SequenceTerm
from dimension.solvers.bmap.facility import Parameters
from dimension.solvers.bmap.stationary import StationaryLaw, StationarySolver

TARGET_ERROR = 4e-4
"""The error against unbounded K at which the choice of K stops. It is the paper's 0.04%."""
LARGEST_ERROR = 1e-2
"""The largest such error that is still answered, with a warning, when K can rise no further."""
CHEAP_STATES = 25_000
"""Up to this many states K keeps rising towards the exact solvers' tolerance."""
MOST_STATES = 2_500_000
"""The largest chain that is solved when the user leaves K open."""
_CHEAP_LEVEL_OPERATIONS = 1e6


def _solution(solver: StationarySolver, solved: StationaryLaw, **method: float) -> Solution:
    name = "multilevel GMRES" if solved.threshold else "level elimination"
    return Solution(
        solved.measures,
        {"name": name, "estimated_error": solved.error, "states": solved.states, **method},
        details=indicators.details(solver.system, solved.law),
        orbit=solved.orbit,
    )


def _largest_automatic(solver: StationarySolver) -> int:
    """Return the largest K that is solved without the user naming it."""
    threshold = min(solver.largest_threshold(), 1000)
    while threshold > 0 and solver.cost.chain_states(threshold) > MOST_STATES:
        threshold -= 1
    return threshold


def _solved(solver: StationarySolver, given: int | None) -> tuple[StationaryLaw, float | None]:
    """Solve at the given K, or else at one that stands for unbounded K. Also return the error of such a choice."""
    if given is not None:
        return solver.solve(given), None
    solved, terms, error = solver.solve(0), [], math.inf
    if solver.is_exponential or not solved.measures["mean_orbit"]:
        return solved, 0.0
    with feedback.progress("Choosing K, values tried") as advance:
        for threshold in extrapolation.geometric_thresholds(_largest_automatic(solver)):
            if error <= (TOLERANCE if solver.cost.chain_states(threshold) <= CHEAP_STATES else TARGET_ERROR):
                break
            solved = solver.solve(threshold)
            terms.append(SequenceTerm.of(solved, threshold))
            error = extrapolation.threshold_error(terms)
            advance(1)
    if error > LARGEST_ERROR:
        off = f"may be {error:.1%} off" if error < 1 else "have not begun to settle"
        raise LimitError(
            f"at K = {solved.threshold}, the largest that is tried unasked, the measures {off}: set threshold "
            f"yourself (up to {solver.largest_threshold():,} fits in --max-memory), or use `dimension simulate`."
        )
    return solved, error


class BmapThresholdCurve:
    """This gives one system's measures as K varies, for the `threshold` search."""

    def __init__(self, model: Bmap) -> None:
        self._solver = StationarySolver(model)
        # The answer is among the last few K that the search solves, so their laws are kept.
        self._solve = lru_cache(maxsize=4)(self._solver.solve)
        self._terms: dict[int, SequenceTerm] = {}
        self._exponential = self._solver.solve(0)
        self.largest = self._solver.largest_threshold()
        self.largest_automatic = _largest_automatic(self._solver)

    def _term(self, threshold: int) -> SequenceTerm:
        if threshold not in self._terms:
            self._terms[threshold] = SequenceTerm.of(self._solve(threshold), threshold)
        return self._terms[threshold]

    def solution(self, threshold: int) -> Solution:
        return _solution(self._solver, self._solve(threshold))

    def measures(self, threshold: int) -> Mapping[str, float]:
        return self._term(threshold).measures

    def states(self, threshold: int) -> int:
        return self._term(threshold).states

    def is_cheap(self, threshold: int) -> bool:
        return self._solver.cost.chain_states(threshold) <= CHEAP_STATES

    def remaining_change(self, before: int, last: int, measure: str) -> float:
        if self._solver.is_exponential:
            return 0.0
        return extrapolation.remaining_change(self._term(before), self._term(last), measure)

    def limits(self, measure: str) -> Iterator[tuple[int, float, float]]:
        if self._solver.is_exponential:
            yield 0, self._exponential.measures[measure], self._exponential.error
            return
        terms = []
        for threshold in extrapolation.geometric_thresholds(self.largest):
            terms.append(SequenceTerm.of(self._solver.solve(threshold, equilibrium_phases=True), threshold))
            yield threshold, *extrapolation.extrapolate(terms, measure)


def _with_exponential_retrials(model: Bmap) -> Mapping[str, float]:
    Solver.require_stable(model)
    return StationarySolver(model).solve(0).measures


def _with_poisson_arrivals(model: Bmap) -> Mapping[str, float]:
    rates = {"service_rate": model.service_rate, "retrial_rate": model.retrial_rate}
    plain = {"servers": model.servers, "arrivals": {"rate": model.total_rate()}, **rates}
    return _with_exponential_retrials(Bmap.from_mapping({**plain, "max_memory": model.max_memory}))


def _without_retrials(model: Bmap) -> Mapping[str, float]:
    blocking = erlang_b(model.servers, model.offered_load())
    return {"blocking": blocking, "immediate": 1 - blocking, "all_busy": blocking}


class BmapSolver(Solver[Bmap]):
    states_a_second = 2e5
    _last: tuple[Bmap, Mapping[str, float]] | None = None
    """The last system solved, and its measures at K = 0, which every solve finds on its way."""

    def solve_stable(self, model: Bmap) -> Solution:
        solver = StationarySolver(model)
        solved, error = _solved(solver, model.threshold)
        self._last = model, solver.solve(0).measures
        if error is None:
            return _solution(solver, solved)
        warning = (
            f"K stopped at {solved.threshold}, the largest that is tried unasked. The measures are exact for "
            f"that K, and may be {error:.2%} from those with phase-type retrials at every orbit size."
        )
        solution = _solution(solver, solved, threshold_error=error)
        warnings = (warning,) if error > TARGET_ERROR else ()
        return replace(solution, chosen={"threshold": solved.threshold}, warnings=warnings)

    def threshold_curve(self, model: Bmap) -> BmapThresholdCurve:
        self._require_solvable(model)
        return BmapThresholdCurve(model)

    def _require_solvable(self, model: Bmap) -> None:
        model.require_complete()
        self.require_supported(model)
        self.require_stable(model)

    def estimate(self, model: Bmap) -> Mapping[str, float] | None:
        """Return the measures with exponential retrials, and exponential service too if its phases are costly."""
        self.require_stable(model)
        if CostEstimate(Parameters.of(model), model.max_memory).level_operations > _CHEAP_LEVEL_OPERATIONS:
            model = model.at({"service": None})
        try:
            return _with_exponential_retrials(model)
        except LimitError:
            return None

    def _at_zero(self, model: Bmap) -> Mapping[str, float]:
        last = self._last
        return last[1] if last and last[0] is model else _with_exponential_retrials(model)

    def baselines(self, model: Bmap) -> Mapping[str, Baseline[Bmap]]:
        found = {
            "erlang_b": Baseline("Erlang B", _without_retrials),
            "poisson": Baseline("Poisson arrivals with exponential times", _with_poisson_arrivals),
        }
        if model.retrial and not model.retrial.is_exponential and model.threshold != 0:
            found["exponential_retrials"] = Baseline("Exponential retrial times", self._at_zero)
        return found

    def distribution(self, model: Bmap) -> Columns:
        self._require_solvable(model)
        return indicators.columns(_solved(StationarySolver(model), model.threshold)[0].law)
