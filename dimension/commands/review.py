"""`review` simulates past days as they were, and says why they missed their plan."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from dimension import feedback
from dimension.advice import advising
from dimension.commands.keywords import FieldKeywords, documented
from dimension.commands.options import keywords_of, stored_keys
from dimension.commands.question import read_scenario
from dimension.commands.results.base import TableResult
from dimension.commands.results.parts import Inputs, Method
from dimension.commands.results.plan import PlanResult
from dimension.commands.results.records import OPTIONAL, Named, Record
from dimension.commands.results.roster import RosterResult
from dimension.errors import InputError, few, flag
from dimension.estimation.achieved import achieved
from dimension.estimation.calibration import compared, hourly_error
from dimension.estimation.observed import OUTCOMES, Observed, PastDays, read_observed
from dimension.models.call_center import CallCenter
from dimension.models.scenario import Scenario, Source
from dimension.models.units import DAY, HOUR
from dimension.models.values import CountLike, DurationLike
from dimension.planning.days.review import (
    CAUSES,
    StoredPlan,
    by_day,
    day_keys,
    read_plan,
    rostered_agents,
    split,
    with_rostered,
)
from dimension.planning.staffing.plausibility import TO_FIT, disagreements
from dimension.readers.intervals.quantities import STAFF_ELSEWHERE
from dimension.readers.log import is_report, read_log
from dimension.readers.options import (
    FIT_OPTIONS,
    INTERVAL_OPTIONS,
    REVIEW_OPTIONS,
    IntervalOptions,
    LogOptions,
    TableSource,
    as_text,
    bad_option,
)
from dimension.readers.undated import day_in_words, has_date, moment_in_words
from dimension.readers.values.amounts import read_length
from dimension.simulation.settings import read_settings
from dimension.sources import files_in

_CALLS, _CALLS_WITH_PLAN, APART = 10_000_000, 2_000_000, 0.03
_LEVELS = ("service_level", "modeled_service_level", "erlang_c_service_level")
_FOR_PLANS = ("date_order", "timezone", "source_timezone", "duration_unit")
_WITH_UNIT = {"handle_time": "_seconds", "asa": "_seconds", "abandoned": "_share"}


class ReviewKeywords(FieldKeywords, IntervalOptions, LogOptions, total=False):
    """These are the fields, and the options for reading a report or a log."""

    aht: DurationLike | None
    seed: CountLike | None
    replications: CountLike | None


class MissedParts(Record):
    """Each is in shares of the calls, so 0.03 is three points missed. A negative part helped."""

    calls: float
    handle_time: float
    staffing: float
    availability: float
    chance: float


class Reviewed(Record):
    """These are service levels over some days. Those after `erlang_c_service_level` need a plan."""

    calls: float
    service_level: float | None = OPTIONAL
    modeled_service_level: float
    erlang_c_service_level: float
    planned_service_level: float = OPTIONAL
    """By simulating the plan's days, in the intervals that both it and the table have."""
    stated_service_level: float | None = OPTIONAL
    """What the plan itself gave for them."""
    missed: float = OPTIONAL
    """The planned less the measured service level, or else less the modeled one. It is the sum of the parts."""
    parts: MissedParts = OPTIONAL


class ReviewedDay(Reviewed):
    day: str
    queue: str = OPTIONAL


class LevelError(Record):
    """This is the error of the hourly service level, if one was measured. A positive bias is too high."""

    mean_absolute_error: float = OPTIONAL
    bias: float = OPTIONAL
    hours: int = OPTIONAL


class ReviewEvidence(Record):
    days: list[ReviewedDay]
    reading: list[str]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ReviewResult(TableResult):
    """`review` returns this. Its table has each interval's measured and modeled outcomes."""

    command: ClassVar = "review"

    decision: Reviewed
    measures: LevelError
    baselines: Named[LevelError]
    evidence: ReviewEvidence

    intervals_as_read: pd.DataFrame
    planned_by: str = "plan"
    """What the days are compared with: "plan", or "roster" if there is only that."""

    def rerun_command(self) -> None:
        return None


