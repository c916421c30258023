"""Forecast the level far ahead, from its values by week or by month, with a Gaussian process.

    log level = growth + lasting drift and steps + swings that pass + yearly season + noise

The size of each part is the most probable one given the history (Rasmussen and Williams, Gaussian Processes for Machine
Learning, chapter 5). So the forecast returns from a swing, follows growth and repeats a season only as far as the
history shows them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from dimension.readers.column import Floats

YEAR = 365.2425
SEASON_NEEDS = 350
"""The days of history below which no yearly season is sought."""
_SIZES = {
    "growth": (0.08, 1.2),
    "drift": (0.06, 1.0),
    "slow swing": (0.04, 1.0),
    "quick swing": (0.03, 1.0),
    "season": (0.05, 1.5),
    "short season": (0.015, 1.0),
    "noise": (0.01, 1.0),
}
"""For each part, the standard deviation that is usual, and that of its logarithm between centers."""
_SLOW, _QUICK = 75.0, 12.0  # days
_WAVES = {"season": np.arange(1, 4), "short season": np.arange(4, 25)}  # a year
_STEP, _STEPS_A_YEAR, _STEP_LASTS, _MOST_STEPS = 0.4, 0.1, 28, 4
"""A step's usual size and frequency, the days that it must have lasted, and the most that are sought."""
_NEW_GROWTH, _DOUBT = 0.05, 0.5
"""The standard deviation of a year's change in growth, and that of a change carried forward, over its size."""
_UNSEEN_SEASON = 0.12
"""The standard deviation of the change in half a year, by a season that a short history cannot show."""
_OUTLIER = 3.0  # in standard deviations


@dataclass(frozen=True)
class Outlook:
    """These are parts of the logarithm of the level, on each day that was asked for."""

    level: Floats
    growth: Floats
    """Since the history's end."""
    season: Floats
    variance: Floats
    noise: float
    """The variance of one week or month around the level."""
    yearly_growth: float
    young_step: tuple[float, float] | None
    """The day and the height of a step that is too recent to be taken as lasting."""


def _kernels(rows: Floats, columns: Floats, first: float, *, seasonal: bool) -> Floats:
    """Return each part's covariance at unit size, shaped (parts, rows, columns). Days count from the history's end."""
    apart = np.abs(np.subtract.outer(rows, columns))
    # Growth fades over twice the time for which it was seen.
    reach = [
        np.where(own > 0, 2 * first * np.expm1(np.maximum(own, 0) / (2 * first)), own)
        for own in (rows, columns)
    ]
    parts = {
        "growth": np.outer(*reach) / YEAR**2,
        "drift": (np.minimum.outer(rows, columns) - first) / YEAR,
        "slow swing": np.exp(-apart / _SLOW),
        "quick swing": np.exp(-apart / _QUICK),
        "noise": np.zeros(apart.shape),
    }
    for name, waves in _WAVES.items():
        shares = waves**-2.0 / (waves**-2.0).sum() * seasonal
        left, right = (np.exp(2j * np.pi * np.outer(own, waves) / YEAR) for own in (rows, columns))
        parts[name] = ((left * shares) @ right.conj().T).real
    return np.array([parts[name] for name in _SIZES])


def _sizes(kernels: Floats, known: Floats, values: Floats, start: Floats) -> tuple[Floats, Floats]:
    """Return the logarithms of the most probable sizes, and the inverse of the values' covariance at those."""
    usual, spread = np.array(list(_SIZES.values())).T
    flat, inverse = kernels.reshape(len(kernels), -1), np.empty(known.shape)

    def misfit(logs: Floats) -> tuple[float, Floats]:
        variances, scores = np.exp(2 * logs), (logs - np.log(usual)) / spread
        factor = cho_factor(known + (variances @ flat).reshape(known.shape), check_finite=False)
        inverse[:] = cho_solve(factor, np.eye(len(values)), check_finite=False)
        weights = inverse @ values
        slopes = variances * (flat @ (inverse - np.outer(weights, weights)).ravel())
        return (weights @ values + scores @ scores) / 2 + np.log(
            np.diag(factor[0])
        ).sum(), slopes + scores / spread

    bounds = [(np.log(1e-4), np.log(3.0))] * len(start)
    best = minimize(misfit, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6}).x
    misfit(best)
    return best, inverse


