"""The size stage meets each row's own targets, and then the minimum staffing."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.objectives.targets import all_hold, that_apply
from dimension.planning.kinds import PlanKind
from dimension.planning.plan import Plan
from dimension.planning.staffing.curves import RowCurves, restaffed
from dimension.planning.staffing.sizing import size_rows
from dimension.readers.column import rows_in_words
from dimension.search.sizing import require_targets
from dimension.search.summary import merged_methods
from dimension.solvers.base import Solution


def size_intervals(plan: Plan) -> Plan:
    """Rows with the same targets are sized together."""
    size = size_rows
    if plan.kind is PlanKind.GROUPS:
        from dimension.planning.staffing.groups import size_shared_rows as size
    sets, places = plan.row_targets.sets(plan.targets), plan.row_targets.places
    require_targets(plan.model, max(sets, key=len))
    name, values = plan.models.traffic, plan.demand.values.assign(staff=np.nan)
    idle, plans, pieces = values[name] == 0, list[Plan](), []
    for place, own in enumerate(sets):
        mine = ((places == place) & ~idle) | (idle & (not plans))
        if own and (mine.any() or not plans):
            masked = replace(plan.demand, values=values.assign(**{name: values[name].where(mine)}))
            plans.append(size(replace(plan, demand=masked, targets=own)))
            pieces.append(plans[-1].rows[mine])
    plan = replace(plans[0], demand=plan.demand, target_sets=tuple(sets))
    if len(sets) > 1:
        method = merged_methods([each.solution.method for each in plans])
        method["distinct_rows"] = sum(each.solution.method["distinct_rows"] for each in plans)
        warnings = tuple(warning for each in plans for warning in each.solution.warnings)[:5]
        targets = tuple({target.name: target for own in reversed(sets) for target in own}.values())
        rows = pd.concat(pieces).reindex(values.index)
        plan = replace(plan, rows=rows, solution=Solution({}, method, warnings), targets=targets)
    return _with_minimum(plan)


def _with_minimum(plan: Plan) -> Plan:
    """Raise the classical plans too, so that the totals compare."""
    if not (least := plan.least).any():
        return plan
    raised = np.flatnonzero((plan.rows["servers"] < least).fillna(False)).tolist()
    curves, calls = RowCurves(plan), plan.calls()
    measures = {row: curves.at(row, int(least[row])) for row in raised if calls[row] > 0 or curves.ladders}
    plan = restaffed(plan, {row: (int(least[row]), measures.get(row)) for row in raised})
    classical = plan.rows.columns.intersection([f"{name}_servers" for name in plan.formulas])
    rows = plan.rows.assign(**{name: np.maximum(plan.rows[name], least) for name in classical})
    plan = replace(plan, rows=rows)
    missed = [
        row
        for row, found in measures.items()
        if calls[row] > 0 and not all_hold(that_apply(plan.targets_at(row), curves.model(row)), found or {})
    ]
    if missed:
        where = rows_in_words(plan.table.row_numbers[missed])
        return plan.warned(f"The minimum staffing breaks a target in {where}.")
    may_be_cut = plan.options.refine or plan.options.target_over == "day" or plan.kind is PlanKind.DEFERRED
    if not (raised or may_be_cut):
        return plan.warned("The minimum staffing has no effect: every row needs at least as many.")
    return plan
