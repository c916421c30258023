"""The size stage with targets by row and a minimum staffing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.objectives.targets import Target, all_hold
from dimension.planning.inputs.demand import FreshDemand
from dimension.planning.inputs.workload import Workload
from dimension.planning.options import PlanOptions
from dimension.planning.plan import Plan
from dimension.planning.staffing.curves import RowCurves, restaffed
from dimension.planning.staffing.sizing import size_rows
from dimension.planning.work_kind import is_deferred
from dimension.readers.column import rows_in_words
from dimension.search.sizing import require_targets
from dimension.search.summary import merged_methods
from dimension.solvers.base import AnySolver, Solution


def size_intervals(
    workload: Workload,
    demand: FreshDemand,
    solver: AnySolver,
    targets: Sequence[Target],
    options: PlanOptions,
) -> Plan:
    """Rows with the same targets are sized together."""
    if solver.simulates and options.target_over == "day":
        raise InputError(
            "--target-over day needs the exact solver's curves: leave out --solver simulation.",
            field="solver",
        )
    sets, places = workload.row_targets.sets(targets), workload.row_targets.places
    require_targets(workload.model, max(sets, key=len))
    name, values = workload.models.traffic, demand.values.assign(staff=np.nan)
    idle, plans, pieces = values[name] == 0, list[Plan](), []
    for place, own in enumerate(sets):
        if own:
            mine = ((places == place) & ~idle) | (idle & (not plans))
            masked = replace(demand, values=values.assign(**{name: values[name].where(mine)}))
            plans.append(size_rows(workload, masked, solver, own, options))
            pieces.append(plans[-1].rows[mine])
    plan = replace(plans[0], demand=demand, target_sets=tuple(sets))
    if len(sets) > 1:
        method = merged_methods([each.solution.method for each in plans])
        method["distinct_rows"] = sum(each.solution.method["distinct_rows"] for each in plans)
        warnings = tuple(warning for each in plans for warning in each.solution.warnings)[:5]
        by_name = {target.name: target for own in reversed(sets) for target in own}
        rows = pd.concat(pieces).reindex(values.index)
        plan = replace(
            plan, rows=rows, solution=Solution({}, method, warnings), targets=tuple(by_name.values())
        )
    final = not (options.refine or options.target_over == "day" or is_deferred(plan, options))
    return _with_minimum(plan, solver, final=final)


def _with_minimum(plan: Plan, solver: AnySolver, *, final: bool) -> Plan:
    """The classical plans get the same minimum, so that the totals compare. `final` if no later stage cuts."""
    if not (least := plan.workload.least).any():
        return plan
    raised = np.flatnonzero((plan.rows["servers"] < least).fillna(False)).tolist()
    curves, calls = RowCurves(plan, solver), plan.calls()
    measures = {row: curves.at(row, int(least[row])) for row in raised if calls[row] > 0}
    plan = restaffed(plan, {row: int(least[row]) for row in raised}, measures)
    classical = plan.rows.columns.intersection([f"{name}_servers" for name in plan.formulas])
    rows = plan.rows.assign(**{name: np.maximum(plan.rows[name], least) for name in classical})
    missed = [row for row, found in measures.items() if not all_hold(plan.targets_at(row), found or {})]
    where = rows_in_words(plan.workload.table.row_numbers[missed]) if missed else ""
    warnings = [f"The minimum staffing breaks a target in {where}."] * bool(missed)
    warnings += ["The minimum staffing has no effect: every row needs at least as many."] * (
        final and not raised
    )
    return replace(plan, rows=rows, warnings=(*plan.warnings, *warnings))
