"""List the known formats, and find which of them a table has."""

import re
from collections.abc import Sequence
from dataclasses import replace

from dimension.readers.files.table import DataTable
from dimension.readers.formats import (
    amazon,
    asterisk_cdr,
    asterisk_queue_log,
    avaya,
    freeswitch,
    genesys,
    gsm,
    technion,
    threecx,
)
from dimension.readers.formats.base import Format
from dimension.readers.headings import heading

INTERVAL_FORMATS = (amazon.CONNECT, genesys.WORKFORCE, genesys.VIEWS, avaya.CMS, gsm.COUNTERS)
LOG_FORMATS = (
    asterisk_queue_log.QUEUE_LOG,
    technion.ANONYMOUS_BANK,
    freeswitch.CDR,
    asterisk_cdr.CDR,
    threecx.CALL_LOG,
)


def with_headings(table: DataTable, formats: Sequence[Format]) -> DataTable:
    """Give a table that has no header the names of the format that its values fit."""
    if table.has_header:
        return table
    for known in formats:
        if known.headings and (names := known.headings(table)):
            renamed = dict(zip(table.names, names, strict=False))
            options = {key: renamed.get(value, value) for key, value in table.options.items()}
            notes = (*table.notes, f"It has no header; its columns are those of {known.name}.")
            return replace(
                table,
                frame=table.frame.rename(columns=renamed),
                options=options,
                notes=notes,
                has_header=True,
            )
    return table


def format_of(table: DataTable, formats: Sequence[Format]) -> Format:
    keys = [heading(name).key for name in table.names]
    for known in formats:
        has_headings = all(any(re.fullmatch(pattern, key) for key in keys) for pattern in known.signature)
        if has_headings and (known.recognizes is None or known.recognizes(table)):
            return known
    return Format()
