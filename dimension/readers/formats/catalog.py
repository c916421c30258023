"""Load the known formats, and find which of them a table has."""

import tomllib
from dataclasses import replace
from functools import cache
from importlib.resources import files

from dimension.models.units import SECONDS
from dimension.readers.files.table import DataTable
from dimension.readers.formats import asterisk_cdr, asterisk_queue_log, freeswitch, technion
from dimension.readers.formats.base import Format
from dimension.readers.headings import Meaning, rank
from dimension.readers.reading import Reading

ADAPTERS = {
    "asterisk_queue_log": asterisk_queue_log.ADAPTER,
    "technion": technion.ADAPTER,
    "freeswitch": freeswitch.ADAPTER,
    "asterisk_cdr": asterisk_cdr.ADAPTER,
}


@cache
def formats() -> dict[str, Format]:
    layouts = tomllib.loads(files(__package__).joinpath("layouts.toml").read_text("utf-8"))
    found = {}
    for key, own in layouts.items():
        entry = layouts.get(own.pop("like", None), {}) | own
        unit = SECONDS.get(entry.get("duration_unit", ""))
        columns = {
            pattern: Meaning(**{**column, "unit": unit}, is_fraction=column.get("unit") == "fraction")
            for pattern, column in entry.get("columns", {}).items()
        }
        found[key] = Format(**entry | {"key": key, "duration_unit": unit, "columns": columns})
    return found


def with_headings(table: DataTable) -> DataTable:
    """Give a log that has no header the names of the format that its values fit."""
    if table.has_header:
        return table
    for key, adapter in ADAPTERS.items():
        if adapter.headings and (names := adapter.headings(table)):
            renamed = dict(zip(table.names, names, strict=False))
            options = {option: renamed.get(value, value) for option, value in table.options.items()}
            notes = (*table.notes, f"It has no header; its columns are those of {formats()[key].name}.")
            frame = table.frame.rename(columns=renamed)
            return replace(table, frame=frame, options=options, notes=notes, has_header=True)
    return table


def _fits(table: DataTable, known: Format) -> bool:
    recognizes = ADAPTERS[known.key].recognizes if known.key in ADAPTERS else None
    return any(
        all(any(rank(name, [pattern]) == 0 for name in table.names) for pattern in signature)
        for signature in known.signatures
    ) and (recognizes is None or recognizes(table))


def begin_reading(table: DataTable, rows: str) -> Reading:
    """Find the table's format among those whose `rows` are "intervals" or "calls", and what its columns mean."""
    known = next((own for own in formats().values() if own.rows == rows and _fits(table, own)), Format())
    meanings = {
        name: meaning
        for pattern, meaning in known.columns.items()
        for name in table.names
        if rank(name, [pattern]) == 0
    }
    is_told = not any(known.signatures) or known.name in " ".join(table.notes)
    notes = table.notes if is_told else (*table.notes, f"The layout is that of {known.name}.")
    return Reading(replace(table, meanings=meanings, notes=notes), known)
