"""Forecast error adds two stages to a plan: it sets the demand to size for, and the cost of the assurance."""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.markov.compiled import Floats
from dimension.models.uncertainty import levels_around
from dimension.objectives.assurance import require_assurable
from dimension.objectives.targets import Target
from dimension.planning.days.calendar import days_of
from dimension.planning.inputs.demand import FreshDemand
from dimension.planning.inputs.forecast_error import RowErrors
from dimension.planning.inputs.workload import Workload
from dimension.planning.kinds import PlanKind
from dimension.planning.options import PlanOptions
from dimension.planning.plan import Plan
from dimension.solvers.base import AnySolver

_ROUGH_DIGITS = 3


def _day_numbers(workload: Workload) -> list[object]:
    """Return keys that are equal within one queue's day."""
    table, size = workload.table, len(workload.values)
    dates = np.zeros(size) if table.start is None else table.start.dt.normalize().to_numpy()
    return [np.zeros(size) if table.queue is None else pd.factorize(table.queue)[0], dates]


def with_uncertain_demand(
    workload: Workload, demand: FreshDemand, targets: Sequence[Target], options: PlanOptions
) -> tuple[Workload, FreshDemand]:
    """Raise the traffic to what an assurance covers. Without one, let each row's model average over its error."""
    errors, values, traffic = workload.errors, demand.values, workload.models.traffic
    if errors.assurance is None:
        if not errors.any():
            return workload, demand
        models = replace(workload.models, by_row=(*workload.models.by_row, "forecast_error"))
        column = {"forecast_error": np.round(np.minimum(errors.whole().error, 1.0), 12)}
        told = f"{demand.assumption} Each row's measures are averages over its forecast error."
        return (
            replace(workload, models=models, values=workload.values.assign(**column)),
            replace(demand, values=values.assign(**column), assumption=told),
        )
    require_assurable(workload.model.at({"assurance": errors.assurance}), targets)

    def covered(own: RowErrors, name: str) -> Floats:
        if options.target_over != "day":
            return own.whole().quantile(assurance)
        by_row = pd.Series(replace(own, interval=0 * own.interval).whole().quantile(assurance))
        weights, keys = values[name].fillna(0.0) + 1e-12, _day_numbers(workload)
        sums = pd.DataFrame({"all": weights, "weighted": weights * by_row}).groupby(keys).transform("sum")
        return (sums["weighted"] / sums["all"]).to_numpy()

    assurance = errors.assurance
    factors = covered(errors, traffic)
    raised = {name: values[name] * covered(own, name) for name, own in errors.parts.items()}
    if raised:
        factors = np.asarray((sum(raised.values()) / values[traffic]).fillna(pd.Series(factors)))
    told = f"{demand.assumption} The rows' figures are for the forecast times `demand_factor`."
    values = values.assign(**raised, **{traffic: values[traffic] * factors})
    return workload, replace(demand, values=values, assumption=told, factors=factors)


def row_solver(workload: Workload, solver: AnySolver) -> AnySolver:
    """Return the solver for rows from `with_uncertain_demand`."""
    if "forecast_error" not in workload.models.by_row or solver.simulates:
        return solver
    from dimension.solvers.row_averages import RowAverages

    return RowAverages(solver)


def assure_days(plan: Plan, solver: AnySolver, options: PlanOptions) -> Plan:
    """Staff each day to meet its targets with the given chance."""
    from dimension.parallel import map_in_order
    from dimension.planning.days.stretch import day_stretches
    from dimension.planning.staffing.curves import restaffed
    from dimension.planning.staffing.day_assurance import DayAssurer
    from dimension.planning.staffing.day_target import DayAllocator, target_days, with_days

    errors, days, seed = plan.workload.errors, target_days(plan, options), plan.workload.settings().seed
    assert errors.assurance is not None and plan.demand.factors is not None
    assurer = DayAssurer(DayAllocator.of(plan, solver), errors, plan.demand.factors, errors.assurance, seed)
    # A day's random numbers follow from its name, so that its plan does not depend on the other days in the table.
    stretches = day_stretches(plan, days)
    jobs = [(day, own, zlib.crc32(day.name().encode())) for day, own in zip(days, stretches, strict=True)]
    found = map_in_order(
        assurer, jobs, workers=options.workers, scheduler=options.scheduler, label="Planning days"
    )
    rows = {row: entry for day in found for row, entry in day.rows.items()}
    servers, measures = ({row: entry[k] for row, entry in rows.items()} for k in (0, 1))
    made = with_days(restaffed(plan, servers, measures), days, plan.interval_servers)  # type: ignore[arg-type]
    chances = pd.Series({row: own.chance for day, own in zip(days, found, strict=True) for row in day.rows})
    method = {"name": f"{plan.solution.method['name']}, then simulated days for the assurance", "seed": seed}
    return replace(
        made,
        rows=made.rows.assign(day_chance=chances.round(_ROUGH_DIGITS)),
        solution=replace(plan.solution, method={**plan.solution.method, **method, "estimated_error": None}),
        evidence={**made.evidence, "assurance": {"chance": float(np.mean([own.chance for own in found]))}},
    )


