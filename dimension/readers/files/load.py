"""Open a file or a DataFrame as a table, and find its header."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from dimension import feedback
from dimension.errors import InputError, brief, few
from dimension.models.text import read_bytes
from dimension.readers.column import rows_in_words, text_of
from dimension.readers.files.damage import most_damaged
from dimension.readers.files.header import distinct_names, first_full_row, header_row
from dimension.readers.files.raw import HEAD_ROWS, MAX_BYTES, UNSAVED, IsLean, NoRows, Score, check_size
from dimension.readers.files.rows import data_rows, filled_cells
from dimension.readers.files.several import joined, without_repeats
from dimension.readers.files.table import DataTable, claimed_names
from dimension.readers.files.text import read_text, too_wide
from dimension.readers.files.workbook import WORKBOOK_MARKS, read_workbook
from dimension.readers.headings import Vocabulary, is_unit, plain, rank
from dimension.readers.options import Options, TableSource
from dimension.sources import SAVED_FORECAST, files_in, is_pattern, source_in_words

_POSITION = re.compile(r"[1-9]\d{0,2}")

Loader = Callable[[bytes, Path, Options], DataTable | None]
"""Gives the table in a file with a syntax of its own, or None if the file is not of its kind."""


def _scorer(vocabulary: Vocabulary, options: Options) -> Score:
    patterns = [pattern for role in vocabulary.values() for pattern in role]
    claimed = {name for name in claimed_names(options) if not _POSITION.fullmatch(name)}

    @cache
    def known(text: str) -> bool:
        if plain(text) in claimed:
            return True
        return len(text) < 80 and not text.endswith(":") and rank(text, patterns) is not None

    return lambda row: sum(known(cell.strip()) for cell in row if isinstance(cell, str))


def read_table(
    source: TableSource,
    options: Options,
    vocabulary: Vocabulary,
    loaders: Sequence[Loader] = (),
    *,
    tidy: Callable[[DataTable], DataTable] = lambda table: table,
    keep_repeats: bool = False,
    is_lean: IsLean | None = None,
) -> DataTable:
    """Read CSV, TSV, workbooks or a DataFrame. The header is the row with most names from `vocabulary`.

    Several files are each tidied and then joined. A row that two of them hold counts once, unless `keep_repeats`.
    """
    if isinstance(source, pd.DataFrame):
        return tidy(_from_frame(source, options))
    if not (paths := files_in(source)):
        raise InputError(
            f"the table is a {type(source).__name__}: give a DataFrame such as a result's .rows, or paths."
        )
    score, tables, empty = _scorer(vocabulary, options), list[DataTable](), list[Path]()
    for path in paths:
        if is_pattern(path) or path.is_dir():
            raise InputError(
                f"{path} stands for no CSV file or workbook: check the name, or give a pattern such as exports/*/*.csv."
            )
        feedback.stop_if_cancelled()
        data = read_bytes(path, MAX_BYTES)
        try:
            special = next(filter(None, (load(data, path, options) for load in loaders)), None)
            tables.append(tidy(special or _from_file(data, path, options, score, is_lean)))
        except NoRows:
            if len(empty := [*empty, path]) == len(paths):
                raise
        if tables[1:]:
            check_size(sum(len(own.frame) for own in tables), len(tables[0].names), source_in_words(paths))
    if len(paths) == 1:
        return tables[0]
    # A folder may hold a note beside its exports.
    tables = [table for table in tables if len(table.names) > 1 or score(table.names)] or tables
    left_out = [path for path in paths if all(path not in table.paths for table in tables)]
    table = joined(tables, paths, score)
    if left_out:
        said = f"There is no table with rows in {few(path.name for path in left_out)}, so that is left out."
        table = replace(table, warnings=(said, *table.warnings))
    return table if keep_repeats else without_repeats(table)


def _by_name(options: Options, names: list[str]) -> Options:
    """Replace each column's number in the options by its name. A column named 2 is not the second."""
    numbered = {str(number): name for number, name in enumerate(names, 1) if str(number) not in names}
    return {
        key: numbered.get(value, value) if key.endswith("_column") else value
        for key, value in options.items()
    }


