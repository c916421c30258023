"""From users' tables and call logs to demand and fitted parameters.

The readers need pandas, so they are imported when they are first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dimension.traffic.options import FIT_OPTIONS, INTERVAL_OPTIONS

if TYPE_CHECKING:
    from dimension.traffic.intervals import Intervals, read_intervals
    from dimension.traffic.table import Table, read_table

__all__ = ["FIT_OPTIONS", "INTERVAL_OPTIONS", "Intervals", "Table", "read_intervals", "read_table"]

_HOMES = {"Intervals": "intervals", "read_intervals": "intervals", "Table": "table", "read_table": "table"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
