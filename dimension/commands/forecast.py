"""Forecast the coming days' calls from a history, with the error that a plan should allow for."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from dimension.advice import advising
from dimension.commands.keywords import Keywords, documented
from dimension.commands.options import keywords_of, stored_keys
from dimension.commands.question import read_scenario
from dimension.commands.results.forecast import (
    ForecastDecision,
    ForecastEvidence,
    ForecastMeasures,
    ForecastResult,
    QueueSoFar,
    SetAside,
    SimpleForecast,
    TodayEvidence,
)
from dimension.commands.results.parts import Inputs, Method
from dimension.commands.results.records import OPTIONAL, Named
from dimension.errors import flag
from dimension.estimation.forecasting.calendar import Closures, date_of
from dimension.estimation.forecasting.forecast import Forecast, make_forecast
from dimension.estimation.forecasting.grid import own_step, spacing_notes
from dimension.estimation.forecasting.history import CALL_IN_ERLANGS, History, without_redials
from dimension.estimation.forecasting.options import ForecastOptions, read_options
from dimension.estimation.forecasting.own import measure_own
from dimension.estimation.forecasting.partial import cut_short, today_of
from dimension.estimation.forecasting.spreading import within_hours
from dimension.estimation.forecasting.table import as_table, past_errors
from dimension.estimation.forecasting.today import Morning, Today, rest_of_today, without_first_day
from dimension.models import units
from dimension.models.scenario import Scenario, Source
from dimension.models.units import DAY
from dimension.readers.clock import on_clock
from dimension.readers.options import HistoryOptions, TableSource
from dimension.sources import file_names, files_in

if TYPE_CHECKING:
    from dimension.commands.backtest import WeeksReplayed

KEYS = stored_keys("forecast")
_PLAN_KEYS = ("target_over", "interval_floor", "min_staff")
_METHOD = "dynamic linear models of the days' calls, with smoothed intraday patterns"


class ForecastKeywords(Keywords, HistoryOptions, total=False):
    """`forecast` takes the shared keywords, which a back-test plans with, and options for reading the history."""


@documented
def forecast(
    table: TableSource,
    scenario: Source = None,
    *,
    days: int | None = None,
    today: bool | None = None,
    closed: str | datetime.date | Iterable[str | datetime.date] | None = None,
    holidays: str | None = None,
    open: str | Sequence[str] | None = None,
    profile: "TableSource | None" = None,
    own: "TableSource | None" = None,
    own_column: str | None = None,
    backtest: bool | None = None,
    backtest_from: str | datetime.date | None = None,
    target_over: str | None = None,
    interval_floor: float | str | Mapping[str, object] | None = None,
    min_staff: int | None = None,
    workers: int | None = None,
    **fields: Unpack[ForecastKeywords],
) -> ForecastResult:
    """Forecast the calls of the days after a history, with their uncertainty.

    Returns
    -------
    ForecastResult
        ``rows`` goes to `plan`. The errors are under ``measures``, and a back-test under ``evidence.backtest``.
    """
    # Each key of the [forecast] table is a parameter above, or one of the `fields` for reading the history.
    arguments = dict(locals())
    given = {**fields, **{key: arguments[key] for key in KEYS if key in arguments}}
    section = {key: given.pop(key, None) for key in KEYS}
    planning = {key: arguments[key] for key in _PLAN_KEYS}
    asked = read_scenario(scenario, given, forecast=section, plan=planning)
    options, redial = read_options(asked.section("forecast", KEYS)), _redial(asked)
    history, theirs = options.histories(table)
    # A back-test plans with the scenario's redials, and must not fit them to its later weeks.
    history = without_redials(history, (redial or 0.0) if options.backtest else redial)
    closures, tested = options.closures(history), None
    made, history, so_far = _forecast(history, theirs, options, closures)
    keywords = {key: value for key, value in (given | planning).items() if value is not None}
    if options.backtest:
        from dimension.commands.backtest import WeekPlanner
        from dimension.commands.backtest import backtest as replayed

        planner = WeekPlanner(history, options.interval, closures, scenario, keywords)
        with advising(None, keywords_of("forecast")) as reworded:
            tested = replayed(planner, options.backtest_from, workers)
            tested = replace(tested, warnings=list(reworded(tested.warnings)))
    idle = [key for key in keywords if key != "redial"] + (["workers"] if workers else [])
    notes = [f"{flag(idle[0])} has no effect without --backtest: give it to `plan`."] if idle else []
    if redial and not history.fresh:
        notes.append("The history shows no failed calls, so no redials were taken out of it.")
    return _result(made, so_far, history, options, asked, tested, [] if tested else notes)


def _forecast(
    history: History, theirs: History | None, options: ForecastOptions, closures: Closures
) -> tuple[Forecast, History, Today | None]:
    """Return the forecast, the whole days that it was made from, and today's calls so far if they were asked for."""
    now, so_far = today_of(history, options.interval) if options.today else cut_short(history), None
    past = history.between(-np.inf, now.day) if now else history
    last = now.day - 1 if now else history.last_day
    usual = 0 if options.today else max(theirs.last_day - history.last_day, 0) if theirs else 7
    horizon = (options.days or usual) + (now is not None)
    # An interval that is shorter than daily totals is the one to spread them over.
    step = (
        options.interval
        if options.open and (options.interval or DAY) < DAY <= own_step(history.rows)
        else None
    )
    interval = None if step else options.interval
    if theirs is None:
        made = make_forecast(past, last, horizon, interval, closures)
    else:
        made = measure_own(past, theirs, last, horizon, interval)
    if now and not options.today:
        made = without_first_day(made, now)
    if options.open:
        made = within_hours(made, options.open, options.profile, step)
    if now and options.today:
        made, so_far = rest_of_today(made, history, now)
    return made, past, so_far


