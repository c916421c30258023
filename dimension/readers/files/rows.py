"""Tell rows of data from blanks, totals, captions, repeated headers and footers."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.readers.column import Column, Integers, is_null, rows_in_words, text_of
from dimension.readers.files.raw import HEAD_ROWS, NoRows
from dimension.readers.files.table import DataTable
from dimension.readers.headings import heading

TOTAL = (
    r"(?:(?:grand|sub|daily|overall|report)[ -]?)?"
    r"(?:totals?|totales?|totais|totaux|totaal|sum|summe|gesamt|summary|average)"
    r"(?::.*|\s+(?:for|of)\b.*|\s+\d+\s+(?:records?|rows?)|\s*\(.*\))?|[\d/.-]+ total"
)
_NOT_DATA = re.compile(
    rf"(?P<total>{TOTAL})|(?P<caption>[^\d:][^:]*:|#\s.*|```.*|[-=_]{{4,}})", re.IGNORECASE
)
_REMARK = re.compile(
    r"\b(page|rows|records|report|generated|exported|printed|source|confidential|copyright)\b|^\W",
    re.IGNORECASE,
)
NUMERIC = re.compile(r"[-+]?[\d.,:\s]*\d\s*[a-z%]{0,3}")
_DATA, _EMPTY, _TOTALS, _CAPTION, _HEADER, _FOOTER = range(6)
_WHY = {_EMPTY: "empty", _TOTALS: "totals", _CAPTION: "captions", _HEADER: "header again", _FOOTER: "footer"}


def filled_cells(row: Sequence[object]) -> list[str]:
    return [text for cell in row if not is_null(cell) and (text := text_of(cell))]


def _kinds_of_rows(frame: pd.DataFrame) -> Integers:
    """Judge each row by its first filled cell."""
    kinds = np.full(len(frame), _EMPTY)
    open_rows = np.arange(len(frame))
    for name in frame.columns:
        if not len(open_rows):
            break
        column = Column(name, heading(name), frame[name].iloc[open_rows], open_rows, "")
        found = np.array([_kind_of_cell(cell, name) for cell in column.distinct])[column.codes]
        if len(found) == len(frame) > 1 and (found != _EMPTY).all() and (found != _DATA).all():
            found[:] = _DATA  # a label that every row carries
        kinds[open_rows] = found
        open_rows = open_rows[found == _EMPTY]
    return kinds


def _kind_of_cell(cell: object, name: str) -> int:
    if not isinstance(cell, str):
        return _EMPTY if is_null(cell) else _DATA
    if cell[:1].isdigit() and cell[-1].isdigit():
        return _DATA
    text = cell.strip().lstrip("\ufeff")
    if not text:
        return _EMPTY
    if match := _NOT_DATA.fullmatch(text):
        return _TOTALS if match["total"] else _CAPTION
    return _HEADER if text == name else _DATA


def _mark_footer(frame: pd.DataFrame, kinds: Integers) -> None:
    """Mark the last rows that are remarks: words, in fewer cells than the first row fills, and no quantity."""
    data = np.flatnonzero(kinds == _DATA)
    usual = filled_cells(frame.iloc[data[0]].tolist()) if len(data) else []
    # Where rows start with a name, a lone name is a row whose values are missing.
    starts_with_digit = bool(usual) and usual[0][0].isdigit()
    for position in data[:0:-1][:HEAD_ROWS]:
        cells = filled_cells(frame.iloc[position].tolist())
        if len(cells) >= len(usual) or not cells or any(NUMERIC.fullmatch(cell) for cell in cells):
            return
        is_stray = not cells[0][0].isdigit() and (starts_with_digit or kinds[position - 1] != _DATA)
        if not (is_stray or _REMARK.search(cells[0])):
            return
        kinds[position] = _FOOTER


def data_rows(table: DataTable) -> DataTable:
    frame = table.frame
    kinds = _kinds_of_rows(frame)
    for position in np.flatnonzero(kinds == _HEADER):
        if not set(filled_cells(frame.iloc[position].tolist())) <= set(table.names):
            kinds[position] = _DATA
    _mark_footer(frame, kinds)
    if not (kinds == _DATA).any():
        raise NoRows(f"{table.source} has no rows of data: give a header and at least one row under it.")
    skipped = [
        f"{rows_in_words(table.row_numbers[kinds == kind])} ({why})"
        for kind, why in _WHY.items()
        if (kinds == kind).any()
    ]
    if not skipped:
        return table
    titles = kinds == _CAPTION
    captions = dict(
        zip(table.row_numbers[titles].tolist(), map(filled_cells, frame[titles].to_numpy()), strict=True)
    )
    table = table.keep(kinds == _DATA, f"Skipped {'; '.join(skipped)}.")
    return replace(table, captions={**table.captions, **captions})
