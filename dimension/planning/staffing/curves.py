"""Solve a row at any number of servers, and give a plan other servers than it was sized for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dimension.errors import UnstableError
from dimension.models.base import Model
from dimension.planning.plan import Plan
from dimension.solvers.base import AnySolver

if TYPE_CHECKING:
    from dimension.search.groups.ladder import Ladder

RowMeasures = Mapping[str, float]
Staffing = Mapping[int, tuple[int, RowMeasures | None]]
"""It has the servers of some rows, each with the measures that they give."""

_MOST_KEPT = 15_000  # rows, of about 5 kB each


@dataclass(frozen=True)
class _Curve:
    model: Model
    ladder: "Ladder | None"
    known: dict[int, RowMeasures | None]


class RowCurves:
    """Equal rows are solved once. This holds little of the plan, so it is cheap to send to a worker."""

    def __init__(self, plan: Plan) -> None:
        self.models, self.solver, self.choices = plan.models, plan.solver, plan.choices
        self.ladders = plan.ladders()
        given = plan.demand.values[list(self.models.by_row)].to_numpy(float)
        chosen = plan.rows[self.choices].to_numpy(float, na_value=0)
        places = plan.row_targets.places if self.ladders else np.zeros(len(given))
        self.values = np.column_stack([given, chosen, places])
        self._kept: dict[bytes, _Curve] = {}

    def _curve(self, row: int) -> _Curve:
        if (key := self.values[row].tobytes()) not in self._kept:
            if len(self._kept) >= _MOST_KEPT:
                del self._kept[next(iter(self._kept))]
            (*values, place), split = self.values[row].tolist(), len(self.models.by_row)
            model = self.models.of(dict(zip(self.models.by_row, values[:split], strict=True)))
            model = model.with_choices(dict(zip(self.choices, map(int, values[split:]), strict=True)))
            self._kept[key] = _Curve(model, self.ladders[int(place)](model) if self.ladders else None, {})
        return self._kept[key]

    def model(self, row: int) -> Model:
        return self._curve(row).model

    def ladder(self, row: int) -> "Ladder | None":
        return self._curve(row).ladder

    def remember(self, row: int, servers: int, measures: RowMeasures) -> None:
        """Keep an exact solution. A ladder measures all its rungs itself, on the same random numbers."""
        if not self.ladders:
            self._curve(row).known.setdefault(servers, measures)

    def at(self, row: int, servers: int) -> RowMeasures | None:
        """Return the measures and any servers by group, or None if the row has no steady state with so few."""
        curve = self._curve(row)
        if servers not in curve.known:
            if curve.ladder:
                curve.known[servers] = curve.ladder.measures(servers)
            else:
                curve.known[servers] = stable_measures(self.solver, curve.model.with_counts(servers=servers))
        return curve.known[servers]


def stable_measures(solver: AnySolver, model: Model) -> RowMeasures | None:
    try:
        return solver.solve(model).measures
    except UnstableError:
        return None


def restaffed(plan: Plan, staffing: Staffing) -> Plan:
    if not staffing:
        return plan
    rows, changed = plan.rows.copy(), list(staffing)
    for name in rows.columns.intersection(["servers", "servers_fractional"]):
        rows.loc[changed, name] = [servers for servers, _ in staffing.values()]
    names = [name for name in plan.model.measure_names() if name in rows]
    measures = [found or {} for _, found in staffing.values()]
    rows.loc[changed, names] = pd.DataFrame(measures, changed, names, dtype=float)
    for path in plan.choices if plan.shared else ():
        rows.loc[changed, path] = [int(found[path]) for found in measures]
    return plan.with_rows(rows)
