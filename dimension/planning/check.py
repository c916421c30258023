"""Choose the kind of a plan, and refuse or note each option that does not serve it, before anything is solved."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NoReturn

from dimension.errors import InputError, flag
from dimension.models import units
from dimension.models.base import Model
from dimension.models.units import DAY, HOUR
from dimension.objectives.targets import Target, more_servers_help, pooled_targets
from dimension.planning.inputs.workload import Workload
from dimension.planning.kinds import PlanKind
from dimension.planning.options import EVERY_ROW, PLAN_OPTIONS, PlanOptions
from dimension.solvers.base import AnySolver

_WAYS_TO_LEAVE = ("patience", "waiting_places", "lines")
_MOST_EXACT_ROWS = 10
_MOST_PIECES = 100_000
_ON_CALLS = "needs a target on the calls, such as --min-service-level or --max-asa: add one."
_NOT_TODAY = {
    **dict.fromkeys(("verify", "refine"), "which is simulated anyway"),
    **dict.fromkeys(("shifts", "open", "profile", "paid_hours"), "whose people are on duty already"),
    **dict.fromkeys(("replay", "solve_for"), "whose calls are still to come"),
    "fractional": "which adds whole agents",
    "interval_floor": "which meets its targets over the day alone",
}
"""These options do not go with a projection of today, each for its reason."""

NOT_SIMULATED = "Nothing was simulated"
SIZING = ("verify", "refine", "target_over", "interval_floor", "solve_for", "profile")
"""These options only help to find the need, so they do nothing where a table gives it."""


def checked(workload: Workload, solver: AnySolver, targets: Sequence[Target]) -> Workload:
    """Return the workload with its kind, its solver, its targets and any notes."""
    every = list(dict.fromkeys(target for own in workload.row_targets.sets(targets) for target in own))
    workload = replace(workload, kind=_kind(workload, every), solver=solver, targets=tuple(targets))
    _check_options(workload)
    if workload.kind is PlanKind.DATA_CELLS:
        _check_data_cells(workload, every)
    else:
        _check_work(workload, every)
        _check_days(workload, every)
        _check_today(workload, every)
        _check_cells(workload)
    solver.require_supported(workload.model)
    workload = workload.warned(*_notes(workload, every))
    # An exact solver could take hours over a network, so it is kept there only if the user named it.
    many = len(workload.values) > _MOST_EXACT_ROWS and not workload.scenario.solver
    if many and (quick := solver.for_many_rows(workload.model)) is not None:
        said = "With so many rows a close approximation is used; --solver exact takes seconds for each."
        if quick.simulates:
            said = (
                "So many rows get shorter simulations, and may be one off each; --customers sets the length."
            )
        return replace(workload, solver=quick).warned(said)
    return workload


def _refuse(name: str, message: str) -> NoReturn:
    raise InputError(message, field=name)


def _ways_to_leave(model: Model, options: PlanOptions) -> list[str]:
    found = [name for name in _WAYS_TO_LEAVE if getattr(model, name, None) is not None]
    return found or (["for"] if options.solve_for else [])


def _can_wait(workload: Workload, model: Model, targets: Sequence[Target]) -> bool:
    """Say whether the rows are a run of intervals in which this model's deadline is an hour or more."""
    table, values = workload.table, workload.values
    within = values["answer_within"].min() if "answer_within" in values else model.scope_of("service_level")
    return bool(
        model.time_unit
        and (within or 0) >= HOUR
        and table.length is not None
        and (values[workload.models.traffic] > 0).any()
        and (table.start is not None or table.queue is None)
        and len(values) > 1
        and any(target.name.endswith("min_service_level") for target in targets)
    )


def _emails(workload: Workload, targets: Sequence[Target]) -> list[str]:
    """Return the queues of a plan by group whose work can wait, unless the user called it live."""
    options = workload.options
    pools = workload.shared.alone.items() if workload.shared and options.work is None else ()
    return [
        name for name, own in pools if _can_wait(workload, own, targets) and not _ways_to_leave(own, options)
    ]


def _wants_upgrades(workload: Workload) -> bool:
    """Make a list on request, or for equipment if the table covers several days and says what is installed."""
    table, options, given = workload.table, workload.options, workload.options.given()
    if any(option.name in ("busy_hour", "growth", "budget") for option in given):
        return options.busy_hour != EVERY_ROW
    if options.busy_hour or not workload.model.equipment() or table.start is None or table.staff is None:
        return False
    stated = (own for name, own in PLAN_OPTIONS.items() if options.written.get(name) or own in given)
    by_row = any(PlanKind.UPGRADES not in own.serves | own.noted for own in stated)
    return not by_row and table.start.min().date() < table.start.max().date()


