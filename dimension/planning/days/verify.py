"""The verify stage simulates a plan over whole days, and may refine it until it meets its targets."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.markov.compiled import Floats, Ints
from dimension.objectives.targets import Target, more_servers_help
from dimension.planning.days.interval_rule import refine_intervals
from dimension.planning.days.period import Day, Period, SimulatedPlan, day_numbers
from dimension.planning.days.refine import refined
from dimension.planning.days.simulator import CHECK, Estimates, Mapper, PlanSimulator
from dimension.planning.days.stretch import Stretch, StretchRun, opening_periods
from dimension.planning.plan import Plan
from dimension.planning.staffing.day_rule import DayRule
from dimension.planning.staffing.day_target import DayAllocator
from dimension.simulation.settings import Settings

Search = Callable[[PlanSimulator, Sequence[Target]], tuple[Ints, Ints]]
"""A search takes the targets that more servers help. It returns the servers as found, and after any top-up."""

_MUCH_LEFT = 0.05


def verify(plan: Plan) -> Plan:
    periods, settings, refine = plan.periods(), plan.settings(), plan.options.refine
    if plan.shared:
        if not any(period.model for period in periods):
            return plan.warned("There is no traffic, so nothing was verified.")
        # With groups, these two set the length of the runs that size each interval.
        settings = replace(settings, customers=None, precision=None)

    def over_days(simulator: PlanSimulator, targets: Sequence[Target]) -> tuple[Ints, Ints]:
        allocator, rows = DayAllocator(plan), np.flatnonzero(plan.rows["servers"].notna())
        rule = DayRule(allocator, plan.days, rows, simulator, targets)
        return refined(rule, np.array([period.servers for period in periods]))

    search = (over_days if plan.days else refine_intervals) if refine else None
    found = simulate_periods(periods, plan.targets, settings, plan.each, plan.days, search)
    if refine:
        plan = replace(plan, rows=plan.rows.assign(unrefined_servers=plan.rows["servers"]))
    plan = with_simulation(plan, found)
    if (left := found.summary["hours_left_at_closing"]) <= _MUCH_LEFT * found.summary["server_hours"]:
        return plan
    return plan.warned(
        f"On average {left:,.1f} hours of work are left at closing time. "
        "They are done after hours, and the totals do not include that."
    )


def with_simulation(plan: Plan, found: SimulatedPlan) -> Plan:
    rows, settings = plan.rows, plan.settings()
    if found.summary["refined"]:
        rows = plan.with_columns({"servers": found.servers}).rows
        planned = rows.index[rows["servers"].notna()]
        if found.staff:
            rows.update(pd.DataFrame(found.staff.values(), planned[list(found.staff)], plan.choices))
        else:
            # The steady-state measures are those of the plan before it was refined.
            stale = [*plan.model.measures, *plan.model.measure_names(), "servers_fractional"]
            rows = rows.drop(columns=stale, errors="ignore")
    name = f"{plan.solution.method['name']}, then simulation of whole days"
    plan = plan.with_method(name, estimated_error=found.error, seed=settings.seed)
    plan = plan.with_rows(rows).with_columns(found.columns).warned(*found.warnings)
    plan = plan.with_evidence(days={**found.summary, **({"by_day": found.by_day} if found.by_day else {})})
    return replace(plan, inputs={**plan.inputs, "simulate": settings.to_mapping()}, simulated=found)


def simulate_periods(
    periods: Sequence[Period],
    targets: Sequence[Target],
    settings: Settings,
    each: Mapper,
    days: Sequence[Day] = (),
    search: Search | None = None,
    stretches: Sequence[Stretch] | None = None,
) -> SimulatedPlan:
    """Simulate each stretch many times over. Any `search` adjusts the staff first."""
    stretches = opening_periods(periods) if stretches is None else stretches
    if not stretches or not targets:
        raise InputError(
            "the plan has no traffic or no target, so there is nothing to simulate: give both.",
            field="verify",
        )
    helped = [target for target in targets if more_servers_help(stretches[0].first_model, target)]
    by_group = periods[0].ladder is not None
    simulator = PlanSimulator(periods, stretches, targets, settings, each)
    searched = servers = np.array([period.servers for period in periods])
    if search:
        searched, servers = search(simulator, helped)
    runs = simulator.run(servers, CHECK)
    found = simulator.by_period(runs)
    columns: dict[str, Sequence[float | str | None]] = {
        f"simulated_{name}{suffix}": _listed(getattr(estimate, end))
        for name, estimate in found.items()
        for suffix, end in (("", "value"), ("_low", "low"), ("_high", "high"))
    }
    columns["holds"] = _verdicts(periods, targets, found)
    if by_group:
        columns["missed"] = [
            ", ".join(t.name for t in period.judged_by(targets) if _verdict([t], found, k) is False)
            for k, period in enumerate(periods)
        ]
    summary: dict[str, float] = {
        "refined": search is not None,
        "replications": simulator.runner.replications,
        "confidence": settings.confidence,
        "seed": settings.seed,
        "intervals": len(periods) - columns["holds"].count(None),
        "misses": columns["holds"].count(False),
        "server_hours": _hours(periods, servers.tolist()),
        "server_hours_before": _hours(periods, [period.servers for period in periods]),
        "clear_misses": _verdicts(periods, targets, found, best_case=True).count(False),
        "stretches": len(stretches),
        "work_hours": sum(float(run.work.sum()) for run in runs) / 3600,
        "hours_left_at_closing": sum(run.left for run in runs) / 3600,
    }
    if search:
        summary["mended"] = int((servers > searched).sum())
    simulated = SimulatedPlan(periods, servers.tolist(), columns, summary, simulator.widest(found))
    if by_group:
        mixes = zip(simulator.places.tolist(), np.concatenate([run.staff for run in runs]), strict=True)
        simulated = replace(simulated, staff=dict(mixes))
    if days:
        simulated = _with_days(simulated, simulator, runs, days)
    if not by_group and all(period.baseline_servers is not None for period in periods if period.model):
        simulated = _with_baseline(simulated, simulator, days)
    return replace(simulated, warnings=_warnings(simulated, days))


def _listed(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _hours(periods: Sequence[Period], counts: Sequence[int]) -> float:
    return sum(count * period.length for count, period in zip(counts, periods, strict=True)) / 3600


def _verdict(targets: Sequence[Target], found: Estimates, k: int, *, best_case: bool = False) -> bool | None:
    """Say whether the targets hold, or return None if no target's measure was seen."""
    judged = []
    for target in targets:
        each = found[target.measure]
        value = (each.high if target.is_floor else each.low) if best_case else each.value
        if not math.isnan(value[k]):
            judged.append(target.holds({target.measure: float(value[k])}))
    return all(judged) if judged else None


