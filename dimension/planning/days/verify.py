"""The verify stage: simulating a plan over whole days, and refining it until it meets its targets."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dimension import feedback
from dimension.errors import InputError
from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.models.variables import Count
from dimension.objectives.targets import Target
from dimension.planning.days.opening_periods import OpeningPeriod, OpeningRun, opening_periods
from dimension.planning.days.period import Day, Period, SimulatedPlan, day_numbers
from dimension.planning.days.refine import Refiner, period_ratios, with_overwork
from dimension.planning.days.simulator import CHECK, SEARCH, Estimates, PlanSimulator, Runner
from dimension.planning.options import PlanOptions
from dimension.planning.plan import Plan
from dimension.planning.staffing.day_refinement import DayRefiner
from dimension.planning.staffing.day_target import DayAllocator
from dimension.simulation import Settings, read_settings
from dimension.solvers.base import AnySolver

Search = Callable[[PlanSimulator], tuple[Ints, Ints]]
"""Finds the servers by period: as searched, and after any top-up on fresh random numbers."""

_TRIMS_WHEN_CHEAP, _TRIMS_WHEN_COSTLY, _CHEAP_CALLS = 30, 4, 10_000_000
_MUCH_LEFT = 0.05


def verify(plan: Plan, solver: AnySolver, options: PlanOptions) -> Plan:
    periods = plan.periods()
    search: Search | None = None
    if options.refine and plan.days:
        allocator, rows = DayAllocator.of(plan, solver), np.flatnonzero(plan.rows["servers"].notna())
        search = lambda simulator: DayRefiner(allocator, plan.days, simulator, rows).search()  # noqa: E731
    settings = simulation_settings(plan)
    found = simulate_periods(
        periods,
        plan.targets,
        settings,
        refine=options.refine,
        workers=options.workers,
        days=plan.days,
        search=search,
    )
    if (left := found.summary["hours_left_at_closing"]) > _MUCH_LEFT * found.summary["server_hours"]:
        warning = (
            f"On average {left:,.1f} hours of work are left at closing time. "
            "They are done after hours, and the totals do not include that."
        )
        found = replace(found, warnings=(*found.warnings, warning))
    if options.refine:
        plan = replace(plan, rows=plan.rows.assign(unrefined_servers=plan.rows["servers"]))
    return with_simulation(plan, found, settings)


def simulation_settings(plan: Plan) -> Settings:
    return read_settings(plan.workload.scenario.sections.get("simulate", {}))


def with_simulation(plan: Plan, found: SimulatedPlan, settings: Settings) -> Plan:
    rows, steady = plan.rows, plan.solution.method
    if found.summary["refined"]:
        # The steady-state measures are those of the plan before it was refined.
        stale = [*plan.workload.model.measures, *plan.workload.model.measure_names(), "servers_fractional"]
        rows = rows.drop(columns=stale, errors="ignore").assign(servers=plan.by_period(found.servers))
    method = {
        "name": f"{steady['name']}, then simulation of whole days",
        "estimated_error": found.error,
        "seed": settings.seed,
    }
    return replace(
        plan.with_rows(rows.assign(**{name: plan.by_period(each) for name, each in found.columns.items()})),
        solution=replace(plan.solution, method={**steady, **method}),
        warnings=(*plan.warnings, *found.warnings),
        evidence={
            **plan.evidence,
            "days": {**found.summary, **({"by_day": found.by_day} if found.by_day else {})},
        },
        inputs={**plan.inputs, "simulate": settings.to_mapping()},
        simulated=found,
    )


def _refined_opening(
    runner: Runner, targets: Sequence[Target], trims: int, opening: OpeningPeriod
) -> tuple[Ints, OpeningRun]:
    """The servers as searched, and the run that checked them after any top-up."""
    with feedback.progress("Simulating plans") as advance:
        seen: dict[tuple[int, bytes], OpeningRun] = {}

        def simulate(stream: int, servers: Ints) -> OpeningRun:
            servers = opening.installable(servers)
            if (key := (stream, servers.tobytes())) not in seen:
                seen[key] = runner((opening, servers, stream))
                advance(1)
            return seen[key]

        def ratios(stream: int, servers: Ints) -> Floats:
            run = simulate(stream, servers)
            found = period_ratios(opening.periods, targets, run.estimates, cautious=stream == SEARCH)
            return with_overwork(found, run, opening.lengths)

        start = np.array([period.servers for period in opening.periods])
        searched = opening.installable(
            Refiner(opening, targets, start, partial(ratios, SEARCH)).search(trims)
        )
        return searched, simulate(
            CHECK, Refiner(opening, targets, searched, partial(ratios, CHECK)).search(0)
        )


def _refine_intervals(simulator: PlanSimulator) -> tuple[Ints, Ints]:
    cheap = simulator.effort * simulator.runner.count(SEARCH) <= _CHEAP_CALLS
    trims = _TRIMS_WHEN_CHEAP if cheap else _TRIMS_WHEN_COSTLY
    found = simulator.each(
        partial(_refined_opening, simulator.runner, simulator.targets, trims), simulator.openings
    )
    searched, final = np.array([[period.servers for period in simulator.periods]] * 2)
    for k, (opening, (servers, run)) in enumerate(zip(simulator.openings, found, strict=True)):
        searched[opening.places], final[opening.places], simulator.last[k, CHECK] = servers, run.servers, run
    return searched, final


def _more_servers_help(model: Model, target: Target) -> bool:
    """Over steps of several servers, where single ones have no sure effect."""
    count = model.variables()[0]
    if isinstance(count, Count) and count.period:
        return target.helped_if(model.measure_names()[target.measure].with_more_servers) > 0
    return target.helped_by(count) > 0


def simulate_periods(
    periods: Sequence[Period],
    targets: Sequence[Target],
    settings: Settings,
    *,
    refine: bool,
    workers: int | None = None,
    days: Sequence[Day] = (),
    search: Search | None = None,
    openings: Sequence[OpeningPeriod] | None = None,
) -> SimulatedPlan:
    """Simulate each opening period many times over. With `refine`, `search` adjusts the staff first."""
    openings = opening_periods(periods) if openings is None else openings
    if not openings or not targets:
        raise InputError(
            "the plan has no traffic or no target, so there is nothing to simulate: give both.",
            field="verify",
        )
    for target in targets if refine else ():
        if not _more_servers_help(openings[0].first_model, target):
            raise InputError(
                f"--refine cannot work toward {target.name}, which more staff do not help: drop it.",
                field=target.name,
            )
    simulator = PlanSimulator(periods, openings, targets, settings, workers)
    searched = servers = np.array([period.servers for period in periods])
    if refine:
        searched, servers = (search or _refine_intervals)(simulator)
    runs = simulator.run(servers, CHECK)
    found = simulator.by_period(runs)
    columns: dict[str, Sequence[float | None]] = {
        f"simulated_{name}{suffix}": _listed(getattr(each, end))
        for name, each in found.items()
        for suffix, end in (("", "value"), ("_low", "low"), ("_high", "high"))
    }
    columns["holds"] = _verdicts(periods, targets, found)
    summary: dict[str, float] = {
        "refined": refine,
        "replications": simulator.runner.replications,
        "confidence": settings.confidence,
        "seed": settings.seed,
        "intervals": len(periods) - columns["holds"].count(None),
        "misses": columns["holds"].count(False),
        "server_hours": _hours(periods, servers.tolist()),
        "server_hours_before": _hours(periods, [period.servers for period in periods]),
        "clear_misses": _verdicts(periods, targets, found, best_case=True).count(False),
        "stretches": len(openings),
        "work_hours": sum(float(run.work.sum()) for run in runs) / 3600,
        "hours_left_at_closing": sum(run.left for run in runs) / 3600,
    }
    if refine:
        summary["mended"] = int((servers > searched).sum())
    simulated = SimulatedPlan(periods, servers.tolist(), columns, summary, simulator.widest(found))
    if days:
        simulated = _with_days(simulated, simulator, runs, days)
    if all(period.model is None or period.baseline_servers is not None for period in periods):
        simulated = _with_baseline(simulated, simulator, days)
    return replace(simulated, warnings=_warnings(simulated, days))


def _listed(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _hours(periods: Sequence[Period], counts: Sequence[int]) -> float:
    return sum(count * period.length for count, period in zip(counts, periods, strict=True)) / 3600


def _verdict(targets: Sequence[Target], found: Estimates, k: int, *, best_case: bool = False) -> bool | None:
    """None if no target's measure was seen."""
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


