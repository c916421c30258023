"""A row's measures at any number of servers, and a plan with other servers than it was sized for."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dimension.errors import UnstableError
from dimension.models.base import Model
from dimension.planning.plan import Plan
from dimension.solvers.base import AnySolver

RowMeasures = Mapping[str, float]

_MOST_KEPT = 15_000  # rows, of about 5 kB each


class RowCurves:
    """Solves equal rows once. It holds little of the plan, so it is cheap to send to a worker."""

    def __init__(self, plan: Plan, solver: AnySolver) -> None:
        self.models, self.solver = plan.workload.models, solver
        self.choices = plan.workload.choices
        given = plan.demand.values[list(self.models.by_row)]
        self.values = np.column_stack(
            [given.to_numpy(float), plan.rows[self.choices].to_numpy(float, na_value=0)]
        )
        self._kept: dict[bytes, tuple[Model, dict[int, RowMeasures | None]]] = {}

    def _entry(self, row: int) -> tuple[Model, dict[int, RowMeasures | None]]:
        if (key := self.values[row].tobytes()) not in self._kept:
            if len(self._kept) >= _MOST_KEPT:
                del self._kept[next(iter(self._kept))]
            values, split = self.values[row].tolist(), len(self.models.by_row)
            model = self.models.of(dict(zip(self.models.by_row, values[:split], strict=True)))
            chosen = dict(zip(self.choices, map(int, values[split:]), strict=True))
            self._kept[key] = model.with_choices(chosen), {}
        return self._kept[key]

    def model(self, row: int) -> Model:
        return self._entry(row)[0]

    def remember(self, row: int, servers: int, measures: RowMeasures) -> None:
        self._entry(row)[1].setdefault(servers, measures)

    def at(self, row: int, servers: int) -> RowMeasures | None:
        """None if the row has no steady state with so few."""
        model, known = self._entry(row)
        if servers not in known:
            known[servers] = stable_measures(self.solver, model.with_counts(servers=servers))
        return known[servers]


def stable_measures(solver: AnySolver, model: Model) -> RowMeasures | None:
    try:
        return solver.solve(model).measures
    except UnstableError:
        return None


def restaffed(plan: Plan, servers: Mapping[int, int], measures: Mapping[int, RowMeasures | None]) -> Plan:
    """The plan with these rows' servers, and the measures that go with them."""
    rows = plan.rows.copy()
    for name in rows.columns.intersection(["servers", "servers_fractional"]):
        rows.loc[list(servers), name] = list(servers.values())
    names = [name for name in plan.workload.model.measure_names() if name in rows]
    found = pd.DataFrame([entry or {} for entry in measures.values()], list(measures), names, dtype=float)
    rows.loc[found.index, names] = found
    return plan.with_rows(rows)