def _likeliest_step(times: Floats, values: Floats, inverse: Floats) -> float | None:
    """Return the day of a step, if the history is more probable with one."""
    after, days = np.tri(len(times))[:, 2:], (times[1:-1] + times[2:]) / 2
    seen, precision = after.T @ inverse @ values, ((inverse @ after) * after).sum(axis=0) + _STEP**-2
    odds = (seen**2 / precision - np.log(precision * _STEP**2)) / 2
    odds += np.log(_STEPS_A_YEAR * np.diff(times)[1:] / YEAR)
    return float(days[odds.argmax()]) if len(days) and odds.max() > 0 else None


def _steps_on(days: Floats, steps: Sequence[float], times: Floats) -> Floats:
    """Return, shaped (days, steps), the share of each step that a day has. A young step passes as fast as it came."""
    shares = np.greater.outer(days, steps).astype(float)
    for k, day in enumerate(steps):
        if (times > day).sum() == 1:
            shares[:, k] *= days <= 0
        elif -day < _STEP_LASTS or (times > day).sum() == 2:
            shares[:, k] *= np.exp(np.maximum(days, 0) / day)
    return shares


def _fit(
    times: Floats, values: Floats, chance: Floats, kernels: Floats
) -> tuple[Floats, Floats, list[float]]:
    """Return the parts' variances, the inverse of the values' covariance, and the days of the steps."""
    logs, steps, odd = np.log([usual for usual, _ in _SIZES.values()]), list[float](), np.zeros(len(times))
    for turns_left in reversed(range(_MOST_STEPS + 3)):
        stepped = _STEP * _steps_on(times, steps, times)
        logs, inverse = _sizes(kernels, 1 + stepped @ stepped.T + np.diag(chance + odd), values, logs)
        step = _likeliest_step(times, values, inverse) if len(steps) < _MOST_STEPS else None
        # Each value is set against what all the others imply for it.
        misses, spread = inverse @ values / np.diag(inverse), 1 / np.diag(inverse)
        is_odd = (misses**2 > _OUTLIER**2 * spread) & (odd == 0)
        if not turns_left or (step is None and not is_odd.any()):
            break
        if step is None:
            odd = np.where(is_odd, misses**2, odd)
        else:
            steps.append(step)
    return np.exp(2 * logs), inverse, steps


def fit_outlook(times: Floats, values: Floats, chance: Floats, days: Floats, *, seasonal: bool) -> Outlook:
    """Fit log levels whose variance by chance is `chance`. `times` and `days` count from the history's last day."""
    first, mean, coming = float(days.min()) - 1, float(values.mean()), days > 0
    parts_of = partial(_kernels, first=first, seasonal=seasonal and -first >= SEASON_NEEDS)
    kernels = parts_of(times, times)
    kernels[-1] = np.eye(len(times))
    variances, inverse, steps = _fit(times, values - mean, chance, kernels)
    weights, across = inverse @ (values - mean), variances[:, None, None] * parts_of(days, times)
    shares, past_shares = (_STEP * _steps_on(own, steps, times) for own in (days, times))
    parts, total = (
        dict(zip(_SIZES, across @ weights, strict=True)),
        across.sum(axis=0) + 1 + shares @ past_shares.T,
    )
    season, growth = parts["season"] + parts["short season"], parts["growth"] * coming
    prior = (
        variances @ np.diagonal(parts_of(days[coming], days[coming]), 0, 1, 2)
        + 1
        + (shares[coming] ** 2).sum(axis=1)
    )
    heights, passed = _STEP * weights @ past_shares, 1 - shares[coming] / _STEP
    variance = np.zeros(len(days))
    variance[coming] = prior - (total[coming] @ inverse * total[coming]).sum(axis=1)
    # A fall in the last period alone is more likely a period that has not ended.
    may_last = ((times > np.array(steps)[:, None]).sum(axis=1) > 1) | (heights > 0)
    # The fit takes its own form for certain, but growth may change, and a young step may last after all.
    years, unseen = days[coming] / YEAR, max(1 + first / YEAR, 0)
    variance[coming] += (_NEW_GROWTH * (1 + 2 * unseen) * years) ** 2 + (_DOUBT * growth[coming]) ** 2
    variance[coming] += seasonal * unseen * (_UNSEEN_SEASON * np.sin(np.pi * years)) ** 2
    variance[coming] += (_DOUBT * passed @ (heights * may_last)) ** 2
    young = [
        (day, float(height)) for day, height, own in zip(steps, heights, passed[-1], strict=True) if own > 0
    ]
    return Outlook(
        level=mean + total @ weights - season - growth,
        growth=growth,
        season=season,
        variance=variance,
        noise=float(variances[-1]),
        yearly_growth=float(np.expm1(variances[0] * times @ weights / YEAR)),
        young_step=max(young, key=lambda step: abs(step[1]), default=None),
    )
