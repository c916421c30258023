"""`hire` finds the cheapest classes of new people that cover the need."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from dimension import feedback
from dimension.advice import advising
from dimension.commands.keywords import documented
from dimension.commands.need import NeedKeywords, planned
from dimension.commands.options import NEED_OPTIONS, keywords_of, stored_keys
from dimension.commands.plan import plan_asked, plan_scenario
from dimension.commands.results.hire import HiredClass, HireDecision, HireEvidence, HireResult
from dimension.commands.results.parts import Inputs, Method
from dimension.commands.results.plan import PlanResult
from dimension.commands.results.records import OPTIONAL
from dimension.errors import InputError, brief, few
from dimension.models import units
from dimension.models.scenario import Scenario, Source
from dimension.models.uncertainty import FIELDS, read_assurance
from dimension.models.units import DAY, WEEK
from dimension.planning.columns import RENAMED, overridden
from dimension.planning.inputs.forecast_error import ERROR_COLUMNS, with_error_numbers
from dimension.planning.inputs.required import FTE
from dimension.planning.options import PlanOptions, read_options
from dimension.planning.workforce.headcount import USUAL_HOURS_NOTE, USUAL_PAID_HOURS
from dimension.planning.workforce.hiring.classes import Workforce
from dimension.planning.workforce.hiring.need import DAYS_TOGETHER, MonthlyNeed, of_fte, of_plan, with_error
from dimension.planning.workforce.hiring.terms import YEARLY, read_terms
from dimension.readers.files.table import DataTable
from dimension.readers.intervals.reader import intervals_in, open_intervals
from dimension.readers.intervals.table import Intervals
from dimension.readers.intervals.tidying import EARLIER_PLAN
from dimension.readers.intervals.wide import TAKEN_AS
from dimension.readers.options import TableSource
from dimension.readers.undated import has_date
from dimension.sources import file_names, files_in, is_json

KEYS = stored_keys("hire")
_OF_THE_NEED = {*NEED_OPTIONS, "paid_hours", "fractional"}
_ERRORS = {name: ERROR_COLUMNS[name] for name in ("forecast_error", "forecast_skew", "handle_time_error")}
_COLUMNS = {"fte": FTE, **_ERRORS}
_OR_FTE = (
    "If the table has the people needed and not calls, head one column `fte`, with a row for each month or week "
    "and for any `queue`."
)
_MARGIN = "The plan has its own margin for the forecast's error"
_COUNTED_TWICE = f"{_MARGIN}, so the chances here count it twice."
_FOLLOWS_THE_CALLS = (
    "The need is a floor, as if shifts could follow the calls exactly. A roster of that many people will fall short "
    "at the peaks: raise --shrinkage by what your shifts lose."
)
_LIKELY_YEARLY = 0.15


class _Found(NamedTuple):
    need: MonthlyNeed
    inputs: Mapping[str, object]
    reading: Sequence[str]
    notes: Sequence[str]
    sources: Sequence[Path]


@feedback.one_run()
@documented
def hire(
    table: "TableSource | PlanResult",
    scenario: Source = None,
    *,
    heads: float | str | None = None,
    attrition: float | str | None = None,
    ramp: str | Sequence[float | str] | None = None,
    class_size: int | str | Sequence[int] | None = None,
    monthly_cost: float | str | None = None,
    hire_cost: float | str | None = None,
    lead_time: str | None = None,
    overtime: float | str | None = None,
    overtime_pay: float | str | None = None,
    paid_hours: float | str | None = None,
    **fields: Unpack[NeedKeywords],
) -> HireResult:
    """Find the cheapest classes of new people that cover each month's need.

    Returns
    -------
    HireResult
        ``decision.classes`` says when to recruit, and ``rows`` has each month's need, people and costs.
    """
    arguments = dict(locals())
    given: dict[str, Any] = {**fields, "paid_hours": paid_hours}
    workers = given.pop("workers", None)
    asked, groups = plan_scenario(scenario, given)
    written = asked.section("hire", KEYS, **{key: arguments[key] for key in KEYS})
    terms = read_terms(written)
    doubt = {name: value for name in FIELDS if (value := asked.given_fields().get(name)) is not None}
    error = units.share(doubt.get("forecast_error", 0), "forecast_error")
    assurance = read_assurance(doubt["assurance"], "assurance") if "assurance" in doubt else None
    with advising(table, keywords_of("hire") | {"scenario_out"}) as reworded:
        known, notes = _for_known_calls(asked)
        options, errors, opened = read_options(known, workers, None, groups), None, None
        if not isinstance(table, PlanResult) and not is_json(table):
            opened = open_intervals(table, options.reading, _COLUMNS)
        if opened is None or isinstance(table, PlanResult) or EARLIER_PLAN in opened.notes:
            keywords = {**given, **dict.fromkeys(FIELDS), "workers": workers}
            made = planned(table, scenario, keywords)
            found = _of_plan(made, options, is_saved=True, has_doubt=bool(doubt))
        elif (errors := _read(opened, known, options)) and "fte" in errors.further:
            found = _of_fte(errors, known, options)
        else:
            found = _of_calls(table, known, options, errors)
        notes = [*reworded([*found.notes, *found.need.notes]), *notes]
    if errors and "forecast_error" in errors.further and error:
        notes.append(overridden("forecast_error", 0))
    people = Workforce(with_error(found.need, errors, error), terms, assurance)
    hires, gap = people.cheapest()
    rows, dated = people.course(hires), has_date(people.months[0])
    rows.insert(0, "month", people.months.strftime("%Y-%m" if dated else "%b"))
    classes = []
    for start, count in zip(people.months[hires > 0], hires[hires > 0], strict=True):
        learning = max((k + 1 for k, share in enumerate(terms.ramp) if share < 1), default=0)
        days = start - terms.lead_time, start, start + pd.DateOffset(months=learning)
        recruit, begin, ready = (f"{day:%Y-%m-%d}" if dated else f"{day.day} {day:%b}" for day in days)
        classes.append(
            HiredClass(people=int(count), recruit_from=recruit, start=begin, fully_productive=ready)
        )
    cost = float(rows["cost"].sum())
    return HireResult(
        inputs=Inputs.of(found.inputs, doubt, {"hire": written}),
        decision=HireDecision(
            hires=int(hires.sum()),
            classes=classes,
            cost=cost,
            lower_bound=cost - gap,
            chance_short=float(rows["chance_short"].max()) if "chance_short" in rows else OPTIONAL,
        ),
        method=Method(name=f"an integer program, {'stopped early' if gap else 'solved exactly'}"),
        evidence=HireEvidence(reading=list(reworded(found.reading)), assumptions=list(_assumptions(people))),
        notes=tuple(dict.fromkeys((*notes, *_notes(people, written, assurance, gap)))),
        table=rows.round(6),
        sources=(*found.sources, *files_in(asked.path)),
        named_columns=errors.named_columns if errors else {},
        table_files=file_names(files_in(table)),
    )


def _for_known_calls(asked: Scenario) -> tuple[Scenario, list[str]]:
    """A plan would add its own margin for the error, which the chances here would then count twice."""
    section = asked.sections.get("plan", {})
    known = replace(
        asked,
        fields={name: value for name, value in asked.fields.items() if name not in FIELDS},
        built=asked.built and asked.built.at({name: None for name in FIELDS if name in asked.built.fields()}),
        sections={**asked.sections, "plan": {key: section[key] for key in section if key in _OF_THE_NEED}},
    )
    unused = [key for key in section if key not in _OF_THE_NEED]
    said = f"Only the hours needed are taken from the plan. Not used: {few(unused)}."
    return known, [said] if unused else []


def _read(opened: DataTable, asked: Scenario, options: PlanOptions) -> Intervals | None:
    """Read the full-time equivalents by week or month, and the forecast's error. None if the table has neither."""
    is_of_calls = options.open or "targets" in asked.sections or "handle_time" in asked.given_fields()
    if not is_of_calls and any(note.endswith(f"{TAKEN_AS}calls.") for note in opened.notes):
        # A table with its months across does not name its figures, and nothing was said of calls.
        notes = tuple(note.replace(f"{TAKEN_AS}calls", f"{TAKEN_AS}people") for note in opened.notes)
        said = "The figures are taken as full-time equivalents. If they are calls, give --handle-time and --open."
        frame = opened.frame.rename(columns={"calls": "fte"})
        opened = replace(opened, frame=frame, notes=notes, warnings=(*opened.warnings, said))
    if opened.matching(FTE.patterns):
        read = with_error_numbers(intervals_in(opened, _COLUMNS))
        is_saved = {"peak_servers", "paid_hours"} <= set(read.table) and np.all(read.length == DAY)
        is_long = read.length is None or read.length.max() >= WEEK
        if "fte" in read.further and (is_long or is_saved) and not (options.open and read.calls is not None):
            return read
        if read.calls is None and read.length is not None and read.length.min() >= DAY:
            raise InputError(f"{opened.source} has its need by day: give it by week or month.", field="table")
    if opened.matching(_ERRORS["forecast_error"].patterns):
        return with_error_numbers(intervals_in(opened, _ERRORS, ("length",)))
    return None


