"""Predict a second log's hourly abandonment from a fit, with its hang-ups hidden.

Each hour is a call center with that hour's attempts and handle time and the fitted patience. Attempts already
include redials, so none are added. A log has no roster, so staffing is read from the answered calls: an agent
is on duty during a call and during a short pause between two, and the part of those pauses that falls while
callers wait is added to the handle time. This misses the idle time before an agent's first call, after the
last and around long pauses, so a constant is added to the agents. That constant and the longest pause are
calibrated on the fitted log alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from dimension.errors import InputError
from dimension.estimation.staffing import Activity
from dimension.models.call_center import CallCenter
from dimension.models.units import DAY, HOUR
from dimension.readers.column import Floats
from dimension.readers.logs.calls import ABANDONED, BLOCKED, CallLog
from dimension.readers.values.stamps import as_datetimes
from dimension.solvers.registry import exact_solver

MIN_CALLS = 30
_MIN_HOURS = 5
_CALIBRATION_HOURS = 500
_PAUSES = (600.0, 900.0, 1200.0, 1800.0)


@dataclass(frozen=True)
class BusyHours:
    """These are the inputs of a prediction, by hour. They hold nothing about hang-ups."""

    attempts: Floats
    handle_time: Floats
    activity: Activity


@dataclass(frozen=True)
class StaffingRule:
    """A rule turns activity into staffing. With no `longest_pause`, it counts the agents in calls during a queue."""

    longest_pause: float | None
    extra_agents: float


@dataclass(frozen=True)
class Backtest:
    summary: dict[str, object]
    hours: pd.DataFrame


def _busy_hours(log: CallLog, most: int | None = None) -> tuple[BusyHours, Floats]:
    """Return the hours with enough calls, and apart from them the share that each saw abandoned."""
    calls = log.calls.where(log.calls.outcome != BLOCKED)
    numbers, places, attempts = np.unique(calls.arrival // HOUR, return_inverse=True, return_counts=True)
    busy = np.flatnonzero(attempts >= MIN_CALLS)
    if len(busy) < (_MIN_HOURS if most else 1) or not calls.timed.any():
        raise InputError(
            f"{log.source} has too few hours with {MIN_CALLS} calls or more, some answered, "
            "for a back-test: give a longer log.",
            field="backtest",
        )
    if most and len(busy) > most:
        busy = busy[np.linspace(0, len(busy) - 1, most).astype(int)]
    answered = np.bincount(places, calls.timed)[busy]
    work = np.bincount(places, np.where(calls.timed, calls.handle_time, 0))[busy]
    timed = calls.where(calls.timed)
    handle_time = np.where(answered > 0, work / np.maximum(answered, 1), timed.handle_time.mean())
    hours = BusyHours(attempts[busy].astype(float), handle_time, Activity(timed, numbers[busy] * HOUR))
    return hours, np.bincount(places, calls.outcome == ABANDONED)[busy] / attempts[busy]


def _abandonment(attempts: float, handle_time: float, patience: float) -> Callable[[float], float]:
    """Return an hour's abandonment as a function of its agents. A fraction splits the hour between whole numbers."""

    @cache  # the calibration's steps mostly fall between the same whole numbers
    def with_whole(servers: int) -> float:
        if not servers:
            return 1.0
        model = CallCenter(
            servers=servers, arrival_rate=attempts / HOUR, handle_time=handle_time, patience=patience
        )
        return exact_solver(model).solve(model).measures["abandoned"]

    def abandoned(agents: float) -> float:
        whole, part = divmod(max(agents, 0.0), 1)
        return (1 - part) * with_whole(int(whole)) + part * with_whole(int(whole) + 1)

    return abandoned


def _predictor(hours: BusyHours, longest_pause: float | None, patience: float) -> Callable[[float], Floats]:
    """Return each hour's abandonment as a function of the agents that are added."""
    if longest_pause is None:
        agents, times = hours.activity.in_calls_while_queue(), hours.handle_time
    else:
        agents, share = hours.activity.on_duty(longest_pause)
        times = hours.handle_time / share
    rows = np.transpose([agents, hours.attempts, times]).tolist()
    by_hour = [(n, _abandonment(calls, time, patience)) for n, calls, time in rows]
    return lambda extra: np.array([abandoned(n + extra) for n, abandoned in by_hour])


def _unbiased(
    hours: BusyHours, actual: Floats, patience: float, pause: float | None
) -> tuple[StaffingRule, Floats]:
    """Find the rule with this pause that is right on average, and its errors."""
    predict = _predictor(hours, pause, patience)

    def bias(extra: float) -> float:
        return float((predict(extra) - actual).mean())

    reach = 1 + float((hours.attempts * hours.handle_time).mean()) / HOUR / 2
    if bias(reach) >= 0 or bias(-reach) <= 0:
        extra = min(-reach, reach, key=lambda end: abs(bias(end)))
    else:
        extra = float(brentq(bias, -reach, reach, xtol=0.005))
    return StaffingRule(pause, extra), predict(extra) - actual


def _calibrated(
    hours: BusyHours, actual: Floats, patience: float, pauses: Sequence[float]
) -> tuple[StaffingRule, float]:
    """Return the best rule and its mean absolute error.

    A rule is scored by its mean absolute error plus its bias on the busier half of the days, so that it holds
    in a month with another load.
    """
    congestion = pd.Series(_predictor(hours, None, patience)(0.0))
    by_day = congestion.groupby(hours.activity.hours // DAY).transform("mean").to_numpy()
    heavier = by_day >= np.median(by_day)
    tried = [_unbiased(hours, actual, patience, pause) for pause in (None, *pauses)]
    rule, errors = min(tried, key=lambda pair: np.abs(pair[1]).mean() + abs(pair[1][heavier].mean()))
    return rule, float(np.abs(errors).mean())


def _score(predicted: Floats, actual: Floats) -> dict[str, float]:
    errors = predicted - actual
    return {"mean_absolute_error": float(np.abs(errors).mean()), "bias": float(errors.mean())}


def backtest(fitted: CallLog, later: CallLog, patience: float) -> Backtest:
    known, seen = _busy_hours(fitted, _CALIBRATION_HOURS)
    hours, actual = _busy_hours(later)
    pauses = _PAUSES if known.activity.names_agents and hours.activity.names_agents else ()
    rule, error_when_fitted = _calibrated(known, seen, patience, pauses)
    predicted = _predictor(hours, rule.longest_pause, patience)(rule.extra_agents)
    erlang_a = _predictor(hours, None, patience)(0.0)
    summary: dict[str, object] = {
        "hours": len(actual),
        "abandoned": float(actual.mean()),
        **_score(predicted, actual),
        "erlang_a": _score(erlang_a, actual),
        "calibration": {"hours": len(seen), "mean_absolute_error": error_when_fitted, **vars(rule)},
    }
    columns = {"calls": hours.attempts, "actual": actual, "predicted": predicted, "erlang_a": erlang_a}
    return Backtest(summary, pd.DataFrame({"start": as_datetimes(hours.activity.hours), **columns}))
