"""Read a call log of any known format."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from dimension.errors import InputError
from dimension.readers import plausibility
from dimension.readers.column import Damage
from dimension.readers.files.damage import most_damaged
from dimension.readers.files.load import read_table
from dimension.readers.files.table import DataTable
from dimension.readers.formats.catalog import ADAPTERS, begin_reading, with_headings
from dimension.readers.intervals import timeline
from dimension.readers.intervals.reader import open_intervals
from dimension.readers.logs.calls import CallLog
from dimension.readers.logs.generic import LogReader
from dimension.readers.logs.roles import LOG_WORDS
from dimension.readers.options import Options, TableSource


def read_log(source: TableSource, options: Options) -> CallLog:
    """Return the calls in a file or DataFrame, in order of arrival, with the rows that were left out."""
    return calls_in(open_log(source, options))


def open_log(source: TableSource, options: Options) -> DataTable:
    loaders = [own.load for own in ADAPTERS.values() if own.load]
    return read_table(source, options, LOG_WORDS, loaders, tidy=with_headings)


def is_report(source: TableSource, options: Options) -> bool:
    """Tell whether a table that is no readable log counts calls by interval. `options` are for intervals."""
    try:
        reading = begin_reading(open_intervals(source, options, {}), "intervals")
    except InputError:
        return False
    if not (reading.format.key or plausibility.count_columns(reading.table)):
        return False
    with suppress(InputError):
        return not ((starts := timeline.read_starts(reading)) and timeline.is_ragged(starts[0]))
    return True


def calls_in(table: DataTable) -> CallLog:
    damage = Damage(most_damaged(len(table.frame)))
    if table.short_rows:
        table = table.keep(~np.isin(table.row_numbers, list(table.short_rows)))
    reading = begin_reading(replace(table, private=True, damage=damage), "calls")
    adapter = ADAPTERS.get(reading.format.key)
    log = adapter.read_calls(reading) if adapter else LogReader.read(reading)
    plausibility.refuse_intervals(table, log.calls)
    return replace(log, warnings=(*log.warnings, *plausibility.of_log(table, log.calls)))
