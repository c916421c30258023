"""Find, for all data cells at once, the load at which each one meets a limit. Load is traffic over capacity."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dimension.errors import DimensionError
from dimension.models.base import Model
from dimension.models.data_cell import OF_REFUSALS
from dimension.planning.inputs.workload import Workload
from dimension.readers.column import Floats
from dimension.solvers.base import AnySolver

Curve = Callable[[str, Floats, Floats], Floats]
"""Gives a measure at loads and capacities, or NaN under overload. The throughput is a share of the capacity."""

_MOST_LOAD = 4.0
_NEAR_FULL = np.geomspace(0.001, 0.1, 14)
_LOADS = np.unique(
    np.r_[
        _NEAR_FULL[::2], np.linspace(0.1, 0.88, 40), 1 - _NEAR_FULL, 1 + _NEAR_FULL, np.geomspace(1.15, 4, 12)
    ]
)
_CAPACITIES_A_DOUBLING = 6
# These span many powers of ten, so their logarithms are interpolated.
_TABULATED = ("utilization", "user_throughput", *OF_REFUSALS)


def plain(measure: str, load: Floats, capacity: Floats) -> Floats:
    idle = np.where(load < 1, 1 - load, np.nan)
    known = {"utilization": load + 0 * idle, "user_throughput": idle, "mean_users": load / idle}
    return np.asarray(known.get(measure, 0 * idle))


def _solved(model: Model, solver: AnySolver, capacity: float) -> Floats:
    table = np.full((len(_LOADS), len(_TABULATED)), np.nan)
    for row, load in zip(table, _LOADS.tolist(), strict=True):
        try:
            found = solver.solve(model.at({"capacity": capacity, "traffic": load * capacity})).measures
        except DimensionError:
            break
        row[:] = [found[name] for name in _TABULATED]
    return table


def depends_on_capacity(model: Model) -> bool:
    return bool(model.value_at("peak_rate") or (model.value_at("max_users") and model.value_at("redial")))


def curve_of(workload: Workload, capacities: Floats) -> tuple[Curve, int]:
    """Return the curve for the range of these capacities, and the exact solves between which it is interpolated."""
    model, nodes = workload.model, np.ones(1)
    if depends_on_capacity(model):
        least, most = np.log2(np.clip([np.nanmin(capacities), np.nanmax(capacities)], 0.1, 1e5))
        nodes = np.exp2(np.linspace(least, most + 0.01, int((most - least) * _CAPACITIES_A_DOUBLING) + 2))
    elif not model.value_at("max_users"):
        return plain, 0
    from scipy.interpolate import RegularGridInterpolator

    solved = np.array(workload.each(partial(_solved, model, workload.solver), nodes.tolist(), "Solving"))
    tables = dict(zip(_TABULATED, solved.transpose(2, 0, 1), strict=True))
    tables["user_throughput"] /= nodes[:, None]
    tables["utilization"] /= _LOADS
    tables |= {name: np.log(np.maximum(tables[name], 1e-300)) for name in OF_REFUSALS}
    grid = np.log(nodes), np.log(_LOADS)
    between = {name: RegularGridInterpolator(grid, own, bounds_error=False) for name, own in tables.items()}

    def curve(measure: str, load: Floats, capacity: Floats) -> Floats:
        if measure == "mean_users":
            return curve("utilization", load, capacity) / curve("user_throughput", load, capacity)
        size = np.clip(capacity, nodes[0], nodes[-1]) if len(nodes) > 1 else np.ones(len(load))
        found: Floats = between[measure](np.log(np.column_stack((size, np.maximum(load, _LOADS[0])))))
        return (
            np.exp(found) if measure in OF_REFUSALS else found * load if measure == "utilization" else found
        )

    return curve, solved.size // len(_TABULATED)


def most_load(holds: Callable[[Floats], Any], cells: int) -> Floats:
    """Bisect for each cell's highest load at which a condition holds, which it does at all lower ones."""
    low, step = np.zeros(cells), _MOST_LOAD
    for _ in range(44):
        step /= 2
        low = np.where(holds(low + step), low + step, low)
    return low


@dataclass(frozen=True)
class Link:
    """This is the downlink or the uplink of every cell, in its busy hour."""

    load: Floats
    capacity: Floats
    speed: Floats
    """The capacity as users find it: scaled so that the model gives the measured throughput, where there is one."""

    def headroom(self, curve: Curve, measure: str, bound: Floats, wider: Any, kept: float) -> Floats:
        """Return the share by which the traffic can grow, with `wider` times the capacity and a share `kept` of it."""
        capacity, is_floor = self.capacity * wider, measure == "user_throughput"
        bound = bound / (self.speed * wider) if is_floor else bound

        def holds(load: Floats) -> Any:
            return (
                curve(measure, load, capacity) >= bound
                if is_floor
                else curve(measure, load, capacity) <= bound
            )

        most = np.where(np.isnan(bound), np.nan, most_load(holds, len(self.load)))
        return np.asarray(most * wider / (np.where(self.load > 0, self.load, np.nan) * kept) - 1)