def _of_fte(table: Intervals, asked: Scenario, options: PlanOptions) -> _Found:
    # The reader holds the need as the rows' erlangs, and its doubts about those do not apply.
    notes, column = [said for said in table.warnings if "erlangs" not in said], table.further["fte"]
    fields = tuple(f"Each row's {name.replace('_', ' ')} " for name in table.overrides)
    reading = [said for said in table.notes if not said.startswith(fields)]
    unused, by_day = [*table.overrides, *asked.given_fields()], np.all(table.length == DAY)
    unused += [*asked.sections.get("targets", {}), *asked.sections.get("simulate", {})]
    used = {key: options.written[key] for key in ["paid_hours"] if by_day and key in options.written}
    unused += [key for key in options.written if key not in (*options.reading, *used)]
    unused += [] if options.groups is None else ["groups"]
    unused += [] if asked.model_class.staffed else ["model"]
    if unused:
        notes.append(
            f"The table gives the need itself, shrinkage included. Not used: {few(dict.fromkeys(unused), 12)}."
        )
    if table.calls is not None:
        notes.append(f"The need is taken from {brief(column.name)}. To find it from the calls, give --open.")
    if "peak_servers" in table.table:  # `plan` wrote it.
        notes += [_COUNTED_TWICE] if "forecast_error" in table.further else []
    else:  # A planner may expect a column such as attrition to count.
        notes += [
            f"Columns not used:{said.split(':', 1)[1]}" for said in reading if said.startswith("Kept, but")
        ]
    inputs = {"plan": {**options.reading, **used}} if options.reading or used else {}
    return _Found(of_fte(table, options.paid_hours), inputs, reading, notes, table.paths)


