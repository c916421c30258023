"""The pipeline runs, in order, the stages between a checked workload and the totals of its plan."""

from collections.abc import Sequence

from dimension.objectives.targets import Target
from dimension.planning.caveats import with_caveats
from dimension.planning.inputs.demand import recover_demand
from dimension.planning.inputs.workload import Workload
from dimension.planning.kinds import PlanKind
from dimension.planning.network.upgrades import upgrade_list
from dimension.planning.options import PlanOptions
from dimension.planning.plan import Plan
from dimension.planning.staffing.actual import with_actual
from dimension.planning.staffing.approximation import with_quick_solver
from dimension.planning.staffing.assurance import (
    assure_days,
    row_solver,
    with_assurance,
    with_uncertain_demand,
)
from dimension.planning.staffing.day_target import meet_over_days
from dimension.planning.staffing.fractions import with_fractions
from dimension.planning.staffing.intervals import size_intervals
from dimension.planning.staffing.pooling import with_pooling_note
from dimension.solvers.base import AnySolver


def make_plan(workload: Workload, solver: AnySolver, targets: Sequence[Target], options: PlanOptions) -> Plan:
    """Run the stages. Those that simulate are imported when they are asked for, as they are slow to load."""
    kind = workload.kind
    solver.require_supported(workload.model)
    workload, solver = with_quick_solver(workload, solver)
    if kind is PlanKind.UPGRADES:
        return upgrade_list(workload, solver, targets, options)
    demand = recover_demand(workload, solver, options)
    workload, demand = with_uncertain_demand(workload, demand, targets, options)
    solver = row_solver(workload, solver)
    plan = with_caveats(size_intervals(workload, demand, solver, targets, options), options)
    plan = with_actual(plan, solver, options)
    if kind is PlanKind.POOL:
        plan = with_pooling_note(plan, solver)
    if kind is PlanKind.DEFERRED:
        from dimension.planning.staffing.deferred import plan_deferred

        plan = plan_deferred(plan, options)
    elif options.target_over == "day":
        plan = (assure_days if workload.errors.assurance else meet_over_days)(plan, solver, options)
    if options.fractional:
        plan = with_fractions(plan, solver, options)
    if (options.verify or options.refine) and kind is not PlanKind.DEFERRED:
        from dimension.planning.days.verify import verify

        plan = verify(plan, solver, options)
    plan = with_assurance(plan, options)
    if options.shifts is not None:
        from dimension.planning.workforce.cover import cover

        plan = cover(plan, options)
    if options.replay is not None:
        from dimension.planning.days.replay import replay

        plan = replay(plan, options)
    return plan
