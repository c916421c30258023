"""Work that can wait, such as email, gets the smoothest staffing that meets each day's targets in simulation.

The staffing is found for the mean arrivals. Where a day's arrivals then miss their targets by chance, that day's
deadline is shortened and its work overstated, a step at a time, until they are met.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dimension.errors import InputError, NoAnswerError, brief, flag
from dimension.markov.compiled import Floats, Ints
from dimension.models import units
from dimension.objectives.targets import Target, pooled_targets
from dimension.planning.days.calendar import days_of
from dimension.planning.days.period import Day, Period, SimulatedPlan, day_numbers
from dimension.planning.days.refine import day_room, refined
from dimension.planning.days.simulator import SEARCH, PlanSimulator
from dimension.planning.days.stretch import in_order
from dimension.planning.days.verify import Search, simulate_periods, with_simulation
from dimension.planning.plan import Plan
from dimension.planning.staffing.backlog import DeferredQueue, working_by_hours, working_by_traffic
from dimension.planning.staffing.day_target import with_days
from dimension.planning.totals import at_once

# Step n multiplies a day's deadline by _HASTE ** (n + 1), and adds _MARGIN * (_GROWTH ** n - 1) to its work.
_HASTE, _MARGIN, _GROWTH, _MOST_STEPS = 0.88, 0.02, 1.4, 22
_MOST_BACKLOG = 10**7


def _backlogs(given: object, name: str, queues: Sequence[str | None]) -> Mapping[str | None, int]:
    if given is None:
        return {}
    if not isinstance(given, dict) and len(queues) > 1:
        raise InputError(
            f"{flag(name)} is one number for {len(queues):,} queues: name each, as in '{queues[0]}=100'.",
            field=name,
        )
    written = given if isinstance(given, dict) else {queues[0]: given}
    if others := [queue for queue in written if queue not in queues]:
        raise InputError(
            f"{flag(name)} names {brief(others[0])}, which is no queue of the table: correct it.", field=name
        )
    return {queue: units.count(count, name, most=_MOST_BACKLOG) for queue, count in written.items()}


def deferred_queues(plan: Plan, periods: Sequence[Period]) -> list[DeferredQueue]:
    ordered, options, queues = list(in_order(periods)), plan.options, []
    names = [periods[places[0]].queue for places in ordered]
    opening = _backlogs(options.opening_backlog, "opening_backlog", names)
    closing = _backlogs(options.closing_backlog, "closing_backlog", names)
    for name, places in zip(names, ordered, strict=True):
        own = [periods[place] for place in places]
        first = next((period.model for period in own if period.model), None)
        if first is None and not opening.get(name):
            continue
        first = first or plan.model.with_counts(servers=1)
        deadlines = np.array([(period.model or first).scope_of("service_level") for period in own], float)
        working = working_by_traffic(own) if options.open is None else working_by_hours(own, options.open)
        if not working.any():
            raise InputError(
                "nobody works in any row of the table: correct --open, or the rows' times.", field="open"
            )
        backlogs = opening.get(name, 0), closing.get(name, 0)
        queues.append(DeferredQueue(places, own, working, deadlines, first, *backlogs, options.open))
    return queues


def _refuse_closed_deadlines(queue: DeferredQueue, days: Sequence[Day]) -> None:
    numbers = day_numbers(queue.periods)
    late, items = (np.bincount(numbers, queue.calls * share) for share in (queue.surely_late(), 1.0))
    for number in np.flatnonzero(late).tolist():
        share, day = late[number] / items[number], days[number]
        if any(target.name == "min_service_level" and share > 1 - target.value for target in day.targets):
            raise NoAnswerError(
                f"on {day.name()}, {share:.0%} of the work is past its deadline before anyone is next at work: "
                "give a longer --answer-within, or longer opening hours."
            )


class _BacklogRule:
    """Each day is a unit. A day that misses goes one step further in haste and margin."""

    trims = 0

    def __init__(
        self,
        queues: Sequence[DeferredQueue],
        days: Sequence[Day],
        occupancy: Floats,
        simulator: PlanSimulator,
    ) -> None:
        self.queues, self.days, self.occupancy, self.simulator = queues, days, occupancy, simulator
        self.periods, self.steps = simulator.periods, np.zeros(len(days))
        self.units = day_numbers(self.periods)

    def servers(self) -> Ints:
        servers, steps = np.array([period.least for period in self.periods]), self.steps[self.units]
        workloads, haste = (1 + _MARGIN * (_GROWTH**steps - 1)) / self.occupancy, _HASTE ** (steps + 1)
        for queue in self.queues:
            servers[queue.places] = queue.smoothest_staff(workloads[queue.places], haste[queue.places])
        return servers

    def adjusted(self, servers: Ints, stream: int, *, cuts: bool) -> tuple[NDArray[np.bool_], Ints]:
        found = self.simulator.pooled(self.simulator.run(servers, stream), self.units, stream)
        rooms = (day_room(day, k, found, cautious=stream == SEARCH) for k, day in enumerate(self.days))
        met = np.array([(room >= 0).all() for room in rooms])
        self.steps = np.minimum(self.steps + ~met, _MOST_STEPS)
        return met, servers if met.all() else self.servers()

    def failure(self, unit: int) -> str:
        return (
            f"the work of {self.days[unit].name()} still misses its targets in simulation: "
            "relax them, or give a longer --answer-within."
        )


def plan_deferred(plan: Plan) -> Plan:
    days = [replace(day, targets=pooled_targets(plan.model, day.targets)) for day in days_of(plan)]
    plan = with_days(plan, days)
    periods = [replace(period, baseline_servers=None) for period in plan.periods()]
    queues = deferred_queues(plan, periods)
    for queue in queues:
        _refuse_closed_deadlines(queue, plan.days)
    ceilings = [
        min((t.value for t in plan.targets_at(row) if t.name == "max_occupancy"), default=1.0)
        for row in np.flatnonzero(plan.rows["servers"].notna()).tolist()
    ]

    def search(simulator: PlanSimulator, targets: Sequence[Target]) -> tuple[Ints, Ints]:
        rule = _BacklogRule(queues, plan.days, np.array(ceilings), simulator)
        return refined(rule, rule.servers())

    found = _simulated(plan, periods, queues, search)
    backlog, servers = np.zeros(len(periods)), np.array(found.servers)
    for queue in queues:
        backlog[queue.places] = queue.backlog(servers[queue.places])
    columns = {**found.columns, "holds": found.columns["day_holds"], "backlog": backlog.tolist()}
    plan = _with_actual(with_simulation(plan, replace(found, columns=columns)), periods, queues)
    opening = sum(queue.opening_backlog for queue in queues)
    together = at_once(plan.table, plan.model, plan.rows["backlog"].astype(float))
    summary = {
        "opening": opening,
        "peak": float(max(opening, together.max())),
        "closing": sum(float(backlog[queue.places[-1]]) for queue in queues),
    }
    plan = plan.with_method("the smoothest flow of work, then simulation of whole days")
    return plan.with_evidence(backlog=summary).warned(*_warnings(queues, summary["closing"]))


def _simulated(
    plan: Plan, periods: Sequence[Period], queues: Sequence[DeferredQueue], search: Search | None = None
) -> SimulatedPlan:
    targets = pooled_targets(plan.model, plan.targets)
    return simulate_periods(periods, targets, plan.settings(), plan.each, plan.days, search, queues)


def _with_actual(plan: Plan, periods: Sequence[Period], queues: Sequence[DeferredQueue]) -> Plan:
    """Simulate the actual staffing. Judging each interval alone would call a backlog an overload."""
    staff = np.array(plan.demand.values["staff"][plan.rows["servers"].notna()], dtype=float)
    if np.isnan(staff).any():
        said = (
            "The actual staffing is missing in some rows, so it cannot be judged for work that carries over."
        )
        return plan if np.isnan(staff).all() else plan.warned(said)
    for queue in queues:  # whole people, with the same running total
        staff[queue.places] = np.diff(np.round(np.cumsum(staff[queue.places])), prepend=0)
    staffed = [replace(period, servers=int(count)) for period, count in zip(periods, staff, strict=True)]
    found, targets = _simulated(plan, staffed, queues).columns, pooled_targets(plan.model, plan.targets)
    measures = {f"actual_{target.measure}": found[f"simulated_{target.measure}"] for target in targets}
    return plan.with_columns(
        {"actual_stable": [True] * len(periods), "actual_meets_targets": found["day_holds"], **measures}
    )


def _warnings(queues: Sequence[DeferredQueue], left: float) -> Iterator[str]:
    if left < (allowed := sum(queue.closing_backlog for queue in queues)) / 2:
        yield (
            f"The plan leaves {left:,.0f} of the {allowed:,} items that --closing-backlog allows: "
            "more would miss their deadline, or save no whole agent."
        )
    if any(queue.never_closes and queue.hours is None for queue in queues):
        yield "Work arrives around the clock, so the plan staffs every hour: --open gives the hours."
    if unserved := sum(queue.calls[np.flatnonzero(queue.working)[-1] + 1 :].sum() for queue in queues):
        yield (
            f"{unserved:,.0f} items arrive after the table's last working hour. The totals leave out their work: "
            "give them as --opening-backlog to the next plan."
        )
