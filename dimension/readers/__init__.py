"""Turn users' files into clean tables. Nothing here estimates anything.

A file passes through these in turn:

files/      bytes to a table: text or workbook, its header, and the rows that are data
values/     a column's cells to numbers, durations, dates and times
formats/    one adapter a vendor or data set, chosen by the headings
intervals/  a table to `Intervals`, for `plan`
logs/       a table to a `CallLog`, for `fit`; `log.read_log` is the entry

The readers need pandas, so they are imported when they are first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dimension.readers.options import FIT_OPTIONS, INTERVAL_OPTIONS, FitOptions, IntervalOptions, TableSource

if TYPE_CHECKING:
    from dimension.readers.intervals.reader import read_intervals
    from dimension.readers.intervals.table import Intervals

__all__ = [
    "FIT_OPTIONS", "INTERVAL_OPTIONS", "FitOptions", "IntervalOptions", "Intervals", "TableSource", "read_intervals",
]  # fmt: skip


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.intervals.reader"), name)