@feedback.one_run()
@documented
def review(
    table: TableSource,
    scenario: Source = None,
    *,
    plan: "TableSource | PlanResult | None" = None,
    roster: "TableSource | RosterResult | None" = None,
    **fields: Unpack[ReviewKeywords],
) -> ReviewResult:
    """Simulate past days with their own calls, work and agents, and compare them with what was measured and planned.

    Returns
    -------
    ReviewResult
        ``rows`` has each interval's ``modeled_service_level``. With a plan, ``decision.parts`` and each of
        ``evidence.days`` split the missed service level among its causes.
    """
    given: dict[str, Any] = dict(fields)
    choices = {name: given.pop(name, None) for name in REVIEW_OPTIONS}
    asked = read_scenario(scenario, given, review=choices)
    if asked.model_class is not CallCenter:
        raise InputError("a review is of one pool of agents: give --model call-center.", field="model")
    options = as_text(asked.section("review", stored_keys("review")), REVIEW_OPTIONS)
    stored, known, notes = _plan(plan, options), dict(asked.given_fields()), list[str]()
    assumed = []
    if stored:
        if stored.fields.get("callback") and "callback" not in known:
            assumed.append(
                "The plan's callbacks are taken to have been offered: give --callback 0 if they were not."
            )
        notes += _taken_from(stored, known)
    with advising(table, keywords_of("review") | {"scenario_out"}) as reworded:
        observed, agents = _read(table, options, asked, known, stored, staffed=roster is None), None
        if roster is not None:
            source = roster.rows if isinstance(roster, RosterResult) else roster
            agents, more = rostered_agents(
                source, observed, stored, known.get("shrinkage"), options.get("queue")
            )
            if observed.rows["agents"].isna().all():
                more.append("The table has no agents, so the roster's people are taken to have been on duty.")
                observed = replace(observed, rows=observed.rows.assign(agents=agents.to_numpy()))
                agents = agents if stored else None
            observed = replace(observed, warnings=(*observed.warnings, *more))
        days = PastDays(observed, known)
        notes, warnings = [*reworded(observed.notes), *notes], [*reworded(observed.warnings), *days.warnings]
    if roster is not None and "shrinkage" in days.unused:
        days.unused.remove("shrinkage")
    if agents is not None:
        stored = with_rostered(days, stored, agents)
    if (within := days.model.answer_within) is None:
        raise InputError(
            "give the wait that the service level counts: --answer-within 20s.", field="answer_within"
        )
    if stored and (theirs := stored.fields.get("answer_within", within)) != within:
        raise InputError(
            f"the plan counts {theirs:g} s: give --answer-within {theirs:g}s.", field="answer_within"
        )
    if unused := [*days.unused, *(["the targets"] if asked.sections.get("targets") else [])]:
        said = f"The table gives the calls, redials included, the work and the agents. Not used: {few(unused, 12)}."
        (
            warnings if {*unused, "aht"} & {name for name in given if given[name] is not None} else notes
        ).append(said)
    settings = read_settings(asked.sections.get("simulate", {}))
    runs = settings.replications or days.runs_for(_CALLS_WITH_PLAN if stored else _CALLS)
    rows = compared(days, days.simulate(days.availability, days.model.patience, runs, settings.seed))
    levels = [name for name in _LEVELS if name in rows and rows[name].notna().any()]
    calls = rows["calls"].where(rows["modeled_service_level"].notna())
    daily = pd.DataFrame({"calls": calls.groupby(day_keys(rows)).sum()})
    daily = daily.assign(**{name: by_day(rows, rows[name], calls) for name in levels})[daily["calls"] > 0]
    overall = {"calls": calls.sum()} | {name: _mean(rows[name], calls) for name in levels}
    method: dict[str, object] = {"name": "whole days simulated with their own calls, work and agents"}
    of_days: dict[Any, Mapping[str, object]] = {}
    if stored:
        parts, method["margin"] = split(days, stored, rows["modeled_service_level"], runs, settings.seed)
        means = parts.apply(_mean, weights=parts["planned_for"])
        of_days = {key: _nested(own) for key, own in parts.iterrows()}
        overall |= _nested(means)
        warnings += _on_plan(stored, means, 1 - parts["planned_for"].sum() / calls.sum())
    listed = [
        ReviewedDay.of(_named(key), dict(zip(daily.columns, own, strict=True)), of_days.get(key, {}))
        for key, own in daily.iterrows()
    ]
    errors = [hourly_error(rows, "service_level", by) for by in ("modeled", "erlang_c")]
    ours, erlang_c = (LevelError.of(asdict(error) if error else {}) for error in errors)
    used = {name: value for name, value in known.items() if name not in days.unused}
    simulated = {"simulate": asked.sections["simulate"]} if "simulate" in asked.sections else {}
    return ReviewResult(
        inputs=Inputs.of({"model": "call-center", **used, **simulated, "review": options}),
        decision=Reviewed.of(overall),
        measures=ours,
        baselines=Named.of({"erlang_c": erlang_c} if erlang_c else {}),
        method=Method.of(method, {"seed": settings.seed, "replications": runs}),
        evidence=ReviewEvidence(days=listed, reading=notes),
        notes=(*warnings, *assumed, *days.model.notes, *_on_model(days, rows, known)),
        table=_for_export(rows),
        sources=(
            *observed.paths,
            *files_in(asked.path),
            *(stored.paths if stored else ()),
            *files_in(roster),
        ),
        named_columns=observed.named_columns,
        intervals_as_read=rows,
        planned_by="roster" if plan is None else "plan",
    )


