"""Read a call log of any known format."""

from dataclasses import replace

import numpy as np

from dimension.readers import plausibility
from dimension.readers.column import Damage
from dimension.readers.files.damage import most_damaged
from dimension.readers.files.load import read_table
from dimension.readers.formats.catalog import LOG_FORMATS, format_of, with_headings
from dimension.readers.formats.log_format import LogFormat
from dimension.readers.logs.calls import CallLog
from dimension.readers.logs.generic import LogReader
from dimension.readers.logs.roles import LOG_WORDS
from dimension.readers.options import Options, TableSource
from dimension.readers.reading import Reading


def read_log(source: TableSource, options: Options) -> CallLog:
    """Return the calls in a file or DataFrame, in order of arrival, with the rows that were left out."""
    table = read_table(source, options, LOG_WORDS, [known.load for known in LOG_FORMATS if known.load])
    damage = Damage(most_damaged(len(table.frame)))
    if table.short_rows:
        table = table.keep(~np.isin(table.row_numbers, list(table.short_rows)))
    table = with_headings(replace(table, private=True, damage=damage), LOG_FORMATS)
    reading = Reading(table, format_of(table, LOG_FORMATS))
    if reading.format.signature and reading.format.name not in " ".join(table.notes):
        reading.note(f"The layout is that of {reading.format.name}.")
    log = (
        reading.format.read_calls(reading)
        if isinstance(reading.format, LogFormat)
        else LogReader.read(reading)
    )
    plausibility.refuse_intervals(table, log.calls)
    return replace(log, warnings=(*log.warnings, *plausibility.of_log(log.calls)))
