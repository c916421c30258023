"""Solve a declared chain for its measures."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dimension.errors import LimitError, NoAnswerError, brief, few
from dimension.markov.compiled import Floats, Ints
from dimension.markov.joint import Columns
from dimension.markov.program import Tree
from dimension.markov.regimes import regimes
from dimension.markov.state_graph import totals
from dimension.models.chain.formulas import TIME_TO
from dimension.models.chain.model import Chain
from dimension.solvers.base import Solution, Solver
from dimension.solvers.chain.drift import Drift
from dimension.solvers.chain.steady import Steady, steady_state
from dimension.solvers.chain.system import MOST_STATES, ChainSystem
from dimension.solvers.chain.verdict import judge, require_stable
from dimension.solvers.regimes import Described, described, regime_notes


@dataclass(frozen=True)
class ChainSolver(Solver[Chain]):
    states_a_second = 3e5
    most: int = MOST_STATES

    def solve_stable(self, model: Chain) -> Solution:
        system, drift, steady = self._steady(model)
        terms, notes, error = dict(steady.means), [], steady.error
        for key, term in model.parsed.terms.items():
            if term.kind == TIME_TO:
                terms[key], own_error = _time_to(system, drift, term.of)
                error = max(error, own_error)
        measures = _finite(model.measures_from(terms))
        if missing := [name for name in model.measures if name not in measures]:
            notes.append(
                f"There is no value for {', '.join(missing)}: a formula divides by zero, or waits for a condition "
                "that may never hold or takes too long to compute."
            )
        fixed = np.flatnonzero(np.ptp(steady.graph.states, axis=0) == 0) if steady.passed else ()
        if stuck := [f"{system.names[k]} at {steady.graph.states[0, k]:,}" for k in fixed]:
            notes.append(
                f"In the end the system keeps {few(stuck)} for good. If it should not, an event is missing."
            )
        if idle := _never_enabled(system, steady.graph.states):
            notes.append(f"The condition of {few(idle)} never holds in the long run, so check its `when`.")
        if not drift.proved:
            verdict = (
                "It does not settle stability" if drift.stable is None else "That is no proof of stability"
            )
            notes.append(
                f"{drift.text} {verdict} for rates of this form, but the figures passed the check of the cut."
            )
        found = _regimes(system, steady)
        backlog = steady.graph.states[:, system.names.index(model.backlog())]
        return Solution(
            measures,
            {"name": steady.method, "estimated_error": error, "states": len(steady.graph)},
            (*regime_notes(found, model.time_unit), *notes),
            details={"regimes": found} if found else {},
            orbit=None if steady.tail or backlog.max() > self.most else totals(backlog, steady.law),
        )

    def _steady(self, model: Chain) -> tuple[ChainSystem, Drift, Steady]:
        model.require_complete()
        system = ChainSystem.of(model, self.most)
        require_stable(system, drift := judge(system))
        return system, drift, steady_state(system, drift, system.features)

    def distribution(self, model: Chain) -> Columns:
        states, law = self._steady(model)[2].listed()
        order = np.lexsort(states.T[::-1])
        order = order[law[order] > 0]
        return {**dict(zip(model.state, states[order].T, strict=True)), "probability": law[order]}

    def orbit_law(self, model: Chain) -> Floats | None:
        try:
            table = self.distribution(model)
        except LimitError:
            return None
        backlog = table[model.backlog()].astype(np.int64)
        return totals(backlog, table["probability"].astype(float)) if backlog.max() <= self.most else None


def _never_enabled(system: ChainSystem, states: Ints) -> list[str]:
    """Name the events whose conditions hold in none of the states. A sample clears most of them."""
    conditions = dict(enumerate(move.when for move in system.model.parsed.moves))
    for tried in (states[:: 1 + len(states) // 997], states):
        if not conditions:
            break
        holds = np.count_nonzero(system.values(list(conditions.values()), tried), axis=1)
        conditions = {k: when for (k, when), held in zip(conditions.items(), holds, strict=True) if not held}
    return [f"the event {brief(system.model.events[k].name)}" for k in conditions]


def _finite(measures: Mapping[str, Floats]) -> dict[str, float]:
    return {name: float(value) for name, value in measures.items() if np.isfinite(value)}


def _time_to(system: ChainSystem, drift: Drift, condition: Tree) -> tuple[float, float]:
    """Return the mean time and its error. The chain restarts after each passage, and the time is read off its law."""
    stop = ("not_equal", condition, 0.0)
    if system.values([stop], np.array([system.start]))[0, 0] == 1:
        return 0.0, 0.0
    try:
        cycle = steady_state(replace(system, stop=stop), drift, {"there": stop, "away": ("equal", stop, 0.0)})
    except (NoAnswerError, LimitError):
        return math.nan, 0.0
    there, away = cycle.means.values()
    return (away / there, cycle.error) if there > 1e-280 and not cycle.passed else (math.nan, 0.0)


def _regimes(system: ChainSystem, steady: Steady) -> Described:
    if steady.tail:
        return []
    features, backlog = system.features, system.names.index(system.model.backlog())

    def measures(law: Floats) -> dict[str, float]:
        means = dict(
            zip(features, system.values(list(features.values()), steady.graph.states) @ law, strict=True)
        )
        return _finite(system.model.measures_from(dict.fromkeys(system.model.parsed.terms, math.nan) | means))

    axes = np.argsort(np.arange(len(system.names)) != backlog, kind="stable")
    found = described(regimes(steady.graph, steady.law, axes, steady.cut), system.names, measures)
    if found and found[-1]["variable"] not in system.model.parsed.bounds:
        found[-1]["most"] = None
    return found
