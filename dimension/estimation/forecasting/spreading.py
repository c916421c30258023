"""Fit a finished forecast to the opening hours: spread its days over intervals, or keep the intervals that are open."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension.errors import InputError, few
from dimension.estimation.forecasting.forecast import Forecast
from dimension.estimation.forecasting.grid import weekdays
from dimension.estimation.forecasting.table import with_limits
from dimension.models.units import DAY, WEEK
from dimension.readers.clock import DAY_NAMES, on_clock
from dimension.readers.column import Flags, Floats
from dimension.readers.opening_hours import OpeningHours
from dimension.readers.options import TableSource
from dimension.readers.profile import read_profile

_OWN_ERROR, _TYPICAL_ERROR = 0.1, 0.3
"""An interval's error given its day, which totals cannot show: with the user's profile, and with a made-up one."""


@dataclass(frozen=True)
class Spread:
    """This holds a week's open intervals, in seconds from the start of Monday, and the weight of each."""

    starts: Floats
    lengths: Floats
    weights: Floats
    error: float
    warnings: tuple[str, ...]

    @property
    def by_weekday(self) -> Floats:
        """Return each weekday's share of a week's calls."""
        return np.asarray(np.bincount((self.starts // DAY).astype(int), self.weights, 7) / self.weights.sum())

    def of(self, days: pd.DataFrame) -> pd.DataFrame:
        """Turn a queue's daily rows into intervals. A day that is closed has none."""
        weekday, clock = np.divmod(self.starts, DAY)
        shares = self.weights / self.weights.sum() / self.by_weekday[weekday.astype(int)]
        week = pd.DataFrame({"weekday": weekday, "clock": clock, "length": self.lengths, "share": shares})
        rows = days.assign(weekday=(days["start"] // DAY + 3) % 7).merge(week, on="weekday")
        rows = rows.assign(
            start=rows["start"] // DAY * DAY + rows["clock"],
            interval_minutes=rows["length"] / 60,
            calls=rows["calls"] * rows["share"],
            interval_error=self.error,
        )
        return with_limits(rows[days.columns].sort_values("start", ignore_index=True))


def read_spread(hours: OpeningHours, source: "TableSource | None", step: float | None) -> Spread:
    """`source` is the profile, and `step` the intervals' length if the user gives one."""
    if step and (DAY % step or step % 60):
        raise InputError(
            "--interval must be whole minutes that divide a day, such as 30min.", field="interval"
        )
    profile = read_profile(source, hours)
    starts, lengths = hours.intervals(step or profile.step)
    weights = profile.weights(starts, lengths)
    is_flat = isinstance(source, str) and source.lower() == "flat"
    name, is_made_up = (
        "a flat" if is_flat else "your" if profile.own else "a typical",
        is_flat or not profile.own,
    )
    error = _TYPICAL_ERROR if is_made_up else _OWN_ERROR
    said = (
        f"The days are spread over the opening hours by {name} profile. "
        f"Totals cannot show an interval's error, so it is taken to be {error:.0%}"
    )
    said += "; --profile FILE takes your own calls by time of day." if is_made_up else "."
    return Spread(
        starts[weights > 0], lengths[weights > 0], weights[weights > 0], error, (said, *profile.warnings)
    )


def _overlaps(starts: Floats, lengths: Floats, spans: Floats) -> Flags:
    """Mark the intervals that share any time with `spans`, which are in order and apart."""
    following = np.searchsorted(spans[:, 1], starts, side="right")
    return np.asarray(np.r_[spans[:, 0], np.inf][following] < starts + lengths)


def _in_week(rows: pd.DataFrame) -> tuple[Floats, Floats]:
    return (rows["start"].to_numpy() + 3 * DAY) % WEEK, 60 * rows["interval_minutes"].to_numpy()


def _mismatches(made: Forecast, rows: pd.DataFrame, kept: pd.DataFrame, hours: OpeningHours) -> list[str]:
    """Note the calls that the opening hours shut out, and the open times for which the history has none."""
    warnings = []
    if (share := 1 - kept["calls"].sum() / rows["calls"].sum()) > 1e-9:
        lost = (
            rows["calls"]
            .groupby(rows["start"] // DAY)
            .sum()
            .sub(kept["calls"].groupby(kept["start"] // DAY).sum(), fill_value=0)
        )
        names = np.array(DAY_NAMES)[np.unique(weekdays(lost.index[lost > 1e-6].to_numpy(np.int64)))]
        warnings.append(
            f"The history has calls while --open is closed, on {', '.join(names)}. They are {share:.1%} of the "
            "forecast, and are left out: widen --open if they are answered, or will come at another time."
        )
    starts, lengths = hours.intervals(DAY / 48)
    begins, own = _in_week(kept)
    minutes = np.zeros(int(WEEK // 60) + 1)
    np.add.at(minutes, (begins // 60).astype(int), 1)
    np.add.at(minutes, (np.minimum(begins + own, WEEK) // 60).astype(int), -1)
    is_due = np.isin(starts // DAY, weekdays(np.setdiff1d(made.days, made.closed)))
    if len(empty := starts[is_due & (minutes.cumsum()[((starts + lengths / 2) // 60).astype(int)] == 0)]):
        firsts = empty[np.diff(empty // DAY, prepend=-1) > 0]
        times = few((f"{DAY_NAMES[int(start // DAY)]} {on_clock(start % DAY)}" for start in firsts), 7)
        warnings.append(
            f"Some hours of --open have no calls in the history, and so no forecast, from {times}."
        )
    return warnings


def within_hours(
    made: Forecast, hours: OpeningHours, profile: "TableSource | None", step: float | None
) -> Forecast:
    """Spread each queue's daily rows over intervals of `step`. Of rows that are intervals, keep the open ones."""
    daily = [
        name
        for name, own in made.queues.items()
        if own.tested.actual.shape[1] == 1 or (own.rows["interval_minutes"] >= DAY / 60).any()
    ]
    if profile is not None and not daily:
        raise InputError(
            "--profile spreads daily totals, but this forecast has none: leave it out.", field="profile"
        )
    spread = read_spread(hours, profile, step) if daily else None
    queues = {}
    for name, queue in made.queues.items():
        if spread and name in daily:
            queues[name] = replace(queue, rows=spread.of(queue.rows), errors=(queue.errors[0], spread.error))
        else:
            queues[name] = queue.with_rows(
                queue.rows[_overlaps(*_in_week(queue.rows), np.array(hours.spans))]
            )
    rows, kept = (pd.concat(queue.rows for queue in each.values()) for each in (made.queues, queues))
    warnings = list(spread.warnings) if spread else []
    warnings += _mismatches(made, rows, kept, hours) if len(rows) else []
    warnings = warnings or ["--open changes nothing, as the forecast has no calls outside those hours."]
    return replace(made, queues=queues, warnings=(*made.warnings, *warnings))