def _from_frame(frame: pd.DataFrame, options: Options) -> DataTable:
    check_size(*frame.shape, "the table")
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("start")
    is_data = any(name is not None and name not in frame.columns for name in frame.index.names)
    frame = frame.reset_index(drop=not is_data, allow_duplicates=True)
    frame = frame.set_axis(distinct_names(list(frame.columns)), axis=1)
    return data_rows(DataTable(frame, np.arange(1, len(frame) + 1), _by_name(options, list(frame.columns))))


def _from_forecast(data: bytes, path: Path, options: Options) -> DataTable:
    try:
        frame = pd.DataFrame(json.loads(data)["rows"])
    except (ValueError, KeyError, RecursionError):
        raise InputError(f"{path} is a damaged forecast: save it again.") from None
    return replace(_from_frame(frame, options), paths=(path,))


def _from_file(data: bytes, path: Path, options: Options, score: Score, is_lean: IsLean | None) -> DataTable:
    if SAVED_FORECAST.match(data):
        return _from_forecast(data, path, options)
    read = read_workbook if data.startswith(WORKBOOK_MARKS) else partial(read_text, is_lean=is_lean)
    raw = read(data, path, options, score)
    head = raw.head or raw.cells.head(HEAD_ROWS).to_numpy().tolist()
    top = header_row(head, score)
    written = [""] * raw.cells.shape[1] if top is None else head[top]
    names = distinct_names(written)
    notes = [raw.note]
    first = first_full_row(head) if top is None else top + 1
    if top is None and first:
        notes.append(f"The data start in row {first + 1}; what stands above it is taken as titles.")
    if top:
        notes.append(f"The header is row {first}; what stands above it is taken as titles.")
    captions = {
        number: cells for number, row in enumerate(head[: top or 0], 1) if (cells := filled_cells(row))
    }
    units = {}
    if 0 < first < len(head) and (cells := filled_cells(head[first])) and all(map(is_unit, cells)):
        units = dict(zip(names, map(text_of, head[first]), strict=True))
        first += 1
        notes.append(f"Row {first} gives the units.")
    frame = raw.cells.iloc[first:].set_axis(names, axis=1).reset_index(drop=True)
    rows = np.arange(len(frame)) + first + 1
    table = DataTable(
        frame, rows, _by_name(options, names), (path,), raw.separator, tuple(notes), captions, units
    )
    table = data_rows(table.keep(~np.isin(rows, raw.broken_rows)) if raw.broken_rows else table)
    short = raw.short_rows and raw.short_rows.intersection(table.row_numbers.tolist())
    table = replace(
        table,
        warnings=raw.warnings,
        has_header=top is not None,
        short_rows=short if len(short) <= most_damaged(len(rows)) else frozenset(),
        broken_rows=raw.broken_rows,
        shows_percents=raw.shows_percents,
    )
    if top is not None:
        width = raw.widths[top] if top < len(raw.widths) else len(names)
        table = _without_empty_columns(
            table, [k for k, cell in enumerate(written) if not text_of(cell)], width
        )
    return _without_unsaved(table, score) if raw.separator is None else table


def _without_empty_columns(table: DataTable, unnamed: list[int], width: int) -> DataTable:
    for place, name in [(place, table.names[place]) for place in unnamed]:
        filled = table.column(name).labels() != ""
        if not filled.any():
            table = replace(table, frame=table.frame.drop(columns=name))
        elif place >= width:
            raise too_wide(table.source, table.row_numbers[filled][0])
    return table


def _without_unsaved(table: DataTable, score: Score) -> DataTable:
    """Formulas with no saved value are refused in a column that would be read, and blanked in any other."""
    for name in table.names:
        if (unsaved := (table.frame[name] == UNSAVED).to_numpy()).any():
            where = f"{rows_in_words(table.row_numbers[unsaved])}, column {brief(name)}"
            remedy = "a formula has no saved value. Open the workbook in a spreadsheet and save it again."
            if score([name]):
                raise InputError(f"{table.source}, {where}: {remedy}", field=name)
            frame = table.frame.assign(**{name: table.frame[name].mask(unsaved, "")})
            table = replace(table, frame=frame, warnings=(*table.warnings, f"In {where}, {remedy}"))
    return table
