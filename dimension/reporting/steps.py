"""Prepare values by interval to be drawn as steps."""

import numpy as np
import pandas as pd

_NIGHT = pd.Timedelta(hours=3)


def stepped(by_start: pd.DataFrame, hours: "pd.Series[float]") -> pd.DataFrame:
    """Each step ends with its interval, so that nights and gaps stay empty. `hours` are by start too."""
    length = pd.to_timedelta((hours * 3600).round(), unit="s")[by_start.index]
    # A run of hours with nobody at work is a night, whether or not the table lists them.
    idle = ~by_start.fillna(0).any(axis=1)
    night = (
        idle & (length.where(idle).groupby((~idle).cumsum()).transform("sum") >= _NIGHT) & (not idle.all())
    )
    by_start, length = by_start[~night], length[~night]
    ends = by_start.set_axis(by_start.index + pd.TimedeltaIndex(length))
    ends = ends[~ends.index.isin(by_start.index)]
    breaks = (ends * np.nan).set_axis(ends.index + pd.Timedelta(seconds=1))
    return pd.concat([by_start, ends, breaks]).sort_index()
