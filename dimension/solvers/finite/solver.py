"""Solve the finite retrial queue with state-dependent rates (Artalejo, Rajagopalan and Sivasamy).

Level n holds the states with i + j = n, and no jump crosses more than one level.
"""

from dataclasses import dataclass

import numpy as np

from dimension.errors import NoAnswerError
from dimension.markov.compiled import Floats
from dimension.markov.joint import Columns
from dimension.markov.regimes import regimes
from dimension.markov.state_graph import Mask, StateGraph
from dimension.models.finite import Finite
from dimension.models.finite_grid import StateGrid, cap_notes, grid_of, links, moves
from dimension.solvers.base import Solution, Solver
from dimension.solvers.finite.passage import extended_range_law, passage
from dimension.solvers.finite.priority import class_measures
from dimension.solvers.regimes import Described, described, regime_notes
from dimension.solvers.stability import Assessment, StabilityCheck

_ROUNDING = 1e-14


@dataclass(frozen=True)
class _GridSolution:
    """This holds tables by (i, j). A time that is infinite, overflows or starts from an unreachable state is NaN."""

    law: Floats
    time_up: Floats
    time_down: Floats
    time_to_full: float
    time_to_empty: float
    imbalance: float
    transient: int
    regimes: Described


class FiniteSolver(Solver[Finite]):
    states_a_second = 1e5

    def solve_stable(self, model: Finite) -> Solution:
        grid = grid_of(model)
        solved = _solve(grid)
        times = {"time_to_full": solved.time_to_full, "time_to_empty": solved.time_to_empty}
        measures = _averages(grid, solved.law) | {name: t for name, t in times.items() if np.isfinite(t)}
        warnings = _warnings(grid, solved, [name for name, t in times.items() if np.isnan(t)])
        if parts := model.parts():
            measures |= class_measures(model, grid, solved.law)
            if any(part.key(name) not in measures for part in parts for name in part.measures):
                warnings += (
                    "Some measures by class are left out: a stay may never end, or is too long to compute.",
                )
        return Solution(
            measures=measures,
            method={
                "name": "subtraction-free block elimination",
                "estimated_error": solved.imbalance,
                "states": int(grid.reachable.sum()),
            },
            warnings=(*regime_notes(solved.regimes, model.time_unit), *warnings),
            details={"time_up": _table(solved.time_up), "time_down": _table(solved.time_down)}
            | ({"regimes": solved.regimes} if solved.regimes else {}),
            orbit=solved.law.sum(axis=0),
        )

    def distribution(self, model: Finite) -> Columns:
        model.require_complete()
        grid = grid_of(model)
        in_facility, orbit = np.nonzero(grid.reachable)
        return {"in_facility": in_facility, "orbit": orbit, "probability": _solve(grid).law[grid.reachable]}


class FiniteCheck(StabilityCheck[Finite]):
    def assess(self, model: Finite, margin: float | None) -> Assessment:
        return self.with_regimes(super().assess(model, margin), model, FiniteSolver())


def _solve(grid: StateGrid) -> _GridSolution:
    i, j = np.nonzero(grid.reachable)
    order = np.lexsort((j, i + j))
    i, j = i[order], j[order]
    numbers = np.ravel_multi_index((i, j), grid.reachable.shape)
    rates, levels = links(grid)[numbers][:, numbers], i + j
    graph = StateGraph.of(np.column_stack((i, j)), rates)
    recurrent = _recurrent(graph)
    irreducible, kept = bool(recurrent.all()), graph.among(recurrent)

    down = passage(rates[::-1, ::-1], -levels[::-1], with_law=irreducible)
    up = passage(rates, levels, with_law=irreducible and down.law is None)
    law = up.law if down.law is None else down.law[::-1]
    if law is None:
        law = np.zeros(len(levels))
        law[recurrent] = extended_range_law(kept.matrix())

    def by_state(values: Floats, elsewhere: float) -> Floats:
        table = np.full(grid.reachable.shape, elsewhere)
        table[i, j] = values
        return table

    fills = grid.reachable[-1, -1]
    return _GridSolution(
        law=by_state(law, 0.0),
        time_up=by_state(up.to_next_level, np.nan),
        time_down=by_state(down.to_next_level[::-1], np.nan),
        time_to_full=float(up.to_last[0]) if fills else np.nan,
        time_to_empty=float(down.to_last[0]) if fills else np.nan,
        imbalance=graph.imbalance(law),
        transient=len(graph) - len(kept),
        regimes=_regimes(grid, kept, law[recurrent]),
    )


def _recurrent(graph: StateGraph) -> Mask:
    """Return the one set of states that the system never leaves."""
    if len(closed := graph.closed()) > 1:
        firsts = sorted(np.argmax(graph.classes == c) for c in closed[:2])
        one, other = ("i={}, j={}".format(*graph.states[k]) for k in firsts)
        raise NoAnswerError(
            f"the system has no single steady state: it may settle for good at {one} or at {other}. "
            "Give a rate above zero that leads out of one of them."
        )
    return np.asarray(graph.classes == closed[0])


def _regimes(grid: StateGrid, graph: StateGraph, law: Floats) -> Described:
    def averages(own: Floats) -> dict[str, float]:
        table = np.zeros(grid.reachable.shape)
        table[tuple(graph.states.T)] = own
        return _averages(grid, table)

    return described(regimes(graph, law, np.array([1, 0])), ("in_facility", "orbit"), averages)


def _averages(grid: StateGrid, law: Floats) -> dict[str, float]:
    i, j = np.indices(law.shape)
    measures: dict[str, float] = {
        "mean_in_facility": (law * i).sum(),
        "mean_orbit": (law * j).sum(),
        "throughput": (law * grid.service).sum(),
    }
    arriving = law * grid.arrival
    if total := arriving.sum():
        refused = 1 - grid.join
        leaving = refused - grid.to_orbit * (j < law.shape[1] - 1)
        # 1 - 0.7 - 0.3 is not quite zero, and would swamp a loss of 1e-20.
        gone = (arriving * np.where(leaving > _ROUNDING, leaving, 0.0) + law * moves(grid)[0, -1]).sum()
        measures |= {"blocking": (arriving * refused).sum() / total, "lost": min(gone / total, 1.0)}
    return {name: float(value) for name, value in measures.items()}


def _warnings(grid: StateGrid, solved: _GridSolution, missing: list[str]) -> tuple[str, ...]:
    said = []
    if solved.transient:
        said.append(
            f"The system never returns to empty: {solved.transient:,} of its states are only passed through, "
            "and have probability 0."
        )
    if missing:
        if not grid.reachable[-1, -1]:
            reason = "the facility and the orbit are never full together"
        elif solved.transient:
            reason = "the passage may never end, or is too long to compute"
        else:
            reason = "the passage is too long to compute (hundreds of digits)"
        said.append(f"{' and '.join(missing)} {'is' if len(missing) == 1 else 'are'} left out: {reason}.")
    arriving = solved.law * grid.arrival
    if turned_away := arriving[:, -1] @ grid.to_orbit[:, -1]:
        said += cap_notes(arriving.shape[1] - 1, solved.law[:, -1].sum(), turned_away / arriving.sum())
    return tuple(said)


def _table(times: Floats) -> list[list[float | None]]:
    return list(np.where(np.isnan(times), np.array(None), times).tolist())
