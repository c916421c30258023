"""Describe the finite model to the simulator. It stands apart from `systems`, since scipy.sparse is slow to import."""

from functools import partial

import numpy as np

from dimension.markov.compiled import Floats
from dimension.models.finite import Finite
from dimension.models.finite_grid import cap_notes, grid_of
from dimension.simulation.base import SimulatedSystem, Simulator
from dimension.simulation.chain import ChainRun, cells_of
from dimension.simulation.estimates import Statistic, ratio, share
from dimension.simulation.run import Totals
from dimension.solvers.finite.solver import FiniteCheck, FiniteSolver
from dimension.solvers.regimes import regimes_by


def _passage(total: str, count: str) -> Statistic:
    """No mean is given for under 30 passages: those that finish within a run are biased short."""
    return Statistic(lambda totals: np.where(totals[count] >= 30, totals[total] / totals[count], np.nan))


def _wait_of_class(k: int, totals: Totals) -> Floats:
    staying = totals[f"fresh_{k}"] - totals[f"turned_away_{k}"]
    return np.asarray((totals[f"queue_{k}"] + totals[f"orbit_{k}"]) / staying)


def _finite(model: Finite) -> SimulatedSystem:
    cells = cells_of(grid_of(model))
    statistics = {
        "mean_in_facility": ratio("in_facility", "time", scale=cells.shape[0] - 1),
        "mean_orbit": ratio("orbit", "time", scale=cells.shape[1] - 1),
        "blocking": share("fresh_blocked", "fresh"),
        "lost": share("lost", "fresh"),
        "throughput": ratio("served", "time", scale=cells["service"].max()),
        "time_to_full": _passage("filling", "fillings"),
        "time_to_empty": _passage("emptying", "emptyings"),
    }
    for k, part in enumerate(model.parts()):
        own = {
            "blocking": share(f"fresh_blocked_{k}", f"fresh_{k}"),
            "mean_wait": Statistic(partial(_wait_of_class, k), scale=1 / (cells["service"].max() or 1.0)),
            "lost": share(f"turned_away_{k} gave_up_{k}", f"fresh_{k}"),
            "mean_orbit": ratio(f"orbit_{k}", "time", scale=cells.shape[1] - 1),
            "mean_in_facility": ratio(f"queue_{k} serving_{k}", "time", scale=cells.shape[0] - 1),
            "throughput": ratio(f"served_{k}", "time", scale=cells["service"].max()),
        }
        statistics |= {part.key(name): statistic for name, statistic in own.items()}

    def notes(sums: Totals) -> list[str]:
        full, turned_away = sums["orbit_full"] / sums["time"], sums["turned_away"] / sums["fresh"]
        at_cap = cap_notes(cells.shape[1] - 1, float(full), float(turned_away))
        return [*regimes_by(FiniteSolver(), model)[1], *at_cap]

    start = partial(ChainRun, cells, model.priority_share if model.parts() else None)
    return SimulatedSystem(start, statistics, float(sum(cells.shape)), notes=notes)


FINITE = Simulator(_finite, stability=lambda settings, simulate: FiniteCheck())