def _plan(plan: "TableSource | PlanResult | None", options: Mapping[str, str]) -> StoredPlan | None:
    if plan is None:
        return None
    reading = {name: options[name] for name in _FOR_PLANS if name in options}
    try:
        with advising(plan, _FOR_PLANS):
            stored = read_plan(plan.to_dict() if isinstance(plan, PlanResult) else plan, reading)
    except InputError as error:
        raise InputError(f"--plan: {error.message}", field="plan") from None
    own = stored.rows["queue"].str.casefold() == options.get("queue", "").casefold()
    return replace(stored, rows=stored.rows[own]) if own.any() else stored


def _taken_from(plan: StoredPlan, known: dict[str, Any]) -> list[str]:
    """Add the plan's fields that the scenario lacks. Its times are in seconds, which the scenario's may not be."""
    specs, taken = CallCenter.fields(), dict[str, object]()
    for name, value in plan.fields.items():
        if name in specs and name not in known and (kind := specs[name].kind) != "rate":
            is_time = kind in ("time", "times")
            taken[name] = ",".join(f"{each}s" for each in np.ravel(value)) if is_time else value
    known |= taken
    return [f"From the plan: {few(taken, 12)}."] if taken else []


def _read(
    table: TableSource,
    options: Mapping[str, str],
    asked: Scenario,
    known: dict[str, Any],
    plan: StoredPlan | None,
    *,
    staffed: bool,
) -> Observed:
    """Read a report or a log, with any choices that `fit` saved for its kind. If `staffed`, it must show agents."""
    for_logs = [name for name in options if name not in INTERVAL_OPTIONS]
    for_reports = [name for name in options if name not in FIT_OPTIONS]
    if for_logs and for_reports:
        said = (
            f"{flag(for_logs[0])} is for a call log and {flag(for_reports[0])} for a report: leave out one."
        )
        raise InputError(said, field=for_logs[0])
    saved = {name: str(own) for name, own in asked.sections.get("fit", {}).items() if name in REVIEW_OPTIONS}
    of_report, of_log = (
        dict(options) if saved.keys() - kind else saved | dict(options)
        for kind in (INTERVAL_OPTIONS, FIT_OPTIONS)
    )
    if "interval" not in options:
        of_report.pop("interval", None)
    if not for_logs and (of_report.keys() - FIT_OPTIONS or is_report(table, of_report)):
        return read_observed(table, of_report if staffed else of_report | {STAFF_ELSEWHERE: "roster"})
    interval = (
        read_length(options["interval"], "interval")
        if "interval" in options
        else plan.interval
        if plan
        else 1800
    )
    if interval % 60 or DAY % interval or interval > 2 * HOUR:
        raise bad_option("interval", f"{interval:g}s", "give whole minutes that divide a day, up to 2h.")
    log = read_log(table, of_log)
    warnings = list(log.warnings)
    if known.pop("service_level_formula", "offered") != "offered":
        warnings.append("A log's service level is over all attempts, so service_level_formula is not used.")
    waits = {name: known[name] for name in ("answer_within", "time_unit") if name in known}
    rows = achieved(
        log.calls, interval, CallCenter(arrival_rate="1/s", handle_time="1s", **waits).answer_within
    )
    if staffed and rows["agents"].isna().all():
        raise InputError(
            f"{log.source} does not say who answered, so it shows no staffing: name that column with --agent-column.",
            field="agent_column",
        )
    notes = ("The file is a log, whose queues are taken as one pool.", *log.notes)
    return Observed(
        rows=rows, interval=interval, source=log.source, paths=log.paths, notes=notes, warnings=tuple(warnings),
        named_columns=log.named_columns,
    )  # fmt: skip


