"""Split a history's calls into the calendar's effects and a level, and carry both forward.

The history comes as periods: single days, or weeks or months. A period's effects are the means of its days'.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension.estimation.forecasting.calendar import DayTypes
from dimension.estimation.forecasting.effects import EVENTS, HOLIDAYS, PATTERN, YEAR_END, design
from dimension.estimation.forecasting.grid import weekdays
from dimension.estimation.forecasting.knowledge import Knowledge
from dimension.estimation.forecasting.outlook import YEAR, Outlook, fit_outlook
from dimension.estimation.forecasting.regression import EffectsFit, fit_effects
from dimension.readers.column import Flags, Floats, Integers
from dimension.readers.events import DatedEvent

START, LEVEL, GROWTH, SEASON, CLOSED = "recent_level", "long_run_level", "growth", "season", "closed_days"
TODAY, OWN_TOTALS = "today", "own_totals"
SHORTEST_MONTH = 28
_FULL_WEIGHT = 2.5  # in standard deviations
_EFFECTS_VARY, _PRIOR_TIMES = 0.25, 3.0
"""An effect differs from one time to the next by about this share of itself, which weighs as so many times."""
_PRESENT_DAYS = 28


@dataclass(frozen=True)
class Periods:
    """Each period runs from its place in `first` to before its place in `end`, among the days."""

    first: Integers
    end: Integers

    def sums(self, values: Floats) -> Floats:
        running = np.concatenate((np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)))
        return np.asarray(running[self.end] - running[self.first])

    def means(self, values: Floats, weights: Floats) -> Floats:
        return np.asarray((self.sums((values.T * weights).T).T / np.maximum(self.sums(weights), 1e-12)).T)


@dataclass(frozen=True)
class LongRange:
    """Each array has a logarithm for every day, past and coming."""

    pattern: Floats
    """Of the weekday, the day of the month and the rush after a closure."""
    effects: Mapping[str, Floats]
    """By part: the season, holidays, the year's end and events."""
    given: Floats
    """The share of the events' effect that the planner stated."""
    growth: Floats
    doubt: Floats
    """The variance that the effects other than the season add."""
    outlook: Outlook
    now: int
    """The place of the first coming day."""
    last_day: int
    seen: Integers
    """The past days that were fitted."""
    learned: Sequence[DatedEvent]
    stated: Sequence[DatedEvent]
    """The events whose effect was learned, and those whose factor was known."""

    @property
    def offset(self) -> Floats:
        return np.asarray(sum(self.effects.values()))

    def by_period(self, periods: Periods, weights: Floats) -> "LongRange":
        """Make the days of each period add up as they did in the fit.

        There a period has the mean logarithm of its days' effects, and the level and the season of its middle.
        """
        is_open = weights + 1e-6
        places = np.arange(len(weights), dtype=float)
        which = np.maximum(np.searchsorted(periods.first, places, side="right") - 1, 0)

        def of_period(values: Floats) -> Floats:
            return periods.means(values, is_open)[which]

        def at_middle(values: Floats) -> Floats:
            return np.interp(of_period(places), places, values)

        def adding_up(values: Floats) -> Floats:
            return values + of_period(values) - np.log(of_period(np.exp(values)))

        effects = {name: adding_up(self.effects[name]) for name in (HOLIDAYS, YEAR_END)}
        effects[EVENTS] = adding_up(self.effects[EVENTS] - self.given) + self.given
        effects[SEASON] = self.effects[SEASON] - self.outlook.season + at_middle(self.outlook.season)
        outlook = replace(
            self.outlook, level=at_middle(self.outlook.level), variance=at_middle(self.outlook.variance)
        )
        return replace(
            self,
            pattern=of_period(self.pattern),
            effects={**self.effects, **effects},
            doubt=of_period(self.doubt),
            outlook=outlook,
        )

    def stages(self, start: Floats, level: Floats, growth: Floats, is_open: Flags) -> pd.DataFrame:
        """Return the coming days' calls as each part joins in turn. The last column is the forecast.

        `start` has the calls of ordinary days at the present level, without the season. The level then changes by
        `level` and `growth`.
        """
        present = self.effects[SEASON][: self.now][-_PRESENT_DAYS:].mean()
        moves = {START: np.full(len(start), present), LEVEL: level, GROWTH: growth}
        moves |= {name: own[self.now :] - present * (name == SEASON) for name, own in self.effects.items()}
        calls = pd.DataFrame(moves).cumsum(axis=1).transform(np.exp).mul(start, axis=0)
        return calls.assign(**{CLOSED: calls[EVENTS] * is_open})


