"""Find each row's need without rounding up, so that fractions are carried through shrinkage and the totals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from dimension.objectives.targets import Target, fraction_needed
from dimension.planning.inputs.rows import Row, RowModels
from dimension.planning.plan import Plan
from dimension.planning.staffing.curves import stable_measures
from dimension.solvers.base import AnySolver


def _needed(models: RowModels, solver: AnySolver, sets: Sequence[Sequence[Target]], row: Row) -> float:
    model, servers = models.of(row), int(row["servers"])
    at, below = (
        stable_measures(solver, model.with_counts(servers=count)) for count in (servers, servers - 1)
    )
    return servers - 1 + fraction_needed(sets[int(row["targets"])], at or {}, below)


def with_fractions(plan: Plan) -> Plan:
    servers = plan.rows["servers"].astype(float)
    if plan.days or plan.options.refine or plan.shared:
        return plan.warned(
            "This plan shares out whole agents, so --fractional only leaves the shrinkage unrounded."
        )
    rows = plan.demand.values[list(plan.models.by_row)]
    rows = rows.assign(servers=servers, targets=plan.row_targets.places)[servers > plan.least]
    work = partial(_needed, plan.models, plan.solver, plan.target_sets)
    servers[rows.index] = plan.by_row(work, rows, "Finding the fractions")
    columns = plan.rows.drop(columns="servers_fractional", errors="ignore")
    columns.insert(list(columns).index("servers") + 1, "servers_fractional", servers)
    return replace(plan, rows=columns)
