"""Move the rest of a day by the calls that have come so far.

The rest is scaled by about (seen / forecast)^b. On the tested days, the errors of the same morning and of the same
rest give a covariance, less Poisson chance and shrunk toward what the forecast's own errors imply. Its regression
gives b, and what the regression leaves is the error of the rest.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension.errors import InputError, few
from dimension.estimation.forecasting.calendar import date_of
from dimension.estimation.forecasting.errors import robust_spread
from dimension.estimation.forecasting.forecast import Forecast, in_words
from dimension.estimation.forecasting.grid import LONGEST, grid_of, omits_zeros
from dimension.estimation.forecasting.history import History
from dimension.estimation.forecasting.long_range import TODAY
from dimension.estimation.forecasting.partial import Unfinished
from dimension.estimation.forecasting.table import QueueForecast, with_limits
from dimension.models.units import DAY
from dimension.readers.clock import on_clock
from dimension.readers.column import Flags, Floats

_PRIOR_DAYS, _HALF_LIFE = 10.0, 21.0  # days
_SHARED = np.array([[1.0, 0.85], [0.85, 0.8]])
"""How the variance of an unusual day falls on its morning and its rest. Most of a surprise lasts, but not all."""
_ALIKE_INTERVALS = 2.0
"""Neighboring intervals err together, as if this many were one."""
_INCOMPLETE, _SURPRISE, _ODD = 3.0, 4.0, 5.0  # in standard deviations
_SMALL_COUNT = 10.0
_LATEST = 3  # intervals
_NOTED_TIME = 0.05


@dataclass(frozen=True)
class Morning:
    """This holds what one queue's day has shown so far."""

    rows: pd.DataFrame
    """The whole day as it was forecast, with the calls `seen` in the intervals that were used, and else NaN."""
    factor: float
    errors: tuple[float, float]
    """Of the rest of the day, without the morning and with it."""
    rest: float
    """The calls that were forecast for the rest, before the factor."""


@dataclass(frozen=True)
class Today:
    day: int
    reached: float
    """The start of the first interval that has not ended, in seconds of the day."""
    queues: Mapping[str, Morning]