def _so_far(mornings: Sequence[Morning], in_erlangs: bool) -> dict[str, float]:
    rows = pd.concat(morning.rows for morning in mornings).dropna(subset="seen")
    amounts = rows[["seen", "calls"]].sum()
    if in_erlangs:
        amounts *= CALL_IN_ERLANGS / max(60 * rows.drop_duplicates("start")["interval_minutes"].sum(), 1)
    factor, before, error = np.average(
        [(morning.factor, *morning.errors) for morning in mornings],
        axis=0,
        weights=[morning.rest + 1e-12 for morning in mornings],
    )
    name = "erlangs" if in_erlangs else "calls"
    found = {f"{name}_seen": amounts["seen"], f"{name}_forecast": amounts["calls"], "factor": factor}
    return found | {"forecast_error": error, "forecast_error_before": before}


def _today(today: Today, in_erlangs: bool) -> TodayEvidence:
    queues = [
        QueueSoFar.of(_so_far([own], in_erlangs), {"queue": name})
        for name, own in today.queues.items()
        if name
    ]
    return TodayEvidence.of(
        {"day": str(date_of(today.day)), "time": on_clock(today.reached)},
        _so_far(list(today.queues.values()), in_erlangs),
        {"queues": queues} if queues else {},
    )


def _redial(asked: Scenario) -> float | None:
    given = getattr(asked.built, "redial", None) if asked.built else asked.fields.get("redial")
    return None if given is None else units.share(given, "redial")


def _decision(made: Forecast, history: History) -> ForecastDecision:
    first, last = (str(date_of(day)) for day in made.days[[0, -1]]) if len(made.days) else (None, None)
    calls = float(np.sum([queue.rows["calls"].sum() for queue in made.queues.values()]))
    return ForecastDecision(
        days=len(made.days),
        first_day=first,
        last_day=last,
        closed=[str(date_of(day)) for day in made.closed],
        queues=len(made.queues),
        calls=OPTIONAL if history.in_erlangs else calls,
    )


def _result(
    made: Forecast,
    so_far: Today | None,
    history: History,
    options: ForecastOptions,
    asked: Scenario,
    tested: "WeeksReplayed | None",
    notes: list[str],
) -> ForecastResult:
    errors, is_own = past_errors(made.queues), options.is_own
    today = _today(so_far, history.in_erlangs) if so_far else OPTIONAL
    if so_far and len(made.days) == 1:
        errors["forecast_error"] = today.forecast_error
    redial = {} if (chance := _redial(asked)) is None else {"redial": chance}
    set_aside = [
        SetAside(queue=name or None, reason=reason, days=[str(date_of(day)) for day in days])
        for name, queue in made.queues.items()
        for reason, days in queue.set_aside.items()
    ]
    inputs, model, targets = tested.planned if tested else (redial, None, ())
    return ForecastResult(
        inputs=Inputs.of(inputs, {"forecast": options.written}),
        decision=_decision(made, history),
        baselines=Named.of(
            {"eight_week_mean": SimpleForecast(label="Eight-week mean", wape=errors.pop("simple"))}
        ),
        measures=ForecastMeasures.of(errors),
        method=Method(name="errors of your own past forecasts" if is_own else _METHOD),
        evidence=ForecastEvidence(
            reading=list(history.notes),
            set_aside=set_aside,
            backtest=tested.evidence if tested else OPTIONAL,
            today=today,
        ),
        notes=(
            *history.warnings,
            *spacing_notes(history, options.interval),
            *made.warnings,
            *notes,
            *(tested.warnings if tested else ()),
        ),
        table=as_table(made.queues, in_erlangs=history.in_erlangs),
        targets=targets,
        sources=(*history.paths, *files_in(options.own), *files_in(options.profile), *files_in(asked.path)),
        made=made,
        is_own=is_own,
        so_far=so_far,
        named_columns=history.named_columns,
        history_files=tuple(file_names(history.paths)),
        planned_model=model,
    )
