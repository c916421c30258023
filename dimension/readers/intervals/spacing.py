"""Tell each row's length from the starts of a long history, whose spacing may change and whose zeros may be absent."""

import numpy as np
import pandas as pd

from dimension.models.units import DAY
from dimension.readers.column import Flags, Floats, Integers

_SURE, _BUSY_WEIGHT = 20.0, 3.5
"""Absent rows seldom keep a longer spacing up for twenty steps, or for six between busy rows."""
_BUSY_CALLS, _LEAST_STEPS = 5, 3


def _of_queue(starts: Floats, busy: Flags) -> Floats:
    """Return the length of each of one queue's distinct starts, or NaN if it has too few to tell."""
    steps = np.diff(starts)
    lengths = np.full(len(starts), np.nan)
    sizes, counts = np.unique(steps, return_counts=True)
    for size in sizes[(counts >= _LEAST_STEPS) & (DAY % sizes == 0)]:
        fits, exact = steps % size == 0, steps == size
        runs = np.cumsum(~fits)
        weights = np.where(exact & busy[:-1] & busy[1:], _BUSY_WEIGHT, fits)
        shown = (np.bincount(runs, weights) >= _SURE) & (np.bincount(runs, exact) >= _LEAST_STEPS)
        lengths[:-1][fits & shown[runs]] = size
    # The night says nothing of a day's last row.
    days = starts // DAY
    lengths[(np.diff(days, append=np.inf) > 0) & (np.diff(days, prepend=-np.inf) == 0)] = np.nan
    lengths = pd.Series(lengths).ffill().bfill().to_numpy(copy=True)
    lengths[:-1] = np.where(lengths[:-1] % steps == 0, steps, lengths[:-1])
    return lengths


def changing_lengths(wall: Floats, queues: Integers, calls: Floats | None) -> Floats | None:
    """Return the longest spacing that the rows around each row keep to. Return None if the rows are days or longer."""
    starts = np.round(wall / 60) * 60
    rows = pd.DataFrame({"queue": queues, "start": starts, "busy": calls is None or calls >= _BUSY_CALLS})
    distinct = rows.groupby(["queue", "start"], as_index=False).max()
    shares_a_day = distinct.assign(start=distinct["start"] // DAY).duplicated(["queue", "start"]).any()
    if not shares_a_day and (calls is None or len(np.unique(starts % DAY)) < _LEAST_STEPS):
        return None
    lengths = np.concatenate(
        [_of_queue(own["start"].to_numpy(), own["busy"].to_numpy()) for _, own in distinct.groupby("queue")]
    )
    if np.isnan(lengths).all():
        # So few calls may come that hardly two rows are neighbors. Their starts still fall on the intervals' edges.
        is_sparse = len(distinct) >= _SURE and not distinct["busy"].to_numpy().any()
        edges = np.r_[starts - starts[0], DAY].astype(np.int64)
        return np.full(len(starts), float(np.gcd.reduce(edges))) if is_sparse else None
    lengths = np.where(np.isnan(lengths), pd.Series(lengths).mode().iloc[0], lengths)
    return lengths[rows.groupby(["queue", "start"]).ngroup().to_numpy()]
