"""Find what a history allows the later steps: how far to forecast, its open days, and today's calls so far."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dimension.errors import DimensionError
from dimension.estimation.forecasting.calendar import date_of
from dimension.estimation.forecasting.grid import own_step, weekdays
from dimension.estimation.forecasting.history import read_history
from dimension.estimation.forecasting.partial import cut_short
from dimension.estimation.forecasting.periods import period_edges
from dimension.estimation.forecasting.strays import without_mistyped_dates
from dimension.models.units import DAY
from dimension.readers.clock import DAY_NAMES
from dimension.readers.headings import rank
from dimension.readers.intervals.reader import intervals_in, open_intervals
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS

_TYPICAL_HOURS = "08:00-20:00"


def _next(days: int) -> dict[str, str]:
    name = "week" if days == 7 else "month" if 28 <= days <= 31 else f"{days} days"
    return {"label": f"The next {name}", "days": str(days)}


def outlook(files: list[str], options: Mapping[str, str]) -> dict[str, Any]:
    """Return the choices of “How far ahead” with their days, and the values that suit the history, by form."""
    try:
        history = read_history(files, {k: v for k, v in options.items() if k != "interval"}, periods=True)
        history = without_mistyped_dates(history, today=False)
    except DimensionError:
        # The forecast itself says what is wrong, if it is asked for.
        return {}
    first, step = pd.Timestamp(date_of(history.last_day + 1)), own_step(history.rows)
    near, year = 7, (first + pd.DateOffset(years=1) - first).days
    horizons, suggested = dict[str, dict[str, str]](), {}
    if history.by_period:
        # Both end with a whole period.
        ends = period_edges(history, year)[1:] - history.last_day - 1
        near, year = int(ends[0]), int(ends[np.abs(ends - year).argmin()])
        suggested["staff"] = {"open": f"Mon-Fri {_TYPICAL_HOURS}"}
    elif step < DAY:
        horizons["today"] = {}
        if cut_short(history):
            suggested["forecast"] = {"wanted": "on", "horizon": "today"}
    else:
        # A plan refuses calls on a closed day.
        days = np.unique(
            weekdays((history.rows["start"][history.rows["calls"] > 0] // DAY).to_numpy(np.int64))
        )
        names = [DAY_NAMES[day] for day in days]
        span = f"{names[0]}-{names[-1]}" if np.ptp(days) + 1 == len(days) > 1 else ",".join(names)
        suggested["staff"] = {"open": f"{span} {_TYPICAL_HOURS}"}
    return {"horizons": horizons | {"next": _next(near), "year": {"days": str(year)}}, "suggested": suggested}


def as_corrected(files: list[str], options: Mapping[str, str]) -> bytes:
    """Return a table's last days under plain headings, since `so_far` is read without the user's corrections."""
    table = open_intervals(files, options, {})
    read = intervals_in(table, {}, ("start", "length"))
    assert read.start is not None and read.length is not None
    start = read.start.dt.tz_localize(None).reset_index(drop=True)
    columns = {"start": start, "interval_minutes": read.length / 60, "handle_time_seconds": read.handle_time}
    columns |= {name: getattr(read, name) for name in ("queue", "calls", "abandoned", "blocked", "staff")}
    # The service level is among the columns that a history has no use for.
    traffic = [words for role, words in INTERVAL_WORDS.items() if role not in ("service_level", "asa")]
    outcomes = {found.name for found in read.outcomes.values()}
    for name in map(str, read.table):
        if name in outcomes or not (
            table.roles.get(name) or any(rank(name, own) is not None for own in traffic)
        ):
            columns.setdefault(name, read.table[name].to_numpy())
    rows = pd.DataFrame({name: own for name, own in columns.items() if own is not None})
    return rows[start >= start[rows["calls"] > 0].max().normalize()].to_csv(index=False).encode()
