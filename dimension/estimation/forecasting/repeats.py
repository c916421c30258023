"""Make one row of the rows that share a start: parts of the calls are added up, and copies count once."""

import numpy as np
import pandas as pd

from dimension.models.units import DAY, HOUR
from dimension.readers.column import Flags

_AROUND = 25
"""The shared starts that tell copies from parts, since two parts may be equal by chance."""
_PROOF = 12.0  # in log odds
_TOO_ALIKE = 0.15
"""The squared difference of two counts over their sum, which by chance alone is one on average."""
_KEYS = ["queue", "length", "start"]


def _copies(starts: pd.DataFrame) -> "pd.Series[float]":
    """Return how often the stretch around each start was copied. Rows of no calls are alike in any case."""
    telling = starts[(starts["size"] > 1) & (starts["calls"] > 0)]
    alike = telling["alike"]
    around = alike.groupby(["queue", "length"]).transform(
        lambda own: own.rolling(_AROUND, center=True, min_periods=1).quantile(0.3, interpolation="lower")
    )
    # Two parts of n calls are equal with a chance of about 1 / sqrt(2 pi n), so a short run can be proof too.
    runs = (alike.gt(1) != alike.gt(1).shift()).cumsum()
    odds = telling["calls"].mul(2 * np.pi).clip(lower=1).map(np.log).groupby(runs).transform("sum") / 2
    proven = alike.groupby(runs).transform("min").where(odds > _PROOF, 1)
    return around.clip(lower=proven).reindex(starts.index).fillna(starts["alike"])


def _revised(rows: pd.DataFrame, starts: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the stretches of pairs that differ far less than two counts would by chance, as a later export does."""
    groups = rows.groupby(_KEYS)
    is_pair = (starts["size"] == 2) & (starts["calls"] > 0) & (groups["label"].nunique() == 1)
    scores = ((groups["calls"].max() - groups["calls"].min()) ** 2 / starts["calls"])[is_pair]
    around = scores.groupby(["queue", "length"]).transform(
        lambda own: own.rolling(_AROUND, center=True).mean().bfill().ffill()
    )
    return (around < _TOO_ALIKE).reindex(starts.index, fill_value=False)


def _comes_twice(starts: pd.DataFrame) -> Flags:
    """Mark the small hours of a weekend that have twice the rows of the hours beside them, as the clocks went back."""
    queue, length, start = (starts.index.get_level_values(key).to_numpy() for key in _KEYS)
    before, after = (
        starts["size"].reindex(pd.MultiIndex.from_arrays([queue, length, start + shift])).to_numpy()
        for shift in (-HOUR, HOUR)
    )
    at_night = (start % DAY < 4 * HOUR) & ((start // DAY + 3) % 7 >= 5)
    return np.asarray((starts["size"].to_numpy() == 2 * np.fmax(before, after)) & at_night)


def one_row_a_start(rows: pd.DataFrame, labels: "pd.Series[int]") -> tuple[pd.DataFrame, str]:
    """Return the rows, and what was done in words. Rows with different `labels` are never copies."""
    rows = rows.assign(work=(rows["timed"] * rows["handle_time"]).fillna(0.0), label=labels)
    amounts = ["calls", "failed", "timed", "work"]
    groups = rows.groupby(_KEYS)
    starts = groups[amounts].sum().assign(size=groups.size(), row=groups["row"].min())
    alike = rows.groupby([*_KEYS, *amounts, "label"]).size()
    firsts = np.flatnonzero(~alike.reset_index().duplicated(_KEYS))
    starts["alike"] = np.gcd.reduceat(alike.to_numpy(), firsts)
    copies, twice = _copies(starts), _comes_twice(starts)
    copies = copies.mask(_revised(rows, starts) & (copies == 1), 2)
    copies = copies.where((starts["size"] % copies == 0) & ~(twice & (starts["size"] == 2)), 1)
    starts[amounts] = starts[amounts].div(copies * (1 + twice), axis=0)
    # Among copies, a row that differs is a correction, such as of an interval that had not ended.
    revised = (copies > starts["alike"]) & (copies == starts["size"])
    starts.loc[revised, amounts] = groups[amounts].last()[revised]
    shared = (starts["size"] > 1) & (starts["calls"] > 0) & ~twice
    copied, added = (int((shared & flags).sum()) for flags in (copies > 1, starts["size"] > copies))
    said = "Such rows are added up" if added else "Such rows are copies, so each start counts once"
    if added and copied:
        said += f", except for the copies at {copied:,} starts, which count once"
    if twice.any():
        said += " (the hour in which the clocks go back is halved)"
    merged = starts.assign(handle_time=starts["work"] / starts["timed"]).reset_index()
    return merged.sort_values("row", ignore_index=True)[rows.columns.drop(["work", "label"])], said