def _mean(values: "pd.Series[float]", weights: "pd.Series[float]") -> float:
    total = weights[values.notna()].sum()
    return float((values * weights).sum() / total) if total else float("nan")


def _named(key: Any) -> dict[str, object]:
    day, *queue = key if isinstance(key, tuple) else [key]
    return {
        "day": f"{day:%Y-%m-%d}" if has_date(day) else day_in_words(day),
        **({"queue": queue[0]} if queue else {}),
    }


def _nested(own: "pd.Series[float]") -> dict[str, Any]:
    found = {name: own[name] for name in ("planned_service_level", "stated_service_level", "missed")}
    return found | {"parts": {name: own[name] for name in (*CAUSES, "chance")}}


def _on_plan(plan: StoredPlan, means: "pd.Series[float]", outside: float) -> list[str]:
    said = []
    if outside > 0.005:
        said.append(
            f"{outside:.1%} of the calls lack a plan or a measured service level, and are not in the split."
        )
    if plan.availability is None:
        said.append(
            "The plan's table does not show its availability, so 100% is assumed: give the plan as .json."
        )
    if abs(means["planned_service_level"] - means["stated_service_level"]) > APART:
        said.append(
            f"The plan stated {means['stated_service_level']:.1%}, but its days give "
            f"{means['planned_service_level']:.1%} with this review's --answer-within, patience and other fields. "
            "The split starts from the second: check that the plan was made with the same ones."
        )
    return said


def _on_model(days: PastDays, rows: pd.DataFrame, known: Mapping[str, object]) -> list[str]:
    names = days.observed.outcomes
    modeled, measured = ({name: rows[by + name].to_numpy(float) for name in names} for by in ("modeled_", ""))
    calls, hours = rows["calls"].fillna(0).to_numpy(float), len(rows) * days.interval / HOUR
    if far := next(disagreements(modeled, measured, calls, hours), None):
        return [f"With the table's own agents the model has {far[0]}. {TO_FIT}"]
    usual = {"availability": "agents are always available", "patience": "nobody hangs up"}
    if lacking := [words for name, words in usual.items() if name not in known]:
        return [
            f"The model assumes that {' and '.join(lacking)}: give the scenario that `dimension fit` writes."
        ]
    return []


def _for_export(rows: pd.DataFrame) -> pd.DataFrame:
    """Put the units in the headings, so that the table can be read again."""
    names = {by + name: by + name + unit for name, unit in _WITH_UNIT.items() for by in ("", "modeled_")}
    rows = rows.drop(columns=[name for name in OUTCOMES if name in rows and rows[name].isna().all()])
    if not has_date(rows["start"].min()):
        rows = rows.assign(start=rows["start"].map(moment_in_words))
    return rows.rename(columns=names)
