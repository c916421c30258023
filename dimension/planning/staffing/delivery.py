"""Find what a given staffing delivers over a whole plan, when the calls come as forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from dimension.errors import LimitError
from dimension.markov.compiled import Ints
from dimension.planning.inputs.rows import Row, RowModels
from dimension.planning.kinds import PlanKind
from dimension.planning.plan import Plan
from dimension.planning.staffing.actual import delivered
from dimension.planning.staffing.curves import RowMeasures, stable_measures
from dimension.planning.totals import overall_measures
from dimension.solvers.base import AnySolver


@dataclass(frozen=True)
class Delivery:
    measures: RowMeasures
    overloaded: int = 0
    """The rows whose queue grows without end. They count as serving nobody in time."""
    by_row: pd.DataFrame | None = None


def at_work(plan: Plan, shrinkage: "pd.Series[float] | float") -> pd.DataFrame:
    """Return the servers and the other choices by row, if the plan's people were away for this share of the time."""
    staff = plan.rows[["servers", *plan.choices]].astype(float)
    people = plan.choices if plan.shared else ["servers"]
    if "on_duty" in plan.rows:
        staff[people] = plan.rows[plan.on_duty_columns].astype(float).mul(1 - shrinkage, axis=0).to_numpy()
    else:
        staff[people] = staff[people].mul((1 - shrinkage) / (1 - plan.shrinkage), axis=0)
    if plan.shared:
        staff[people] = np.floor(staff[people] + 1e-9) if "on_duty" in plan.rows else staff[people].round()
        staff["servers"] = staff[people].sum(axis=1, min_count=1)
    return staff


def _of_row(models: RowModels, solver: AnySolver, choices: Sequence[str], row: Row) -> RowMeasures:
    model = models.of(row).with_choices({name: int(row[name]) for name in choices})
    try:
        if "servers" in choices:
            return stable_measures(solver, model) or {}
        return delivered(solver, model, row["servers"]) or {}
    except LimitError:  # It is too close to overload to solve.
        return {}


def _row_by_row(plan: Plan, staff: pd.DataFrame) -> Delivery:
    known, values = plan.model.measure_names(), plan.demand.values[list(plan.models.by_row)]
    wanted = (values[plan.models.traffic] > 0) & staff["servers"].notna() & plan.rows["servers"].notna()
    if not wanted.any():
        return Delivery({})
    asked = pd.concat([values, staff.drop(columns=values.columns, errors="ignore")], axis=1)[wanted]
    work = partial(_of_row, plan.models, plan.solver, list(staff.columns[0 if plan.shared else 1 :]))
    found, _, places = plan.each_distinct(work, asked, "Judging the staffing", lambda error: {})
    rows = pd.DataFrame(found, columns=list(known), dtype=float).iloc[places].set_axis(asked.index)
    if (overloaded := rows.isna().all(axis=1)).any():
        shares = [name for name, about in known.items() if about.kind == "share"]
        rising = [name for name in shares if known[name].with_more_servers == "rises"]
        rows.loc[overloaded, rising] = 0.0
        # The waits have no steady state there, and an average without those rows would be too good.
        rows = rows[rising]
    rows = rows.dropna(axis=1, how="all").reindex(values.index)
    judged = replace(plan, simulated=None, days=() if overloaded.any() else plan.days)
    measures = overall_measures(replace(judged, rows=pd.concat([staff, rows], axis=1)))
    return Delivery(measures, int(overloaded.sum()), rows)


def _over_days(plan: Plan, staff: Ints) -> Delivery:
    """The days meet the random numbers that checked the plan."""
    from dimension.planning.days.simulator import CHECK
    from dimension.planning.days.stretch import opening_periods
    from dimension.planning.staffing.deferred import deferred_queues
    from dimension.simulation.sampling import substream

    assert plan.simulated is not None
    periods, runs = plan.periods(), int(plan.simulated.summary["replications"])
    stretches = deferred_queues(plan, periods) if plan.kind is PlanKind.DEFERRED else opening_periods(periods)
    totals = [
        own.totals(staff[own.places], substream(plan.settings().seed, CHECK, own.places[0]), runs)
        for own in stretches
    ]
    sums = {key: np.array([each[key].sum() for each in totals]) for key in totals[0]}
    names = [name for name in plan.model.measure_names() if name in stretches[0].timetable.statistics]
    return Delivery({name: float(stretches[0].measure(name, sums, None)) for name in names})


def delivery(plan: Plan, staff: pd.DataFrame) -> Delivery:
    """`staff` is as `at_work` gives it. A plan that was found by simulating whole days is judged by that too."""
    if plan.demand.forecast is not None:
        plan = replace(plan, demand=replace(plan.demand, values=plan.demand.forecast, factors=None))
    if plan.simulated is None or not plan.simulated.summary["refined"]:
        return _row_by_row(plan, staff)
    people = staff[plan.choices] if plan.shared else staff["servers"]
    return _over_days(plan, people[plan.rows["servers"].notna()].fillna(0).round().to_numpy(np.int64))


def with_expected_service(plan: Plan) -> Plan:
    """A plan's measures are those of its need, perhaps on a rush day. Add what its people give on a usual day."""
    is_assured, has_shifts = plan.demand.forecast is not None and plan.errors.any(), "shifts" in plan.evidence
    is_assured &= plan.required is None
    if not plan.model.staffed or not plan.has_calls or not (is_assured or has_shifts):
        return plan
    found = delivery(plan, at_work(plan, plan.shrinkage))
    if has_shifts:
        plan = plan.with_evidence(shifts={**plan.evidence["shifts"], "measures": found.measures})
    if not is_assured:
        return plan
    plan = plan.with_evidence(assurance={**plan.evidence["assurance"], "as_forecast": found.measures})
    return replace(plan, expected_rows=found.by_row)
