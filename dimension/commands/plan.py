"""`plan` finds the servers for every row of a table, and adds them up."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

from dimension import feedback
from dimension.advice import advising
from dimension.commands.keywords import Keywords, documented
from dimension.commands.question import Question, ask, read_scenario
from dimension.commands.results.parts import Measures
from dimension.commands.results.plan import PlanDecision, PlanEvidence, PlanResult
from dimension.commands.results.records import Named
from dimension.commands.results.roster import RosterResult
from dimension.commands.what_ifs import case_workloads, with_what_ifs
from dimension.errors import InputError, brief
from dimension.models.scenario import Scenario, Source
from dimension.models.units import DAY
from dimension.planning.check import SIZING, checked
from dimension.planning.columns import joined
from dimension.planning.inputs.cell_columns import (
    cell_columns,
    routed,
    with_cell_columns,
    with_service_columns,
)
from dimension.planning.inputs.data_cells import data_workload
from dimension.planning.inputs.forecast_error import ERROR_COLUMNS, with_error_numbers
from dimension.planning.inputs.required import REQUIRED, has_traffic, required_workload, saved_workload
from dimension.planning.inputs.row_targets import COLUMNS, TARGET_COLUMNS
from dimension.planning.inputs.saved import SavedPlan, on_top, open_saved
from dimension.planning.inputs.shared import join_queues, shared_workload
from dimension.planning.inputs.volumes import Volumes, spread_volumes
from dimension.planning.inputs.workload import Workload, default_model, wanted_of_table, workload_of
from dimension.planning.options import EVERY_ROW, KEYS, PlanOptions, read_options
from dimension.planning.pipeline import make_plan
from dimension.planning.plan import Plan
from dimension.planning.staffing.delivery import with_expected_service
from dimension.planning.staffing.patience import with_found_patience
from dimension.readers.files.table import DataTable
from dimension.readers.intervals.further import Wanted
from dimension.readers.intervals.reader import intervals_in, open_intervals
from dimension.readers.intervals.table import Intervals
from dimension.readers.intervals.tidying import EARLIER_PLAN
from dimension.readers.options import INTERVAL_OPTIONS, IntervalOptions, TableSource
from dimension.sources import file_names, is_json


class PlanKeywords(Keywords, IntervalOptions, total=False):
    """These are the shared keywords, and the options for reading the table."""


@feedback.one_run()
@documented
def plan(
    table: "TableSource | PlanResult",
    scenario: Source = None,
    *,
    demand: str | None = None,
    verify: bool | None = None,
    refine: bool | None = None,
    shifts: "TableSource | None" = None,
    allow_gaps: bool | None = None,
    shift_max: str | None = None,
    roster: "TableSource | RosterResult | None" = None,
    open: str | Sequence[str] | None = None,
    profile: "TableSource | None" = None,
    paid_hours: float | str | None = None,
    target_over: str | None = None,
    interval_floor: float | str | Mapping[str, object] | None = None,
    interval_error: float | str | None = None,
    replay: "TableSource | None" = None,
    min_staff: int | None = None,
    fractional: bool | None = None,
    on_duty: "TableSource | float | Mapping[str, float] | None" = None,
    so_far: "TableSource | tuple[float, float | str] | Mapping[str, float | str] | None" = None,
    waiting: int | str | Mapping[str, int] | None = None,
    what_if: str | Sequence[str | Mapping[str, object]] | Mapping[str, object] | None = None,
    wage: float | str | None = None,
    work: str | None = None,
    opening_backlog: int | str | Mapping[str, int] | None = None,
    closing_backlog: int | str | Mapping[str, int] | None = None,
    solve_for: str | None = None,
    busy_hour: str | None = None,
    growth: float | str | None = None,
    budget: float | None = None,
    min_uplink_throughput: float | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **fields: Unpack[PlanKeywords],
) -> PlanResult:
    """Find the fewest servers for each row of a table of intervals or cells.

    Returns
    -------
    PlanResult
        The plan is ``rows``, a DataFrame, and its totals are under ``decision``.
    """
    # Each key of the [plan] table is a parameter above, or one of the `fields` for reading the table.
    arguments = dict(locals())
    arguments["roster"] = roster.rows if isinstance(roster, RosterResult) else roster
    given = {**fields, **{key: arguments[key] for key in KEYS if key in arguments}}
    asked, groups = plan_scenario(scenario, given)
    options = read_options(asked, workers, scheduler, groups)
    if isinstance(table, PlanResult) or is_json(table):
        return plan_saved(table, asked, workers, scheduler, groups)
    return plan_asked(table, asked, options)


def plan_scenario(scenario: Source, keywords: Mapping[str, object]) -> tuple[Scenario, object]:
    """Return the scenario with a plan's keywords on top, and the groups, which may be a table."""
    given = dict(keywords)
    if given.get("calls") is not None:
        raise InputError(
            "a plan reads the calls from its table: leave out --calls, or name their column with --calls-column.",
            field="calls",
        )
    section = {key: given.pop(key, None) for key in KEYS}
    model = default_model([key for key, value in {**given, **section}.items() if value is not None])
    groups = given.pop("groups", None)
    return read_scenario(scenario, given, model, plan=section), groups