def _with_days(
    simulated: SimulatedPlan, simulator: PlanSimulator, runs: Sequence[OpeningRun], days: Sequence[Day]
) -> SimulatedPlan:
    numbers = day_numbers(simulated.periods)
    found, overall = (simulator.pooled(runs, groups, CHECK) for groups in (numbers, 0 * numbers))
    holds = [_verdict(day.targets, found, k) for k, day in enumerate(days)]
    by_day: list[Mapping[str, object]] = [
        {
            "day": day.label,
            "queue": day.queue,
            "holds": holds[k],
            "measures": {t.measure: found[t.measure].value[k] for t in day.targets},
            "intervals": {
                t.measure: [found[t.measure].low[k], found[t.measure].high[k]] for t in day.targets
            },
        }
        for k, day in enumerate(days)
    ]
    return replace(
        simulated,
        columns={**simulated.columns, "day_holds": [holds[k] for k in numbers]},
        summary={
            **simulated.summary,
            "days": len(days) - holds.count(None),
            "day_misses": holds.count(False),
        },
        error=simulator.widest(found),
        by_day=by_day,
        measures={name: float(each.value[0]) for name, each in overall.items()},
    )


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
        summary["baseline_day_misses"] = [
            _verdict(day.targets, pooled, k) for k, day in enumerate(days)
        ].count(False)
    return replace(
        simulated,
        columns={**simulated.columns, **columns, "baseline_holds": holds},
        summary={**simulated.summary, **summary},
    )


def _warnings(simulated: SimulatedPlan, days: Sequence[Day]) -> tuple[str, ...]:
    said, summary = [], simulated.summary
    if summary.get("day_misses"):
        first = next(
            day for day, entry in zip(days, simulated.by_day, strict=True) if entry["holds"] is False
        )
        which = f" on {summary['day_misses']:,} of {summary['days']:,} days, first on {first.name()}"
        said.append(
            f"In simulation the plan misses its targets over the day{which * (summary['days'] > 1)}. "
            "--refine adjusts the staff until they hold."
        )
    if summary["misses"]:
        where = simulated.periods[simulated.columns["holds"].index(False)].label()
        said.append(
            f"Over whole days the plan misses its {'floor' if days else 'targets'} in {summary['misses']:,} of "
            f"{summary['intervals']:,} intervals, first in {where}. --refine adjusts the staff until they hold."
        )
    if summary["refined"] and summary["replications"] < 200:
        said.append(
            f"With only {summary['replications']} simulated runs of each day, the refined plan keeps a margin for "
            f"chance, and a few {'days' if days else 'intervals'} may still fall just short. A larger --customers "
            "takes longer, and finds a leaner and surer plan."
        )
    return tuple(said)