def _of_calls(table: TableSource, asked: Scenario, options: PlanOptions, errors: Intervals | None) -> _Found:
    used = [name for name in _ERRORS if errors and name in errors.further]
    reading = {**options.reading, **{f"{name}_column": "none" for name in used}}
    # With paid hours, a plan refuses volumes that it cannot spread, and tables that are not of people.
    told = replace(options, reading=reading, paid_hours=options.paid_hours or USUAL_PAID_HOURS)
    try:
        made = plan_asked(table, asked, told)
    except InputError as error:
        if "targets" in asked.sections or asked.given_fields():
            raise
        # Nothing was said of calls, so the table may be one of people under a heading that is not known.
        raise InputError(f"{error.message} {_OR_FTE}", field=error.field) from error
    found = _of_plan(made, options)
    said = [text for text in errors.notes if text.startswith("Each row's")] if errors else []
    names = [brief(errors.further[name].name) for name in used if errors]
    kept = [text for text in found.reading if not any(name in text for name in names)]
    return found._replace(reading=[*kept, *said])


def _of_plan(
    made: PlanResult, options: PlanOptions, *, is_saved: bool = False, has_doubt: bool = False
) -> _Found:
    plan = made.plan
    if not plan.model.staffed:
        raise InputError("this plan has no people to hire: give one of a call center.", field="table")
    paid = options.paid_hours or plan.options.paid_hours or USUAL_PAID_HOURS
    notes = [note for note in made.notes if not note.startswith((USUAL_HOURS_NOTE, RENAMED))]
    if "paid_hours" not in {*options.written, *plan.options.written}:
        notes.append(USUAL_HOURS_NOTE)
    if not np.any(plan.shrinkage):
        notes.append("No time is allowed for breaks, leave, sickness or training: --shrinkage adds it.")
    notes.append(_FOLLOWS_THE_CALLS)
    if plan.errors.day.any() or (is_saved and "forecast_error" in plan.table.table):
        notes.append(_COUNTED_TWICE if has_doubt else f"{_MARGIN}; give its calls to see the chances.")
    return _Found(of_plan(plan, paid), made.inputs, made.evidence.reading, notes, made.sources)