def _kind(workload: Workload, targets: Sequence[Target]) -> PlanKind:
    model, options = workload.model, workload.options
    if workload.kind is PlanKind.REQUIRED:
        return PlanKind.REQUIRED
    if workload.shared:
        return PlanKind.GROUPS
    if workload.table.counters:
        return PlanKind.DATA_CELLS
    if not model.staffed and _wants_upgrades(workload):
        return PlanKind.UPGRADES
    if not model.staffed:
        return PlanKind.CELLS if model.place_word == "cell" else PlanKind.SERVERS
    if options.work is None and _can_wait(workload, model, targets) and not _ways_to_leave(model, options):
        return PlanKind.DEFERRED
    asked = any(option.serves == {PlanKind.DEFERRED} for option in options.given())
    return PlanKind.DEFERRED if asked and options.work != "live" else PlanKind.POOL


def _check_options(workload: Workload) -> None:
    kind = workload.kind
    for option in workload.options.given():
        # Spreading a volume is an effect, so it cannot pass with a note.
        spreads = option.name == "open" and workload.volumes
        if kind not in option.serves and (kind not in option.noted or spreads):
            served = [each.value for each in PlanKind if each in option.serves]
            uses = f"; it is for {' or '.join(served)}" if len(served) <= 2 else ""
            _refuse(option.name, f"{option.flag} does not apply to {kind.value}{uses}: leave it out.")
        if option.needs and getattr(workload.options, option.needs) is None:
            _refuse(option.name, f"{option.flag} is for a plan with {flag(option.needs)}: give that too.")
        if workload.options.roster is not None and (option.needs == "shifts" or option.name == "on_duty"):
            _refuse(option.name, f"--roster says who is on duty: leave out {option.flag}.")


def _check_work(workload: Workload, targets: Sequence[Target]) -> None:
    model, shared = workload.model, workload.shared
    if shared and len(_emails(workload, targets)) == len(shared.alone):
        _refuse(
            "groups",
            "this is deferred work, such as email, which groups cannot carry from one interval to the next: "
            "leave out --groups to plan each inbox with its backlog, or give --work live to clear it as it comes.",
        )
    if shared and workload.least.max() > (most := sum(count.most for count in shared.counts.values())):
        _refuse(
            "min_staff",
            f"the minimum staffing is more than the {most:,} that the groups' max allows: give fewer.",
        )
    if workload.kind is not PlanKind.DEFERRED:
        return
    for name in (
        *_ways_to_leave(model, workload.options),
        *filter(vars(model).get, ("callback", "reconnect")),
    ):
        _refuse(name, f"deferred work waits until it is done: leave out {flag(name)}.")
    for target in targets:
        if not pooled_targets(model, [target]) and target.name != "max_occupancy":
            _refuse(target.name, f"deferred work cannot be planned toward {target.name}: drop it.")
    if not any(target.name == "min_service_level" for target in targets):
        remedy = "give --min-service-level and --answer-within, such as 90% and 24h."
        _refuse("min_service_level", f"deferred work needs a deadline: {remedy}")


def _check_days(workload: Workload, targets: Sequence[Target]) -> None:
    model, kind, options = workload.model, workload.kind, workload.options
    over_day, none_on_calls = options.target_over == "day", targets and not pooled_targets(model, targets)
    if over_day and none_on_calls:
        _refuse("target_over", f"--target-over day {_ON_CALLS}")
    if options.replay is not None and none_on_calls:
        _refuse("replay", f"a replay {_ON_CALLS}")
    if not options.refine or kind is PlanKind.DEFERRED:
        return
    unhelped = [target.name for target in targets if not more_servers_help(model, target)]
    if unhelped and kind is not PlanKind.GROUPS:
        _refuse(
            unhelped[0], f"--refine cannot work toward {unhelped[0]}, which more staff do not help: drop it."
        )
    if over_day and workload.errors.assurance:
        _refuse(
            "refine", "--assurance over the day finds whole agents by its own simulation: leave out --refine."
        )


def _check_today(workload: Workload, targets: Sequence[Target]) -> None:
    options, table = workload.options, workload.table
    if not (asked := options.of_today()):
        return
    name, projects = asked[0].name, f"{asked[0].flag} projects the rest of today"
    for option in options.given():
        if option.name in _NOT_TODAY and (option.name != "shifts" or options.roster is None):
            _refuse(option.name, f"{projects}, {_NOT_TODAY[option.name]}: leave out {option.flag}.")
    if workload.settings().precision:
        _refuse(
            "precision", f"{projects} from a set number of days: give --replications in place of --precision."
        )
    if table.start is None or table.length is None or workload.volumes or table.length.max() >= DAY:
        _refuse(
            name, f"{projects}: give a table with the time of each interval, as `dimension forecast` makes."
        )
    if targets and not pooled_targets(workload.model, targets):
        _refuse(name, f"{projects}, which {_ON_CALLS}")
    if options.on_duty is None and options.roster is None and table.staff is None:
        _refuse(
            "on_duty",
            f"{projects} from the people on duty: give --on-duty or --roster, or add a column of agents.",
        )


