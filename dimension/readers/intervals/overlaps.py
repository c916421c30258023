"""Put the intervals of several files in order of time, and count those that two files share once."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.errors import brief, few
from dimension.readers.column import Flags, Floats, Integers, Labels, rows_in_words
from dimension.readers.files.several import counted_once
from dimension.readers.files.table import DataTable
from dimension.readers.intervals.calendar import is_month
from dimension.readers.intervals.queues import JOINER
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS
from dimension.readers.reading import Reading
from dimension.readers.undated import weekday_named
from dimension.readers.values.stamps import Stamps
from dimension.sources import FILE_ROWS, file_names


def _counted_rows(files: Integers, moments: Floats, queue: Labels | None) -> Integers:
    """Return, for each row, the one that counts for its queue and start: that of the file that reaches furthest.

    The export that was made first may have caught its last interval unfinished.
    """
    queues = 0 if queue is None else pd.factorize(queue)[0]
    rows = pd.DataFrame({"queue": queues, "moment": moments, "file": files, "row": np.arange(len(files))})
    rows["turn"] = rows.groupby(["file", "queue", "moment"]).cumcount()
    rows["reach"] = rows.groupby("file")["moment"].transform("max")
    ordered = rows.sort_values("reach", kind="stable")
    return (
        ordered.groupby(["queue", "moment", "turn"])["row"].transform("last").sort_index().to_numpy(np.int64)
    )


def _figures(table: DataTable, rows: Integers) -> Labels:
    """Return the rows' traffic as text, or else all their numbers."""
    names = [
        name
        for role in ("calls", "handled", "erlangs")
        for name in table.candidates(role, INTERVAL_WORDS[role])
    ]
    names = names or [name for name in table.names if table.kind(name) == "number"]
    texts = [table.column(name).of_rows(rows).labels() for name in names]
    return np.array(texts, dtype=object).reshape(len(names), len(rows))


def _differing(table: DataTable, counted: Integers) -> tuple[Flags, Flags]:
    """Mark the rows that are left out and hold any traffic, and those of them whose figures differ."""
    rows = np.flatnonzero(counted != np.arange(len(counted)))
    left, kept = _figures(table, rows), _figures(table, counted[rows])
    busy, differs = np.zeros((2, len(counted)), dtype=bool)
    busy[rows] = ~(np.isin(left, ("", "0")) & np.isin(kept, ("", "0"))).all(axis=0)
    differs[rows] = (left != kept).any(axis=0)
    return busy, differs & busy


def _sites(table: DataTable) -> tuple[Labels, bool]:
    """Name each file's site by its name without any date, and say whether those names tell any two apart."""
    stems = [name.rpartition(".")[0] or name for name in file_names(table.paths)]
    bare = [" ".join(word for word in re.findall(r"[^\W\d_]+", stem) if not is_month(word)) for stem in stems]
    used = {bare[file - 1] for file in pd.unique(table.row_numbers // FILE_ROWS)}
    are_named = all(used) and len(used) > 1
    return np.array(bare if are_named else stems, dtype=object), are_named


def may_overlap(reading: Reading, starts: Stamps) -> bool:
    """Without dates, the same time in two files is the same interval unless something names their weekdays."""
    table = reading.table
    words = [word for path in table.paths for word in re.findall(r"[^\W\d_]{3,}", path.stem)]
    names_days = table.matching(INTERVAL_WORDS["weekday"]) or any(
        weekday_named(word) is not None for word in words
    )
    return len(table.paths) > 1 and (starts.has_dates or (starts.has_times and not names_days))


def in_order_once(reading: Reading, moments: Floats, queue: Labels | None) -> tuple[Integers, Labels | None]:
    """Return the rows to keep, in order, and every row's queue. Files that differ throughout are sites."""
    table = reading.table
    files = table.row_numbers // FILE_ROWS
    counted = _counted_rows(files, moments, queue)
    busy, differs = _differing(table, counted)
    sites, are_named = _sites(table)
    is_wide = 3 * (counted != np.arange(len(files))).sum() > len(files) or (are_named and differs.sum() > 3)
    if is_wide and 2 * differs.sum() > busy.sum() and table.options.get("queue_column", "").lower() != "none":
        own = sites[files - 1]
        reading.placing.add("file")
        reading.table = table = (
            replace(table, frame=table.frame.assign(file=own)) if "file" not in table.names else table
        )
        reading.warn(
            f"The files have different figures for the same times, so they are taken as sites with their own agents: "
            f"{few(map(brief, pd.unique(sites)), 3)}. If one replaces another, the demand counts twice: leave it out."
        )
        queue = own if queue is None else queue + JOINER + own
        counted = _counted_rows(files, moments, queue)
        _, differs = _differing(table, counted)
    if (repeats := counted != np.arange(len(files))).any():
        reading.warn(counted_once(table, repeats))
    if differs.any():
        reading.warn(
            f"The figures in {rows_in_words(table.row_numbers[differs])} differ from another file's for the same "
            "interval. Those of the file "
            "that reaches later are used: if the files are sites, add a column that names them."
        )
    firsts = pd.Series(moments).groupby(files).transform("min").to_numpy()
    order = np.lexsort((files, firsts))
    return order[~repeats[order]], queue