def _notes(
    people: Workforce, written: Mapping[str, object], assurance: float | None, gap: float
) -> Iterator[str]:
    usual = {
        "heads": f"you start with the {people.heads:g} people that the first month needs (--heads)",
        "attrition": "nobody leaves (--attrition)",
        "ramp": "new people are fully productive at once (--ramp)",
    }
    if assumed := [words for name, words in usual.items() if name not in written]:
        yield f"It is assumed that {', and that '.join(assumed)}."
    if YEARLY.search(str(written.get("attrition"))):
        yield f"The attrition of a year is taken as {people.terms.attrition:.2%} a month."
    elif (share := people.terms.attrition) >= _LIKELY_YEARLY:
        monthly = 1 - (1 - share) ** (1 / 12)
        yield f"--attrition is by the month. If {share:.0%} leave in a year, give {monthly:.1%}."
    if "monthly_cost" not in written:
        yield "The cost is counted in months of pay: --monthly-cost gives a budget."
    if people.terms.overtime and "overtime_pay" not in written:
        yield "Overtime is taken to cost 1.5 times normal hours; --overtime-pay sets that."
    if people.need.is_weekly:
        yield (
            "Each week counts in the month of its middle day, and a month must cover its busiest week. Classes "
            "start on the first of a month; attrition, ramp and wages stay monthly."
        )
    if assurance and people.need.factor is None:
        yield "--assurance has no effect, as no error is known: give --forecast-error, such as 10%."
    if gap:
        yield f"The search stopped at its limit, and another plan might cost up to {gap:,.2f} less."


def _assumptions(people: Workforce) -> Iterator[str]:
    yield "People are full-time equivalents. They leave between months, trained or not, and are not rounded."
    yield "Nobody is dismissed, and nobody is hired for the months after the table."
    if people.terms.overtime:
        yield "Overtime is budgeted for the need as forecast. A month is short only when all of it is not enough."
    if people.need.factor is None:
        return
    period = "week" if people.need.is_weekly else "month"
    if people.need.errs_by_day:
        yield (
            f"The table's errors are of single days. A month's days are taken to err together, with a correlation "
            f"of {DAYS_TOGETHER:g}, so that little of the error averages out."
        )
    else:
        yield f"The forecast's error is taken as that of each {period}'s total, in all queues together."
    own = "that of its tightest week" if people.need.is_weekly else "for that month alone"
    yield f"A month's chance is {own}, and takes attrition and ramp as certain."