def _demand_at(plan: Plan, level: float) -> Floats:
    """Return, by row, the work that a level of assurance covers, over the forecast."""
    errors = plan.workload.errors
    if not plan.days:
        return errors.whole().quantile(level)
    from dimension.planning.staffing.day_assurance import chance_spread, day_factor

    calls, factors = np.nan_to_num(np.asarray(plan.forecast_calls(), float)), np.ones(len(plan.rows))
    for rows in (day.rows for day in days_of(plan)):
        spread = chance_spread(calls[rows], errors.interval[rows])
        factors[rows] = day_factor(errors, rows, calls[rows]).times_gamma(spread).quantile(level)
    return factors


def _costs(plan: Plan, assurance: float) -> list[dict[str, float]]:
    """Move the plan to other levels by the square-root rule: spare servers grow as the root of the traffic."""
    table, servers = plan.workload.table, plan.rows["servers"].astype(float).fillna(0.0)
    assert plan.demand.factors is not None
    chosen, least = _demand_at(plan, assurance), np.maximum(plan.workload.least, servers > 0)
    load = plan.rows["offered_erlangs"].astype(float).fillna(0.0) * chosen / plan.demand.factors
    costs = []
    for level in levels_around(assurance):
        ratio = _demand_at(plan, level) / chosen
        moved = np.maximum(load * ratio + (servers - load) * np.sqrt(ratio), least)
        by_hours = plan.workload.model.staffed and table.length is not None
        total = {"server_hours": float(moved @ table.length) / 3600} if by_hours else {}
        costs.append({"assurance": level, **(total or {"servers": round(float(moved.sum()))})})
    return costs


def with_assurance(plan: Plan, options: PlanOptions) -> Plan:
    """Add what the reader is told of the forecast error, once the servers are chosen."""
    errors, warnings = plan.workload.errors, list(plan.workload.errors.warnings)
    deferred = plan.kind is PlanKind.DEFERRED
    if deferred and errors.assurance is None and errors.any():
        warnings.append(
            "Work that can wait is planned for the forecast itself: give --assurance to cover its error."
        )
    if errors.assurance is None and not errors.any():
        return replace(plan, warnings=(*plan.warnings, *warnings), inputs={**plan.inputs, **errors.inputs})
    weights, rows = plan.calls().fillna(0.0) + 1e-12, plan.rows
    found: dict[str, object] = {
        "forecast_error": float(np.average(errors.day, weights=weights)),
        "interval_error": float(np.average(errors.interval, weights=weights)),
    }
    if errors.assurance is not None and plan.demand.factors is not None:
        factor = float(weights.sum() / (weights / plan.demand.factors).sum())
        found |= {
            "assurance": errors.assurance,
            "demand_factor": factor,
            "costs": _costs(plan, errors.assurance),
        }
        rows = rows.assign(demand_factor=plan.demand.factors)
    if not errors.any():
        effect = "covers chance alone" if plan.days else "has no effect"
        warnings.append(
            f"The assurance {effect}, as no forecast error is given: plan a table from `dimension forecast`, "
            "or give --forecast-error."
        )
    if (options.verify or options.refine) and errors.assurance is not None:
        warnings.append(
            "The days that check this plan are simulated at the demand that the assurance covers."
        )
    return replace(
        plan,
        rows=rows,
        warnings=(*plan.warnings, *warnings),
        evidence={**plan.evidence, "assurance": {**found, **plan.evidence.get("assurance", {})}},
        inputs={**plan.inputs, **errors.inputs},
    )
