"""Forecast and plan each past week from the weeks before it, then replay it with the calls that came."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from dimension.commands.plan import plan
from dimension.commands.results.forecast import BacktestEvidence, FlatMargin
from dimension.commands.results.plan import PlanResult
from dimension.errors import InputError, few
from dimension.estimation.forecasting.calendar import date_of
from dimension.estimation.forecasting.errors import ENOUGH_WEEKS
from dimension.estimation.forecasting.forecast import SHORTEST, make_forecast
from dimension.estimation.forecasting.history import History
from dimension.estimation.forecasting.knowledge import Knowledge
from dimension.estimation.forecasting.strays import NoForecast
from dimension.estimation.forecasting.table import as_table, simple_table
from dimension.models.base import Model
from dimension.models.scenario import Source
from dimension.models.uncertainty import FIELDS
from dimension.objectives.targets import Target
from dimension.parallel import map_in_order
from dimension.planning.days.actuals import calls_that_came
from dimension.planning.days.replay import DayOutcome, ReplayDay, outside_warnings, replay_days, totals_of

_MARGIN_STEP, _FIRST_STEPS, _MOST_STEPS = 0.001, 80, 1000
_LEAST_WEEKS = 4


class Planned(NamedTuple):
    inputs: Mapping[str, object]
    model: Model
    targets: tuple[Target, ...]


@dataclass(frozen=True)
class _Week:
    outcomes: list[DayOutcome]
    simple: list[ReplayDay]
    """The same days, staffed for the eight-week mean."""
    misses: tuple[float, float, float]
    """The absolute errors of the forecast and of that mean, and the calls."""
    outside: float
    planned: Planned


@dataclass(frozen=True)
class WeekPlanner:
    history: History
    interval: float | None
    known: Knowledge
    scenario: Source
    keywords: Mapping[str, object]

    def plans(self, first_day: int) -> tuple[PlanResult, PlanResult] | None:
        """Plan a week from earlier days, by the forecast and by the eight-week mean. Return None if none can be."""
        try:
            made = make_forecast(self.history, first_day - 1, 7, self.interval, self.known)
        except NoForecast:
            return None
        table = as_table(made.queues, in_erlangs=self.history.in_erlangs)
        if table.empty:
            return None
        ours = plan(table, self.scenario, workers=1, **self.keywords)  # type: ignore[arg-type]
        known = {key: value for key, value in ours.to_dict()["inputs"].items() if key not in FIELDS}
        known["plan"] = {key: value for key, value in known["plan"].items() if key != "interval_error"}
        return ours, plan(simple_table(made.queues, in_erlangs=self.history.in_erlangs), known, workers=1)

    def __call__(self, first_day: int) -> _Week | None:
        came = self.history.between(first_day, first_day + 7)
        if not came.rows["calls"].any() or not (plans := self.plans(first_day)):
            return None
        matched = [calls_that_came(each.plan, came) for each in plans]
        days, simple = (replay_days(each.plan, own) for each, own in zip(plans, matched, strict=True))
        outcomes = [day.run() for day in days]
        if not outcomes:
            return None
        actual = np.nan_to_num(np.concatenate([outcome.by_row["calls"] for outcome in outcomes]))
        ours, theirs = (np.concatenate([day.forecast for day in each]) for each in (days, simple))
        misses = float(np.abs(actual - ours).sum()), float(np.abs(actual - theirs).sum()), float(actual.sum())
        planned = Planned(plans[0].to_dict()["inputs"], plans[0].model, plans[0].targets)
        return _Week(outcomes, simple, misses, matched[0].outside, planned)


def _first_days(history: History, first_day: int | None) -> range:
    """Return each week's first day: by default Mondays after eight weeks, or as few as two to leave four to test."""
    earliest = history.first_day + SHORTEST
    if first_day is None:
        first_day = max(
            earliest, min(history.first_day + 7 * ENOUGH_WEEKS, history.last_day - 7 * _LEAST_WEEKS)
        )
        first_day += -(first_day + 3) % 7
    if not earliest <= first_day <= history.last_day:
        raise InputError(
            f"a back-test from {date_of(first_day)} needs two weeks of history before that day and some after it, but "
            f"the history runs from {date_of(history.first_day)} to {date_of(history.last_day)}: "
            "give more, or another --backtest-from.",
            field="backtest_from",
        )
    return range(first_day, history.last_day + 1, 7)


def _flat_margins(
    days: Sequence[ReplayDay], needed: int, workers: int | None
) -> tuple[FlatMargin, FlatMargin | None]:
    """Return no margin, and the least that meets `needed` days. More servers never hurt, so bisection finds it."""
    tried: dict[int, FlatMargin] = {}

    def at(steps: int) -> FlatMargin:
        if steps not in tried:
            margin = round(steps * _MARGIN_STEP, 6)
            raised = [day.with_margin(margin) for day in days]
            outcomes = map_in_order(ReplayDay.run, raised, workers=workers, label="Replaying days")
            tried[steps] = FlatMargin.of(totals_of(outcomes), {"margin": margin})
        return tried[steps]

    low, high = -1, 0
    while at(high).days_met < needed:
        if high == _MOST_STEPS:
            return at(0), None
        low, high = high, min(max(2 * high, _FIRST_STEPS), _MOST_STEPS)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if at(middle).days_met >= needed else (middle, high)
    return at(0), at(high)


@dataclass(frozen=True)
class WeeksReplayed:
    evidence: BacktestEvidence
    planned: Planned
    warnings: list[str]


def backtest(planner: WeekPlanner, first_day: int | None, workers: int | None) -> WeeksReplayed:
    starts = _first_days(planner.history, first_day)
    found = map_in_order(planner, starts, workers=workers, label="Planning past weeks")
    weeks = [week for week in found if week]
    if not weeks:
        raise InputError(
            "no week to test has both calls and two weeks of history before it: give another --backtest-from.",
            field="backtest_from",
        )
    outcomes, planned = [outcome for week in weeks for outcome in week.outcomes], weeks[-1].planned
    totals, assurance = totals_of(outcomes), planned.inputs.get("assurance")
    simple = [day for week in weeks for day in week.simple]
    no_margin, flat_margin = _flat_margins(simple, sum(outcome.met for outcome in outcomes), workers)
    ours, theirs, calls = pd.DataFrame([week.misses for week in weeks]).sum()
    entries = {
        "weeks": len(weeks),
        "first_day": date_of(starts[0]),
        "assurance": assurance,
        "days_promised": round(assurance * len(outcomes), 6) if isinstance(assurance, float) else None,
        **totals,
        "wape": ours / calls,
        "eight_week_wape": theirs / calls,
        "no_margin": no_margin,
        "flat_margin": flat_margin,
        "by_day": [outcome.summary for outcome in outcomes],
    }
    warnings = outside_warnings(sum(week.outside for week in weeks), outcomes)
    if skipped := [date_of(start) for start, week in zip(starts, found, strict=True) if not week]:
        warnings.append(
            f"The back-test leaves out the weeks from {few(skipped)}, which have no calls or too few just before them."
        )
    if len(weeks) < ENOUGH_WEEKS:
        warnings.append(
            f"The back-test has under {ENOUGH_WEEKS} weeks, so luck moves its share of days met a lot."
        )
    return WeeksReplayed(BacktestEvidence.of(entries), planned, warnings)