def plan_saved(
    table: "TableSource | PlanResult",
    asked: Scenario,
    workers: int | None,
    scheduler: str | None,
    groups: object,
) -> PlanResult:
    """Take any people that the table gives as the need, and the model from a plan's JSON."""
    section = asked.sections.get("plan", {})
    source = table.to_dict() if isinstance(table, PlanResult) else table
    saved = open_saved(source, {key: section[key] for key in INTERVAL_OPTIONS if key in section})
    has_targets, asked = bool(asked.sections.get("targets")), on_top(asked, saved)
    found = plan_asked(saved.rows, asked, read_options(asked, workers, scheduler, groups), saved)
    is_new = has_targets and found.inputs.get("targets") != saved.inputs.get("targets")
    # A table of calls is ruled out first, as `saved.raw` would read it a second time.
    if is_new and found.targets and found.plan.required is not None and "scheduled" in saved.raw.names:
        said = "The saved plan's people are the need, whatever the target: to find them anew, give a table of calls."
        found = replace(found, notes=(*found.notes, said))
    if saved.inputs and "scheduled" not in saved.raw.names:
        said = "The saved plan has no people by interval, so its calls are planned again."
        found = replace(found, notes=(*found.notes, said))
    return replace(found, sources=(*dict.fromkeys((*found.sources, *saved.paths)),))


def plan_asked(
    table: TableSource, asked: Scenario, options: PlanOptions, saved: SavedPlan | None = None
) -> PlanResult:
    """With `saved`, which is the same table opened as a plan, any people that it gives are the need."""
    shares = options.groups is not None or "groups" in asked.model_class.fields()
    further = ERROR_COLUMNS | COLUMNS | ({} if shares else cell_columns(asked))
    with advising(table) as reworded:
        opened = open_intervals(table, routed(options.reading), further | REQUIRED)
        if given := _given_need(table, opened, further, asked, options, saved):
            question = ask(given.scenario, given.model)
            made = with_expected_service(make_plan(checked(given, question.solver, question.targets)))
            found = _result(made, question, None if shares else table)
            return replace(found, notes=reworded(found.notes))
        read = intervals_in(opened, further, ("length", *wanted_of_table(asked)))
        read = with_error_numbers(replace(read, notes=reworded(read.notes)))
        if read.counters:
            found = plan_table(read, None, asked, options, table if options.busy_hour == EVERY_ROW else None)
            return replace(found, notes=reworded(found.notes))
        read, asked = join_queues(read, asked, options) if shares else with_cell_columns(read, asked)
        found = plan_table(read, spread_volumes(read, options), asked, options, None if shares else table)
        if _wants_people(options) and (unused := opened.matching(REQUIRED["required"].patterns)):
            said = f"The need is found from the calls and the target, so {brief(unused[0])} is not used."
            found = replace(found, notes=(*found.notes, said))
        return replace(found, notes=reworded(found.notes))


def _wants_people(options: PlanOptions) -> bool:
    return options.shifts is not None or options.roster is not None


