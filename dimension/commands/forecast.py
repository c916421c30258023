"""Forecast the coming days' calls from a history, with the error that a plan should allow for."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import numpy as np

from dimension.advice import advising
from dimension.commands import forecast_evidence
from dimension.commands.keywords import Keywords, documented
from dimension.commands.options import keywords_of, stored_keys
from dimension.commands.question import read_scenario
from dimension.commands.results.forecast import (
    ForecastDecision,
    ForecastEvidence,
    ForecastMeasures,
    ForecastResult,
    SetAside,
    SimpleForecast,
)
from dimension.commands.results.parts import Inputs, Method
from dimension.commands.results.records import OPTIONAL, Named
from dimension.errors import InputError, flag
from dimension.estimation.forecasting.calendar import date_of
from dimension.estimation.forecasting.cautions import cautions
from dimension.estimation.forecasting.forecast import Forecast, make_forecast
from dimension.estimation.forecasting.grid import own_step, spacing_notes
from dimension.estimation.forecasting.history import History, without_redials
from dimension.estimation.forecasting.knowledge import Knowledge
from dimension.estimation.forecasting.options import ForecastOptions, read_options
from dimension.estimation.forecasting.own import measure_own
from dimension.estimation.forecasting.partial import cut_short, today_of
from dimension.estimation.forecasting.periods import forecast_periods, in_periods, period_edges
from dimension.estimation.forecasting.spreading import read_spread, within_hours
from dimension.estimation.forecasting.steering import steered
from dimension.estimation.forecasting.table import as_table, past_errors
from dimension.estimation.forecasting.today import Today, rest_of_today, without_first_day
from dimension.models import units
from dimension.models.scenario import Scenario, Source
from dimension.models.units import DAY
from dimension.readers.options import HISTORY_OPTIONS, HistoryOptions, TableSource
from dimension.sources import file_names, files_in

if TYPE_CHECKING:
    from dimension.commands.backtest import WeeksReplayed

KEYS = stored_keys("forecast")
_PLAN_KEYS = ("target_over", "interval_floor", "min_staff")
_METHOD = "dynamic linear models of the near days and a Gaussian process for the far ones, with the calendar's effects"
_BY_PERIOD = "a Gaussian process of the periods' totals, with the calendar's effects"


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
    growth: float | str | None = None,
    months: "TableSource | None" = None,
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
    # Each key of the [forecast] table is a parameter above, or one of the `fields` such as those for reading.
    arguments = dict(locals())
    given = {**fields, **{key: arguments[key] for key in KEYS if key in arguments}}
    section = {key: given.pop(key, None) for key in KEYS}
    planning = {key: arguments[key] for key in _PLAN_KEYS}
    asked = read_scenario(scenario, given, forecast=section, plan=planning)
    redial, (options, history, theirs) = _redial(asked), _read(table, asked)
    # A back-test plans with the scenario's redials, and must not fit them to its later weeks.
    history = without_redials(history, (redial or 0.0) if options.backtest else redial)
    (known, year, warnings), tested = options.knowledge(history), None
    if history.by_period:
        made, past, so_far = _by_period(history, options, known), history, None
    else:
        made, past, so_far = _forecast(history, theirs, options, known)
    if theirs is None:
        made = steered(made, history, year.totals)
        made = replace(made, warnings=(*warnings, *made.warnings, *cautions(made, known)))
    if history.by_period and not options.open:
        made = in_periods(made)
    keywords = {key: value for key, value in (given | planning).items() if value is not None}
    if options.backtest:
        from dimension.commands.backtest import WeekPlanner
        from dimension.commands.backtest import backtest as replayed

        planner = WeekPlanner(past, options.interval, known, scenario, keywords)
        with advising(None, keywords_of("forecast")) as reworded:
            tested = replayed(planner, options.backtest_from, workers)
            tested = replace(tested, warnings=list(reworded(tested.warnings)))
    idle = [key for key in keywords if key != "redial"] + (["workers"] if workers else [])
    notes = [f"{flag(idle[0])} has no effect without --backtest: give it to `plan`."] if idle else []
    if redial and not history.fresh:
        notes.append("The history shows no failed calls, so no redials were taken out of it.")
    return _result(made, so_far, past, known, options, asked, tested, [] if tested else notes)


def _read(table: TableSource, asked: Scenario) -> tuple[ForecastOptions, History, History | None]:
    """Read the history with the choices that `fit` saved, unless they were made for another kind of file."""
    own, fitted = asked.section("forecast", KEYS), asked.sections.get("fit", {})
    saved = {key: fitted[key] for key in fitted if key in HISTORY_OPTIONS and key not in (*own, "interval")}
    names = " and ".join(map(flag, saved))
    with suppress(InputError):
        # The table that `fit` wrote is fresh, and has been through those choices already.
        if saved and not (read := (options := read_options(saved | own)).histories(table))[0].fresh:
            notes = (*read[0].notes, f"It is read with the {names} that `fit` saved.")
            return options, replace(read[0], notes=notes), read[1]
    history, theirs = (options := read_options(own)).histories(table)
    said = [f"This history cannot be read with the {names} that `fit` saved, so it is read without."]
    warnings = (*history.warnings, *(said if saved and not history.fresh else ()))
    return options, replace(history, warnings=warnings), theirs


def _by_period(history: History, options: ForecastOptions, known: Knowledge) -> Forecast:
    if name := "today" if options.today else "backtest" if options.backtest else None:
        raise InputError(
            f"{flag(name)} needs the calls by time of day, but these are totals of weeks or months: export the "
            f"history by the half hour, or leave out {flag(name)}.",
            field=name,
        )
    if options.interval and not options.open:
        raise InputError(
            '--interval spreads the totals over the opening hours: give them, as in --open "Mon-Fri 08:00-20:00".',
            field="open",
        )
    horizon = options.days or int(np.ptp(period_edges(history, 1)))
    if not options.open:
        return forecast_periods(history, horizon, None, known)
    week = read_spread(options.open, options.profile, options.interval).by_weekday
    return within_hours(
        forecast_periods(history, horizon, week, known), options.open, options.profile, options.interval
    )


def _forecast(
    history: History, theirs: History | None, options: ForecastOptions, known: Knowledge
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
        made = make_forecast(past, last, horizon, interval, known)
    else:
        made = measure_own(past, theirs, last, horizon, interval)
    if now and not options.today:
        made = without_first_day(made, now)
    if options.open:
        made = within_hours(made, options.open, options.profile, step)
    if now and options.today:
        made, so_far = rest_of_today(made, history, now)
    return made, past, so_far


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
    known: Knowledge,
    options: ForecastOptions,
    asked: Scenario,
    tested: "WeeksReplayed | None",
    notes: list[str],
) -> ForecastResult:
    errors, is_own = past_errors(made.queues), options.is_own
    today = forecast_evidence.today_so_far(so_far, history.in_erlangs) if so_far else OPTIONAL
    if so_far and len(made.days) == 1:
        errors["forecast_error"] = today.forecast_error
    redial = {} if (chance := _redial(asked)) is None else {"redial": chance}
    set_aside = [
        SetAside(queue=name or None, reason=reason, days=[str(date_of(day)) for day in days])
        for name, queue in made.queues.items()
        for reason, days in queue.set_aside.items()
    ]
    inputs, model, targets = tested.planned if tested else (redial, None, ())
    method = _BY_PERIOD if history.by_period else _METHOD
    tables = options.own, options.events, options.months, options.profile, asked.path
    return ForecastResult(
        inputs=Inputs.of(inputs, {"forecast": options.written}),
        decision=_decision(made, history),
        baselines=Named.of(
            {"eight_week_mean": SimpleForecast(label="Eight-week mean", wape=errors.pop("simple"))}
        ),
        measures=ForecastMeasures.of(errors),
        method=Method(name="errors of your own past forecasts" if is_own else method),
        evidence=ForecastEvidence(
            reading=list(history.notes),
            set_aside=set_aside,
            parts=OPTIONAL if is_own else forecast_evidence.parts(made, history.in_erlangs),
            effects=OPTIONAL
            if is_own
            else sorted(forecast_evidence.effects(made, known), key=lambda own: own.first_day),
            yearly_growth=OPTIONAL if is_own else forecast_evidence.yearly_growth(made, known),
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
        sources=(*history.paths, *(path for own in tables for path in files_in(own))),
        made=made,
        is_own=is_own,
        so_far=so_far,
        named_columns=history.named_columns,
        history_files=tuple(file_names(history.paths)),
        planned_model=model,
    )