def _with_calls_seen(name: str, queue: QueueForecast, history: History, day: int) -> pd.DataFrame:
    """Return the day's forecast rows, with their `slot` in the day, their `end` and what was `seen` and timed."""
    rows, step = queue.rows[queue.rows["start"] // DAY == day], DAY / queue.tested.actual.shape[1]
    past = history.between(day + 1 - LONGEST, day + 1).rows
    past = past[past["queue"] == name] if past["queue"].nunique() > 1 else past
    grid = grid_of(past, day, step, is_log=history.log is not None)
    seen = grid.calls[-1]
    seen = np.nan_to_num(seen) if history.log or omits_zeros(past) else seen
    slots = (rows["start"] % DAY // step).astype(int)
    came = {"seen": seen[slots], "timed": grid.timed[-1][slots], "work": grid.work[-1][slots]}
    return rows.assign(slot=slots, end=rows["start"] % DAY + 60 * rows["interval_minutes"], **came)


def _scores(seen: Floats, due: Floats, error: Floats | float) -> Floats:
    """Return the counts' distances in standard deviations, on the scale of square roots."""
    return np.asarray(2 * (np.sqrt(seen + 0.375) - np.sqrt(due + 0.375)) / np.sqrt(1 + due * error**2))


def _incomplete(rows: pd.DataFrame, reached: float) -> float | None:
    """Return the start of the last interval if its calls, in all queues together, are clearly too few."""
    rows = rows[(rows["end"] == reached) | ((rows["end"] < reached) & (rows["seen"] >= 0))].dropna(
        subset="seen"
    )
    last, earlier = rows[rows["end"] == reached], rows[rows["end"] < reached]
    if last.empty:
        return None
    level = (earlier["seen"].sum() + _SMALL_COUNT) / (earlier["calls"].sum() + _SMALL_COUNT)
    errors = np.hypot(last["interval_error"], last["forecast_error"] * earlier.empty)
    seen, due = last["seen"].sum(), level * last["calls"].sum()
    is_low = _scores(seen, due, float(np.average(errors, weights=last["calls"]))) < -_INCOMPLETE
    return float(last["start"].max() % DAY) if is_low and seen < 0.75 * due else None


def _one_offs(rows: pd.DataFrame) -> Flags:
    """Mark the outages, and the peaks that have passed. Neither says anything of the rest of the day."""
    seen, due, error = (rows[name].to_numpy() for name in ("seen", "calls", "interval_error"))
    odd = (seen == 0) & (due > _SMALL_COUNT)
    if (busy := (due > _SMALL_COUNT) & ~odd).sum() < 3:
        return np.asarray(odd)
    scores = _scores(seen, due * np.median(seen[busy] / due[busy]), np.maximum(error, 0.05))
    usual = np.abs(scores) <= _ODD
    return np.asarray(odd | (~usual & (np.cumsum(usual[::-1])[::-1] > 0)))


def _gaps(seen: Floats, due: Floats) -> Floats:
    """Return the errors on the scale of logarithms. Small counts enter linearly, to keep their mean."""
    return np.asarray(np.log((seen + _SMALL_COUNT) / (due + _SMALL_COUNT)) * (due + _SMALL_COUNT) / due)


def _shown_before(gaps: Floats, due: Floats, days: Floats) -> Floats:
    """Return the error that the day before had shown. Today, forecast a day ahead and not up to a week, lacks it.

    `days` count from today, so each tested week starts at a multiple of seven.
    """
    whole = (gaps * due).sum(axis=1) / due.sum(axis=1)
    before = np.r_[0.0, whole[:-1] * (np.diff(days // 7) == 0)]
    carried = before @ whole / max(before @ before + _PRIOR_DAYS * float(np.mean(whole**2)), 1e-12)
    return np.asarray(np.clip(carried, 0, 1) * before)


def _lean(gaps: Floats, due: Floats, days: Floats) -> float:
    """Return how far the mornings have lately run above their own days, less the part that is noise."""
    leans = (gaps[:, 0] - gaps[:, 1]) * due[:, 1] / due.sum(axis=1)
    weights = 0.5 ** ((days[-1] - days) / _HALF_LIFE)
    weights /= weights.sum()
    mean, repeat = float(weights @ leans), float(weights @ weights)
    noise = float(weights @ (leans - mean) ** 2) * repeat / max(1 - repeat, 1e-9)
    return mean * max(1 - noise / mean**2, 0) if mean and len(days) >= _PRIOR_DAYS else 0.0


def _covariance(queue: QueueForecast, morning: pd.DataFrame, rest: pd.DataFrame) -> tuple[Floats, float]:
    """Return the covariance of the errors in the rates of today's morning and of its rest, and the mornings' lean."""
    parts, today = (morning, rest), float(rest["forecast_error"].iloc[0]) ** 2
    own = [((part["calls"] * part["interval_error"]) ** 2).sum() / part["calls"].sum() ** 2 for part in parts]
    usual = min(queue.errors[0] ** 2, today)
    prior = usual * np.array([[1.0, 0.8], [0.8, 1.0]]) + _ALIKE_INTERVALS * np.diag(own)
    came, due = (
        np.column_stack([days[:, part["slot"]].sum(axis=1) for part in parts])
        for days in (queue.tested.actual, queue.bias * queue.tested.forecast)
    )
    # A day with other opening hours, or a far smaller one, is no guide to this one.
    alike = (due > 0.25 * np.array([part["calls"].sum() for part in parts])).all(axis=1)
    if not alike.any():
        return prior + (today - usual) * _SHARED, 0.0
    came, due = came[alike], due[alike]
    gaps, expected = _gaps(came, due), np.diag(prior) + 1 / due
    scores = gaps / np.sqrt(expected)
    reach = 3 * max(robust_spread(scores.ravel()), 0.5)
    gaps /= np.maximum(np.abs(scores).max(axis=1, keepdims=True) / reach, 1)
    days = queue.tested.days[alike] - morning["start"].iloc[0] // DAY
    known, lean = _shown_before(gaps, due, days), _lean(gaps, due, days)
    gaps -= known[:, None]
    # The more of a day's error is chance, the less that day tells.
    weights = np.diag(prior) / expected
    sums = (weights * gaps).T @ (weights * gaps) - np.diag((weights**2 / due).sum(axis=0))
    found = (sums + _PRIOR_DAYS * prior) / (weights.T @ weights + _PRIOR_DAYS)
    np.fill_diagonal(found, np.maximum(np.diag(found), np.diag(prior) / 10))
    found[0, 1] = found[1, 0] = np.clip(
        found[0, 1], 0, min(found[0, 0], 0.95 * np.sqrt(np.diag(found).prod()))
    )
    # Today may be surer than the tested days were, or less sure, as a holiday is.
    shares = np.array([part["calls"].sum() for part in parts]) / sum(part["calls"].sum() for part in parts)
    usual = float(shares @ found @ shares)
    extra = max(today - usual - float(np.mean(known**2)), 0)
    return found * min(max(today / usual, 0.5), 1) + extra * _SHARED, lean


def _correction(
    queue: QueueForecast, morning: pd.DataFrame, rest: pd.DataFrame
) -> tuple[float, float, float, bool]:
    """Return the factor, the rest's error without and with the morning, and whether the morning is a surprise."""
    covariance, lean = _covariance(queue, morning, rest)
    # A pattern that has shifted toward the morning is no sign of a busy day.
    seen, due = morning["seen"].sum(), morning["calls"].sum() * np.exp(lean)
    before = float(np.sqrt(covariance[1, 1]))
    # A morning far outside the usual errors shows an unusual day, whose own variance is larger.
    beyond = float(_gaps(seen, due)) ** 2 - _SURPRISE**2 * (covariance[0, 0] + 1 / due)
    (own, shared), (_, left) = covariance + min(max(beyond, 0), 1) * _SHARED
    factor = ((seen + 1 / own) / (due + 1 / own)) ** (shared / own)
    return float(factor), before, float(np.sqrt(left - shared**2 / (own + 1 / due))), beyond > 0


def _surge(morning: pd.DataFrame) -> float:
    """Return the logarithm of the last intervals' calls over what the earlier ones imply, if that is beyond chance."""
    earlier, last = morning[:-_LATEST], morning[-_LATEST:]
    if len(earlier) < 2:
        return 0.0
    level = (earlier["seen"].sum() + _SMALL_COUNT) / (earlier["calls"].sum() + _SMALL_COUNT)
    seen, due = last["seen"].sum(), level * last["calls"].sum()
    error = max(float(np.average(last["interval_error"], weights=last["calls"])), 0.05)
    is_clear = abs(_scores(seen, due, error * np.sqrt(2))) > _SURPRISE
    return float(np.log((seen + 0.5) / (due + 0.5))) if is_clear else 0.0


def _time_factor(morning: pd.DataFrame) -> float:
    """Return the factor on the rest's handle time. The mean of n calls strays by about 1 / sqrt(n) by chance."""
    count, due = morning["timed"].sum(), (morning["timed"] * morning["handle_time_seconds"]).sum()
    if not due > 0:
        return 1.0
    gap, usual = float(np.log(morning["work"].sum() / due)), float(morning["handle_time_error"].max()) ** 2
    variance = gap**2 if gap**2 > _SURPRISE**2 * (usual + 1 / count) else usual
    return float(np.exp(gap * _SHARED[0, 1] * variance / (variance + 1 / count)))


def _no_rest(now: Unfinished, made: Forecast) -> InputError:
    date = date_of(now.day)
    if any((queue.rows["start"] // DAY == now.day).any() for queue in made.queues.values()):
        problem = (
            f"the history reaches {on_clock(now.reached)} on {date}, when that day is over: add today's rows"
        )
    else:
        problem = (
            f"{date} is closed (by its weekday, --closed, --holidays or --open) or is not in your own forecast: "
            "correct that"
        )
    return InputError(f"--today has no intervals left, as {problem}, or leave out --today.", field="today")


def rest_of_today(made: Forecast, history: History, now: Unfinished) -> tuple[Forecast, Today]:
    """`made` starts with today, and was made from the days before it. `history` includes today."""
    days = {name: _with_calls_seen(name, queue, history, now.day) for name, queue in made.queues.items()}
    days = {name: rows for name, rows in days.items() if len(rows)}
    if not days:
        raise _no_rest(now, made)
    every, reached, warnings = pd.concat(days.values()), now.reached, list[str]()
    if now.has_zeros:
        warnings.append(
            f"Today's rows from {on_clock(reached)} have no calls, and are taken as still to come."
        )
    if (start := _incomplete(every, reached)) is not None:
        reached = start
        warnings.append(
            f"The interval from {on_clock(start)} has so few calls that it is taken as not yet ended."
        )
    if not (coming := every["end"] > reached).any():
        raise _no_rest(now, made)
    if (start := float(every["start"][coming].min() % DAY)) < reached:
        warnings.append(
            f"The history stops at {on_clock(reached)}, within the interval from {on_clock(start)}. "
            "That interval is forecast whole, and its calls so far are not used."
        )
    queues, mornings = dict(made.queues), {}
    remarks: dict[str, list[str]] = {}
    for name, rows in days.items():
        morning, rest = rows[rows["end"] <= reached].dropna(subset="seen"), rows[rows["end"] > reached]
        if (odd := _one_offs(morning)).any():
            times = few((on_clock(start % DAY) for start in morning["start"][odd]), 3)
            said = f"at {times} look like an outage or a passing peak, and are not used"
            morning = morning[~odd]
            remarks.setdefault(said, []).append(name)
        factor, before = 1.0, float(rows["forecast_error"].iloc[0])
        error = before
        if len(rest) and len(morning):
            factor, before, error, is_surprise = _correction(queues[name], morning, rest)
            if is_surprise:
                said = "are far outside the usual errors, so the rest follows them further"
                remarks.setdefault(said, []).append(name)
            if surge := _surge(morning):
                # It may pass or last, so the error must reach both.
                error = float(np.hypot(error, surge / 2))
                said = (
                    f"have {'risen' if surge > 0 else 'fallen'} sharply in the last intervals. Whether that lasts "
                    "cannot be told, so the error is wide: forecast again soon"
                )
                remarks.setdefault(said, []).append(name)
            longer = _time_factor(morning)
            rest = rest.assign(handle_time_seconds=longer * rest["handle_time_seconds"])
            if abs(longer - 1) > _NOTED_TIME:
                said = f"have taken an unusual time, so the rest's handle time is moved by {longer - 1:+.0%}"
                remarks.setdefault(said, []).append(name)
        elif len(rest) and (not reached or rows["end"].min() <= reached or len(days) == 1):
            remarks.setdefault("give no interval to go by, so the forecast is not moved", []).append(name)
        mornings[name] = Morning(
            rows.assign(seen=morning["seen"]), factor, (before, error), rest["calls"].sum()
        )
        queues[name] = _moved(queues[name], rest, now.day, factor, error)
    for said, names in remarks.items():
        warnings.append(f"Today's calls{f' of {in_words(names)}' if len(made.queues) > 1 else ''} {said}.")
    came = history.between(now.day, now.day + 1).rows.groupby("queue")["calls"].sum()
    if len(came) > 1 and (others := [str(name) for name in came.index[came > 0] if name not in days]):
        warnings.append(f"Calls came today to {in_words(others)}, for which today has no forecast.")
    moved = replace(made, queues=queues, warnings=(*made.warnings, *warnings))
    return moved, Today(now.day, min(start, reached), mornings)


def _moved(queue: QueueForecast, rest: pd.DataFrame, day: int, factor: float, error: float) -> QueueForecast:
    """Put the corrected `rest` in place of the day's rows. The later days stay as they were."""
    rest = rest[queue.rows.columns].assign(calls=factor * rest["calls"], forecast_error=min(error, 1.0))
    rows = pd.concat([with_limits(rest), queue.rows[queue.rows["start"] // DAY > day]], ignore_index=True)
    if (stages := queue.stages) is not None:
        stages = stages.assign(**{TODAY: stages.iloc[:, -1] * np.where(stages.index == day, factor, 1)})
    return replace(queue, rows=rows, stages=stages)


def without_first_day(made: Forecast, now: Unfinished) -> Forecast:
    """Drop the unfinished day from a forecast that starts with it."""
    queues = {
        name: own.with_rows(own.rows[own.rows["start"] // DAY > now.day]) for name, own in made.queues.items()
    }
    warning = (
        f"The last day, {date_of(now.day)}, stops at {on_clock(now.reached)}, before its usual end, so it is left out. "
        "--today forecasts the rest of it."
    )
    closed = [day for day in made.closed if day != now.day]
    return replace(made, queues=queues, days=made.days[1:], closed=closed, warnings=(*made.warnings, warning))
