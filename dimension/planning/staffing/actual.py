"""Find what the staffing in a table really delivers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from dimension.errors import DimensionError
from dimension.models.base import Model
from dimension.objectives.targets import Target, all_hold
from dimension.planning.inputs.rows import Row, RowModels, whole_staff, with_staff
from dimension.planning.plan import Plan
from dimension.planning.staffing.curves import RowMeasures, stable_measures
from dimension.planning.staffing.plausibility import against_the_table
from dimension.solvers.base import AnySolver


def delivered(solver: AnySolver, model: Model, staff: float) -> RowMeasures | None:
    """Return the measures with this staff, or None if it is overloaded.

    A fraction works part of the interval with each of the whole numbers around it. If the lower is overloaded,
    that part serves nobody in time, and the waits have no steady state.
    """
    *lower, (servers, share) = whole_staff(staff)
    above = stable_measures(solver, with_staff(model, servers))
    if not lower or above is None:
        return above
    below, load = stable_measures(solver, with_staff(model, servers - 1)), model.offered_load() or 0.0
    if below is None:
        if staff <= load:
            return None
        shares = {name: about for name, about in model.measure_names().items() if about.kind == "share"}
        rising = [name for name in shares if name in above and shares[name].with_more_servers == "rises"]
        return {name: share * above[name] for name in rising} | {"occupancy": load / staff}
    mixed = {name: share * value + (1 - share) * below.get(name, value) for name, value in above.items()}
    if "occupancy" in above:
        busy_below = (1 - share) * (servers - 1) * below.get("occupancy", 0.0)
        mixed["occupancy"] = (share * servers * above["occupancy"] + busy_below) / staff
    return mixed


def _judged(
    models: RowModels, solver: AnySolver, sets: Sequence[Sequence[Target]], row: Row
) -> dict[str, float]:
    model = models.of(row)
    measures = delivered(solver, model, row["staff"])
    known = model.measure_names()
    return {
        "actual_stable": measures is not None,
        "actual_meets_targets": measures is not None and all_hold(sets[int(row["targets"])], measures),
        **{f"actual_{name}": value for name, value in (measures or {}).items() if name in known},
    }


def _unjudged(error: DimensionError) -> dict[str, float]:
    """Count a row that cannot be solved as a miss, such as a cell that is narrower than one of its services."""
    return {"actual_stable": False, "actual_meets_targets": False}


def with_actual(plan: Plan) -> Plan:
    values = plan.demand.values
    known = values["staff"].notna() & (values[plan.models.traffic] > 0)
    if not plan.models.are_independent:
        known &= plan.rows["servers"].notna()
    if not known.any():
        return plan
    rows = values.assign(targets=plan.row_targets.places)[known]
    work = partial(_judged, plan.models, plan.solver, plan.target_sets)
    found, _, places = plan.each_distinct(work, rows, "Judging the actual staffing", _unjudged)
    actual = pd.DataFrame(found).iloc[places].set_axis(rows.index).reindex(values.index)
    actual = actual.astype({"actual_stable": "boolean", "actual_meets_targets": "boolean"})
    plan = replace(plan, rows=pd.concat([plan.rows, actual], axis=1))
    return plan.warned(*against_the_table(plan))