def _check_cells(workload: Workload) -> None:
    model, scenario, options = workload.model, workload.scenario, workload.options
    typed = () if scenario.path or scenario.built else scenario.given_fields()
    if model.place_word == "cell" and "shrinkage" in typed and model.value_at("shrinkage"):
        _refuse(
            "shrinkage",
            f"shrinkage is for people, and {model.server_word}s take no leave: leave out --shrinkage.",
        )
    if options.budget is not None and not model.equipment():
        _refuse("budget", "budget counts transceivers: give --transceiver-channels, such as gsm.")
    if options.budget is not None:
        units.count(options.budget, "budget", most=_MOST_PIECES)
    for name in ("growth", "budget"):
        if getattr(options, name) is not None and workload.table.staff is None:
            _refuse(
                name,
                f"{flag(name)} needs what is installed: give --channels, or name their column with --staff-column.",
            )


def _check_data_cells(workload: Workload, targets: Sequence[Target]) -> None:
    model = workload.model
    if not targets and not workload.options.min_uplink_throughput:
        remedy = "give one, such as --max-utilization 70% or --min-user-throughput 5Mbps."
        _refuse("targets", f"there is no target to meet: {remedy}")
    for target in targets:
        if target.helped_if(model.measures[target.measure].with_more_servers) <= 0:
            _refuse(target.name, f"no upgrade helps to meet {target.name}: drop it.")
    if workload.solver.simulates:
        _refuse(
            "solver",
            "counters are planned by the exact solver, which takes any data cell: leave out --solver.",
        )


def _notes(workload: Workload, targets: Sequence[Target]) -> Iterator[str]:
    kind, model, scenario, options = workload.kind, workload.model, workload.scenario, workload.options
    over_day = options.target_over == "day"
    for option in options.given():
        if kind not in option.serves:
            why = ", which is always simulated and adjusted" if option.name in ("verify", "refine") else ""
            yield f"{option.flag} has no effect on {kind.value}{why}."
    if options.interval_floor is not None and kind in PLAN_OPTIONS["interval_floor"].serves and not over_day:
        yield "--interval-floor has no effect without --target-over day."
    if options.verify and options.refine and kind is not PlanKind.DEFERRED:
        yield "--refine verifies the plan too, so --verify adds nothing."
    if kind is PlanKind.DEFERRED and options.written.get("target_over", "day") != "day":
        yield "Deferred work meets its targets over each day, whatever --target-over says."
    if kind is PlanKind.POOL and options.work is None and _can_wait(workload, model, targets):
        yield (
            f"With {flag(_ways_to_leave(model, options)[0])} each interval is sized alone, though its work can wait "
            "for hours. Leave that out to carry the work over."
        )
    if options.on_duty is not None and workload.table.staff is not None:
        yield "Today is projected with --on-duty, in place of the table's own staffing."
    if options.roster is not None and options.of_today() and workload.table.staff is not None:
        yield "Today is projected with --roster, in place of the table's own staffing."
    if kind is PlanKind.REQUIRED and options.open is not None and options.paid_hours is None:
        yield "The table gives the people, so --open only sets the days of a headcount: add --paid-hours."
    if emails := _emails(workload, targets):
        yield (
            f"The work of {', '.join(emails)} can wait for hours, but with groups each interval clears its own, which "
            "takes more people at the peak. Plan deferred work without --groups to carry it over."
        )
    simulates = (
        options.verify or options.refine or scenario.solver == "simulation" or options.replay is not None
    )
    simulates |= kind in (PlanKind.GROUPS, PlanKind.DEFERRED) or bool(workload.errors.assurance and over_day)
    simulates |= options.roster is not None and kind is not PlanKind.REQUIRED
    simulates |= bool(options.of_today()) or workload.solver.simulates
    # A what-if's settings are those of its base, which has been judged already.
    if not (simulates or scenario.path or workload.history) and (
        name := next(iter(scenario.sections.get("simulate", ())), None)
    ):
        remedy = (
            "" if kind in (PlanKind.UPGRADES, PlanKind.DATA_CELLS, PlanKind.REQUIRED) else ": add --verify"
        )
        yield f"{NOT_SIMULATED}, so {flag(name)} had no effect{remedy}."
