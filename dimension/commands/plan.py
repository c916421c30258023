"""The servers for every row of a table, and what they add up to."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

from dimension.commands.headcount import with_headcount
from dimension.commands.keywords import Keywords, documented
from dimension.commands.question import Question, ask, read_scenario
from dimension.commands.results.parts import Measures
from dimension.commands.results.plan import PlanDecision, PlanEvidence, PlanResult
from dimension.commands.results.records import Named
from dimension.errors import InputError
from dimension.models.scenario import Scenario, Source
from dimension.planning.columns import joined
from dimension.planning.inputs.cell_columns import (
    cell_columns,
    routed,
    with_cell_columns,
    with_service_columns,
)
from dimension.planning.inputs.forecast_error import ERROR_COLUMNS
from dimension.planning.inputs.row_targets import COLUMNS
from dimension.planning.inputs.volumes import Volumes, spread_volumes
from dimension.planning.inputs.workload import default_model, workload_of
from dimension.planning.options import KEYS, PlanOptions, read_options
from dimension.planning.pipeline import make_plan
from dimension.planning.plan import Plan
from dimension.planning.staffing.patience import with_found_patience
from dimension.planning.totals import total
from dimension.readers import Intervals, TableSource, read_intervals
from dimension.readers.options import IntervalOptions, described


class PlanKeywords(Keywords, IntervalOptions, total=False):
    """The shared keywords, and the options for reading the table."""


@documented
@described(IntervalOptions)
def plan(
    table: TableSource,
    scenario: Source = None,
    *,
    demand: str | None = None,
    verify: bool | None = None,
    refine: bool | None = None,
    shifts: "TableSource | None" = None,
    allow_gaps: bool | None = None,
    open: str | Sequence[str] | None = None,
    profile: "TableSource | None" = None,
    paid_hours: float | str | None = None,
    target_over: str | None = None,
    interval_floor: float | str | Mapping[str, object] | None = None,
    interval_error: float | str | None = None,
    replay: "TableSource | None" = None,
    min_staff: int | None = None,
    fractional: bool | None = None,
    work: str | None = None,
    opening_backlog: int | str | Mapping[str, int] | None = None,
    closing_backlog: int | str | Mapping[str, int] | None = None,
    solve_for: str | None = None,
    busy_hour: str | None = None,
    growth: float | str | None = None,
    budget: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **fields: Unpack[PlanKeywords],
) -> PlanResult:
    """Find the fewest servers for each row of a table of intervals or cells.

    Parameters
    ----------
    table : path or DataFrame
        Calls or erlangs by interval, queue or cell.
    scenario
    demand : {"fresh", "attempts", "carried"}, optional
        What the traffic column counts: first attempts, redials too, or only what got through.
    verify : bool, optional
        Simulate whole days, and mark the intervals that miss their targets.
    refine : bool, optional
        Adjust the staffing until every interval meets its targets in simulation.
    shifts : path or DataFrame, optional
        Shifts with their costs and breaks, from which the cheapest cover is found.
    allow_gaps : bool, optional
        Where the shifts cannot cover every interval, give the best partial cover and list what is short.
    open : str or sequence of str, optional
        Opening hours, such as "Mon-Fri 08:00-20:00", over which rows of days, weeks or months are spread.
    profile : path, DataFrame or {"typical", "flat"}, optional
        How those calls are spread: calls or shares by time of day, weekday or both.
    paid_hours : float, optional
        One person's paid hours a week, from which ``decision.fte`` is found.
    target_over : {"interval", "day"}, optional
        Whether every interval meets the targets, or each day's calls together.
    interval_floor : float, str or mapping, optional
        What every interval must still meet under a target over the day: a bound, one for each target by its
        name, or "none". By default, twice the failures that the target allows.
    interval_error : float or str, optional
        Each interval's own forecast error, beside the `forecast_error` that its whole day shares.
    replay : path or DataFrame, optional
        The calls that came, against which the plan is run.
    min_staff : int, optional
        The fewest servers in any row.
    fractional : bool, optional
        Carry fractional agents through shrinkage and the totals.
    work : {"live", "deferred"}, optional
        Deferred work, such as email, carries over between intervals and days. It is the default when
        `answer_within` is an hour or more and nobody hangs up.
    opening_backlog, closing_backlog : int or mapping, optional
        Items of deferred work that wait at the table's start, and that may be left at its end; or those by queue.
    solve_for : {"patience"}, optional
        Find the patience that explains the table's hang-ups with its staffing, and plan with it.
    groups : path or DataFrame, optional
        Groups of agents who share the table's queues: name, skills, and perhaps cost, min and max. The plan
        then has a row for each interval, and a column for each group.
    busy_hour : {"time-consistent", "daily-peak", "none"}, optional
        Make an upgrade list, with one row for each cell in its busy hour. `growth` and `budget` imply it.
    growth : float or str, optional
        The traffic's growth in a year, from which follows the month in which each cell passes its target.
    budget : int, optional
        Transceivers to place where they save the most customers.
    workers : int, optional
        Processes to use. By default all cores, once the work is long enough to repay starting them.
    scheduler : str, optional
        The address of a Dask scheduler on which to size the rows.

    Returns
    -------
    PlanResult
        The plan is ``rows``, a DataFrame, and its totals are under ``decision``.
    """
    # Each key of the [plan] table is a parameter above, or one of the `fields` for reading the table.
    arguments = dict(locals())
    given = {**fields, **{key: arguments[key] for key in KEYS if key in arguments}}
    if given.get("calls") is not None:
        raise InputError(
            "a plan reads the calls from its table: leave out --calls, or name their column with --calls-column.",
            field="calls",
        )
    section = {key: given.pop(key, None) for key in KEYS}
    model = default_model([key for key, value in given.items() if value is not None])
    groups = given.pop("groups", None)
    asked = read_scenario(scenario, given, model, plan=section)
    options = read_options(asked, workers, scheduler)
    if groups is not None or "groups" in asked.model_class.fields():
        if named := options.network.given():
            raise InputError(
                f"{named[0]} is for radio cells, not groups of agents: leave it out.", field=named[0]
            )
        from dimension.commands.plan_groups import plan_groups

        return plan_groups(table, groups, asked, options)
    read = read_intervals(table, routed(options.reading), ERROR_COLUMNS | COLUMNS | cell_columns(asked))
    read, asked = with_cell_columns(read, asked)
    return plan_table(read, spread_volumes(read, options), asked, options, table)


def plan_table(
    table: Intervals,
    volumes: Volumes | None,
    asked: Scenario,
    options: PlanOptions,
    source: "TableSource | None",
) -> PlanResult:
    """The plan of a table that has been read. `volumes` is its spread over intervals, if it needs one."""
    # A table of volumes is checked as it stands, so that an error names its own row.
    workload = with_service_columns(workload_of(table, asked, options))
    if volumes:
        workload = workload_of(volumes.intervals, asked, options)
    if options.solve_for:
        workload = with_found_patience(workload, options)
    question = ask(workload.scenario, workload.model)
    made = make_plan(workload, question.solver, question.targets, options)
    return with_headcount(
        _result(made, question, options, None if volumes else source), volumes, options, source
    )


def _result(made: Plan, question: Question, options: PlanOptions, source: "TableSource | None") -> PlanResult:
    workload, model, totals = made.workload, question.model, total(made)
    rows, renamed = joined(workload.table, totals.rows, source)
    asked = question.inputs(plan={**options.written, "demand": made.demand.kind})
    tables = {key: value for key, value in asked.items() if key not in model.fields()}
    common = replace(question, targets=made.targets).common(
        model,
        made.solution,
        inputs={"model": model.name, **workload.models.shared, **tables, **made.inputs},
        notes=[*made.warnings, *renamed],
        sources=[*filter(None, [workload.table.path]), *options.files()],
    )
    return PlanResult(
        **common,
        decision=PlanDecision.of(totals.decision),
        measures=Measures.nested(model, totals.measures),
        baselines=Named.of(totals.baselines),
        evidence=PlanEvidence.of(
            {"reading": [*workload.notes, made.demand.assumption]}, made.evidence, totals.evidence
        ),
        table=rows,
        plan=replace(made, rows=totals.rows),
        question=question,
    )