def _given_need(
    source: TableSource,
    opened: DataTable,
    further: Mapping[str, Wanted],
    asked: Scenario,
    options: PlanOptions,
    saved: SavedPlan | None,
) -> Workload | None:
    """Return None if the people are to be found from the calls, as `plan` does whenever it has a target."""
    columns = opened.matching(REQUIRED["required"].patterns)
    aims = [pattern for own in TARGET_COLUMNS.values() for pattern in own.patterns]
    sizes = saved is None and bool(asked.sections.get("targets") or opened.matching(aims))
    if EARLIER_PLAN in opened.notes and not sizes and _wants_people(options):
        saved = saved or open_saved(source, options.reading)
    is_saved = saved is not None and EARLIER_PLAN in opened.notes
    if not asked.model_class.staffed or not (is_saved or columns):
        return None
    if sizes and opened.kind(columns[0]) != "number":
        return None
    # The copy keeps this reading from marking the columns for another.
    table = intervals_in(replace(opened, roles={}, decimal_marks={}), {**further, **REQUIRED}, ("length",))
    table, is_volumes = with_error_numbers(table), table.length is not None and table.length.min() >= DAY
    if not is_saved and ("required" not in table.further or (has_traffic(table) and (sizes or is_volumes))):
        return None
    unused = [option for option in options.given() if saved and option.name in SIZING]
    options = replace(options, **{option.name: option.read(None) for option in unused})
    # Handle times alone would give a roster the service of callers who wait for ever.
    is_described = not asked.given_fields().keys().isdisjoint(("patience", "answer_within"))
    is_modeled = saved is not None or (options.roster is not None and is_described)
    if saved and is_saved:
        found = saved_workload(saved, replace(table, paths=saved.paths), asked, options)
    else:
        found = required_workload(table, asked, options, modeled=is_modeled)
    if is_modeled and options.what_if:
        raise InputError(
            "a what-if finds the people anew, but this table gives them: give a table of calls and a target.",
            field="what_if",
        )
    return found.warned(*(f"The table gives the people, so {own.flag} had no effect." for own in unused))


def plan_table(
    table: Intervals,
    volumes: Volumes | None,
    asked: Scenario,
    options: PlanOptions,
    source: "TableSource | None",
) -> PlanResult:
    """Plan a table that has been read. `volumes` is its spread over intervals, if it needs one."""
    if volumes and "groups" not in asked.model_class.fields():
        # A table of volumes is checked as it stands, so that an error names its own row.
        _workload(table, asked, options)
    workload = _workload(volumes.intervals if volumes else table, asked, options)
    workload, question = replace(workload, volumes=volumes), ask(workload.scenario, workload.model)
    if options.solve_for:
        checked(workload, question.solver, question.targets)
        workload = with_found_patience(workload)
        question = ask(workload.scenario, workload.model)
    workload = checked(workload, question.solver, question.targets)
    cases = case_workloads(workload, _workload)
    return _result(with_what_ifs(with_expected_service(make_plan(workload)), cases), question, source)


def _workload(table: Intervals, asked: Scenario, options: PlanOptions) -> Workload:
    if table.counters:
        return data_workload(table, asked, options)
    if "groups" in asked.model_class.fields():
        return shared_workload(table, asked, options)
    return with_service_columns(workload_of(table, asked, options))


def _result(made: Plan, question: Question, source: "TableSource | None") -> PlanResult:
    model, options, interval_rows = question.model, made.options, None
    ours = made.rows if made.has_calls else made.rows.drop(columns="offered_erlangs")
    reading = [*made.notes, made.demand.assumption] if made.has_calls else list(made.notes)
    rows, notes = joined(made.table, ours, None if made.volumes else source)
    if made.volumes and made.volume_rows is not None:
        interval_rows, (rows, renamed) = rows, joined(made.volumes.table, made.volume_rows, source)
        notes += renamed
    if shared := made.shared:
        from dimension.search.groups.comparison import starvation_notes

        notes += starvation_notes(model, made.solution.measures, shared, made.targets)
    asked = question.inputs(
        plan={
            **options.written,
            **({"demand": made.demand.kind} if made.has_calls and not made.table.counters else {}),
        }
    )
    tables = {key: value for key, value in asked.items() if key not in model.fields()}
    common = replace(question, targets=made.targets).common(
        model,
        made.solution,
        inputs={"model": model.name, **made.models.shared, **tables, **made.inputs},
        notes=[*made.warnings, *notes],
        sources=[*made.table.paths, *options.files()],
        of_rows=True,
    )
    return PlanResult(
        **common,
        decision=PlanDecision.of(made.decision),
        measures=Measures.nested(model, made.solution.measures),
        baselines=Named.of(made.baselines),
        evidence=PlanEvidence.of({"reading": reading}, made.evidence),
        table=rows,
        interval_rows=interval_rows,
        named_columns=made.table.named_columns,
        table_files=file_names(made.table.paths),
        plan=made,
        question=question,
    )