def _usual_week(days: Integers, calls: Floats, is_daily: bool) -> Floats:
    if not is_daily:
        return np.zeros(7)
    own = (calls[weekdays(days) == weekday][-52:] for weekday in range(7))
    return np.array([np.log(np.median(some) + 0.5) if len(some) else np.nan for some in own])


def _variation(effects: Floats, fitted: EffectsFit) -> float:
    """Return the variance of an effect from one time to the next, over its square."""
    clear = np.abs(effects) > fitted.spread
    prior = _PRIOR_TIMES * float(np.mean(effects[clear] ** 2)) if clear.any() else 1.0
    excess = max(float((fitted.residuals**2 - fitted.spread**2)[clear].sum()), 0)
    return min((excess + prior * _EFFECTS_VARY**2) / (float((effects[clear] ** 2).sum()) + prior), 1)


def long_range(
    periods: Periods, calls: Floats, weights: Floats, types: DayTypes, now: int, known: Knowledge
) -> LongRange:
    """Fit the `calls` of past periods. `weights` are the days' shares in them, and `now` is the first coming place."""
    days, lengths = types.days, periods.end - periods.first
    seen = np.concatenate([days[first:end] for first, end in zip(periods.first, periods.end, strict=True)])
    (learned, stated), shape = known.sorted_events(seen), known.shape_on(days)
    given = sum((np.log(own.factor or 1) * own.covers(days) for own in stated), np.zeros(len(days)))
    exposure = periods.sums(weights * np.exp(given + shape))
    is_daily, last_day = bool((lengths == 1).all()), int(days[now - 1])
    week = _usual_week(days[periods.first], calls, is_daily)
    columns = design(types, last_day, week, known.holidays, learned)
    if lengths.min() >= SHORTEST_MONTH:  # In monthly totals these cannot be told from the season.
        columns.features[:, np.isin(columns.parts, (HOLIDAYS, YEAR_END))] = 0
    times = periods.means((days - last_day).astype(float), weights)
    padded, features = calls + 0.5, periods.means(columns.features, weights)
    # A week's or a month's total says nothing of the days within it, unless their number differs.
    features[:, (columns.parts == PATTERN) & (np.ptp(features, axis=0) < 1e-9)] = 0
    smooth = np.exp(np.convolve(np.pad(np.log(padded), 3, "edge"), np.ones(7) / 7, "valid"))
    chance = 1 / np.sqrt(smooth * np.maximum(padded, np.minimum(smooth, 10)))
    fitted = fit_effects(
        np.log(padded / exposure),
        chance,
        np.diff(times) / np.median(lengths),
        features,
        columns.groups,
        columns.sizes,
    )

    def part(name: str) -> Floats:
        return np.asarray(columns.features @ (fitted.effects * (columns.parts == name)))

    # An odd day counts toward its week's level only so far. A run of them is a change, and counts in full.
    odd = fitted.residuals - pd.Series(fitted.residuals).rolling(7, 1, center=True).median().to_numpy()
    reach = _FULL_WEIGHT * fitted.spread
    tamed = calls * np.exp(np.clip(odd, -reach, reach) - odd) if is_daily else calls
    due = exposure * np.exp(features @ fitted.effects)
    weeks = np.unique((now - periods.end) // 7, return_inverse=True)[1]
    weeks = weeks.max() - weeks
    came, expected, middle, counts = (np.bincount(weeks, own) for own in (tamed, due, due * times, None))
    short = np.mean(fitted.spread**2) * np.maximum(1 / counts - 1 / np.median(counts), 0)
    outlook = fit_outlook(
        middle / expected,
        np.log((came + 0.5) / expected),
        1 / (came + 0.5) + short,
        (days - last_day).astype(float),
        seasonal=known.shape is None,
    )
    if step := outlook.young_step:
        after = weeks >= np.searchsorted(middle / expected, step[0])
        outlook = replace(outlook, young_step=(float(days[periods.first[after][0]] - last_day), step[1]))
    effects = {name: part(name) for name in (HOLIDAYS, YEAR_END, EVENTS)}
    effects[EVENTS] = effects[EVENTS] + given
    special = columns.features * (columns.parts != PATTERN)
    doubt = (special @ fitted.covariance * special).sum(axis=1)
    for own in (effects[HOLIDAYS] + effects[YEAR_END], effects[EVENTS]):
        doubt += _variation(periods.means(own, weights), fitted) * own**2
    ahead = np.maximum(days - last_day, 0) / YEAR
    growth = outlook.growth if known.growth is None else np.log1p(known.growth) * ahead
    return LongRange(
        part(PATTERN),
        {SEASON: outlook.season + shape, **effects},
        given,
        growth,
        doubt,
        outlook,
        now,
        last_day,
        seen,
        learned,
        stated,
    )
