"""The pipeline runs, in order, the stages between a checked workload and its finished plan."""

from dimension.planning.caveats import with_caveats
from dimension.planning.inputs.demand import recover_demand
from dimension.planning.inputs.workload import Workload
from dimension.planning.kinds import PlanKind
from dimension.planning.network.busy_hour import in_busy_hours
from dimension.planning.network.data.upgrades import data_upgrade_list
from dimension.planning.network.upgrades import upgrade_list
from dimension.planning.plan import Plan
from dimension.planning.staffing.actual import with_actual
from dimension.planning.staffing.assurance import with_assurance, with_uncertain_demand
from dimension.planning.staffing.day_target import meet_over_days
from dimension.planning.staffing.fractions import with_fractions
from dimension.planning.staffing.intervals import size_intervals
from dimension.planning.staffing.pooling import with_pooling_note
from dimension.planning.staffing.required import with_required
from dimension.planning.totals import with_totals
from dimension.planning.workforce.headcount import with_headcount
from dimension.planning.workforce.wages import with_wages


def _sized(plan: Plan) -> Plan:
    plan = with_caveats(size_intervals(with_uncertain_demand(plan)))
    # The people who were there did not work a what-if, but installed equipment would have to.
    is_past = plan.history is not None and plan.kind is not PlanKind.UPGRADES
    return plan if plan.kind is PlanKind.DEFERRED or is_past else with_actual(plan)


def _with_need(plan: Plan) -> Plan:
    if plan.required is not None:
        return with_required(with_uncertain_demand(plan))
    kind, options, plan = plan.kind, plan.options, _sized(plan)
    if kind is PlanKind.POOL and plan.history is None:
        plan = with_pooling_note(plan)
    if kind is PlanKind.DEFERRED:
        from dimension.planning.staffing.deferred import plan_deferred

        plan = plan_deferred(plan)
    elif options.target_over == "day" and plan.errors.assurance:
        from dimension.planning.staffing.day_assurance import assure_days

        plan = assure_days(plan)
    elif options.target_over == "day":
        plan = meet_over_days(plan)
    if options.fractional:
        plan = with_fractions(plan)
    if (options.verify or options.refine) and kind is not PlanKind.DEFERRED:
        from dimension.planning.days.verify import verify

        plan = verify(plan)
    return with_assurance(plan)


def make_plan(workload: Workload) -> Plan:
    """Run the stages. Those that simulate are imported when they are asked for, as they are slow to load."""
    kind, options = workload.kind, workload.options
    if kind is PlanKind.DATA_CELLS:
        return data_upgrade_list(workload)
    if kind is PlanKind.UPGRADES:
        cells = in_busy_hours(workload)
        return with_totals(upgrade_list(with_assurance(_sized(cells.plan)), cells))
    plan = _with_need(Plan(**vars(workload), demand=recover_demand(workload)))
    if options.roster is not None:
        from dimension.planning.workforce.rostered import with_roster

        plan = with_roster(plan)
    elif options.shifts is not None:
        from dimension.planning.workforce.cover import cover

        plan = cover(plan)
    if options.replay is not None:
        from dimension.planning.days.replay import replay

        plan = replay(plan)
    plan = with_wages(with_headcount(with_totals(plan)))
    if options.of_today():
        from dimension.planning.today.projection import with_today

        plan = with_today(plan)
    return plan