def _verdicts(
    periods: Sequence[Period], targets: Sequence[Target], found: Estimates, *, best_case: bool = False
) -> list[bool | None]:
    return [
        None if period.model is None else _verdict(period.judged_by(targets), found, k, best_case=best_case)
        for k, period in enumerate(periods)
    ]


def _extended(
    found: SimulatedPlan, columns: Mapping[str, Sequence[Any]], summary: Mapping[str, float]
) -> SimulatedPlan:
    return replace(found, columns={**found.columns, **columns}, summary={**found.summary, **summary})


def _with_days(
    simulated: SimulatedPlan, simulator: PlanSimulator, runs: Sequence[StretchRun], days: Sequence[Day]
) -> SimulatedPlan:
    numbers = day_numbers(simulated.periods)
    found, overall = (simulator.pooled(runs, groups, CHECK) for groups in (numbers, 0 * numbers))
    holds = [_verdict(day.targets, found, k) for k, day in enumerate(days)]
    by_day: list[Mapping[str, object]] = []
    for k, day in enumerate(days):
        own = {target.measure: found[target.measure] for target in day.targets}
        figures = {
            "measures": {name: each.value[k] for name, each in own.items()},
            "intervals": {name: [each.low[k], each.high[k]] for name, each in own.items()},
        }
        by_day.append({"day": day.label, "queue": day.queue, "holds": holds[k], **figures})
    counts = {"days": len(days) - holds.count(None), "day_misses": holds.count(False)}
    simulated = _extended(simulated, {"day_holds": [holds[k] for k in numbers]}, counts)
    measures = {name: float(each.value[0]) for name, each in overall.items()}
    return replace(simulated, error=simulator.widest(found), by_day=by_day, measures=measures)


def _with_baseline(simulated: SimulatedPlan, simulator: PlanSimulator, days: Sequence[Day]) -> SimulatedPlan:
    periods = simulated.periods
    servers = np.array([period.baseline_servers or 0 for period in periods])
    runs = simulator.run(servers, CHECK)
    found = simulator.by_period(runs)
    holds = _verdicts(periods, simulator.targets, found)
    columns = {f"baseline_simulated_{name}": _listed(each.value) for name, each in found.items()}
    summary = {
        "baseline_misses": holds.count(False),
        "baseline_server_hours": _hours(periods, servers.tolist()),
    }
    if days:
        pooled = simulator.pooled(runs, day_numbers(periods), CHECK)
        verdicts = [_verdict(day.targets, pooled, k) for k, day in enumerate(days)]
        summary["baseline_day_misses"] = verdicts.count(False)
    return _extended(simulated, {**columns, "baseline_holds": holds}, summary)


def _warnings(simulated: SimulatedPlan, days: Sequence[Day]) -> tuple[str, ...]:
    said, summary = [], simulated.summary
    if summary.get("day_misses"):
        first = days[[entry["holds"] for entry in simulated.by_day].index(False)]
        which = f" on {summary['day_misses']:,} of {summary['days']:,} days, first on {first.name()}"
        said.append(
            f"In simulation the plan misses its targets over the day{which if summary['days'] > 1 else ''}. "
            "--refine adjusts the staff until they hold."
        )
    if summary["misses"]:
        where = simulated.periods[simulated.columns["holds"].index(False)].label()
        said.append(
            f"Over whole days the plan misses its {'floor' if days else 'targets'} in {summary['misses']:,} of "
            f"{summary['intervals']:,} intervals, first in {where}. --refine adjusts the staff until they hold."
        )
    if summary["refined"] and summary["replications"] < 200:
        longer = "--replications" if simulated.staff else "--customers"
        said.append(
            f"With only {summary['replications']} simulated runs of each day, the refined plan keeps a margin for "
            f"chance, and a few {'days' if days else 'intervals'} may still fall just short. A larger {longer} "
            "takes longer, and finds a leaner and surer plan."
        )
    return tuple(said)
