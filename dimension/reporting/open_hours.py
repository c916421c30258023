"""Lay out several days on a chart's axis with their closed hours cut out, and each day's name under its middle."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axis import Axis
from numpy.typing import NDArray

from dimension.readers.undated import day_in_words, has_date

Days = NDArray[np.float64]
"""Moments, in Matplotlib's days."""
_CLOSED, _GAP = 2.5 / 24, 0.75 / 24


class OpenHours:
    def __init__(self, moments: Days) -> None:
        self.moments = np.unique(moments)
        steps = np.diff(self.moments, prepend=self.moments[0])
        usual = np.median(steps[steps > 1e-4]) if (steps > 1e-4).any() else 0.0
        closed = steps > max(_CLOSED, 2 * usual)
        # The end of the last interval and the break after it may fall just past midnight.
        ends = np.append(closed[1:] | (steps[1:] < 1e-4), True)
        self.dates = np.floor(self.moments - 2e-4 * ends)
        self.days: list[float] = np.unique(self.dates).tolist()
        self.shown = self.moments[0] + np.cumsum(np.where(closed & (len(self.days) > 1), _GAP, steps))

    def places(self, moments: Days) -> Days:
        return np.asarray(np.interp(moments, self.moments, self.shown))

    def dress(self, axis: Axis, bins: int) -> None:
        calendar: Any = dates
        spans = np.array([self.shown[self.dates == day][[0, -1]] for day in self.days])
        moments = [calendar.num2date(day) for day in self.days]
        names = [f"{day:%a}\n{day.day} {day:%b}" if has_date(day) else day_in_words(day) for day in moments]
        # Days differ in width, so a day is named only where its name has room in small type.
        middles, room, kept = spans.mean(axis=1), 0.95 * np.ptp(self.shown) / (2 * bins - 1), [0]
        for k, middle in enumerate(middles[1:], 1):
            kept += [k] if middle - middles[kept[-1]] >= room else []
        size = 8 if bins < 6 or (np.diff(middles[kept]) < 1.4 * room).any() else 10
        axis.set_ticks(middles[kept], [names[k] for k in kept], fontsize=size)
        axis.set_ticks((spans[1:, 0] + spans[:-1, 1]) / 2, minor=True)
        axis.set_tick_params(which="major", length=0)
        axis.set_label_text("")
        axis.grid(False)
        axis.grid(True, which="minor")
