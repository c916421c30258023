"""Find each row's need without rounding up, so that fractions are carried through shrinkage and the totals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dimension.objectives.targets import Target, fraction_needed
from dimension.planning.inputs.rows import Row, RowModels, map_distinct
from dimension.planning.options import PlanOptions
from dimension.planning.plan import Plan
from dimension.planning.staffing.curves import stable_measures
from dimension.solvers.base import AnySolver


def _needed(models: RowModels, solver: AnySolver, sets: Sequence[Sequence[Target]], row: Row) -> float:
    model, servers = models.of(row), int(row["servers"])
    at, below = (
        stable_measures(solver, model.with_counts(servers=count)) for count in (servers, servers - 1)
    )
    return servers - 1 + fraction_needed(sets[int(row["targets"])], at or {}, below)


def with_fractions(plan: Plan, solver: AnySolver, options: PlanOptions) -> Plan:
    workload, servers = plan.workload, plan.rows["servers"].astype(float)
    plan = replace(plan, fractional=True)
    if plan.days or options.refine or workload.shared:
        return plan.warned(
            "This plan shares out whole agents, so --fractional only leaves the shrinkage unrounded."
        )
    rows = plan.demand.values[list(workload.models.by_row)]
    rows = rows.assign(servers=servers, targets=workload.row_targets.places)[servers > workload.least]
    work = partial(_needed, workload.models, solver, plan.target_sets)
    found, _, places = map_distinct(work, rows, workload.table, options, "Finding the fractions")
    servers[rows.index] = np.array(found)[places]
    columns = plan.rows.drop(columns="servers_fractional", errors="ignore")
    columns.insert(list(columns).index("servers") + 1, "servers_fractional", servers)
    return replace(plan, rows=columns)
