"""A user's table: its header found, and its titles, totals and footers set aside."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, flag
from dimension.models.text import read_bytes
from dimension.traffic.column import Column, Flags, Integers, rows_in_words, text_of
from dimension.traffic.grid import HEAD_ROWS, MAX_BYTES, Score, check_size, read_grid, too_wide
from dimension.traffic.headers import Vocabulary, heading, is_unit, plain, rank
from dimension.traffic.options import Options

Source = pd.DataFrame | str | os.PathLike[str]

TOTAL = (
    r"(?:(?:grand|sub|daily|overall|report)[ -]?)?(?:totals?|totale|totaal|sum|summe|gesamt|summary|average)"
    r"(?::.*|\s+(?:for|of)\b.*|\s+\d+\s+(?:records?|rows?)|\s*\(.*\))?|[\d/.-]+ total"
)
_NOT_DATA = re.compile(
    rf"(?P<total>{TOTAL})|(?P<caption>[^\d:][^:]*:|#\s.*|```.*|[-=_]{{4,}})", re.IGNORECASE
)
_REMARK = re.compile(
    r"\b(page|rows|records|report|generated|exported|printed|source|confidential|copyright)\b|^\W",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"[-+]?[\d.,:\s]*\d\s*[a-z%]{0,3}")
_DATA, _EMPTY, _TOTALS, _CAPTION, _HEADER, _FOOTER = range(6)
_WHY = {_EMPTY: "empty", _TOTALS: "totals", _CAPTION: "captions", _HEADER: "header again", _FOOTER: "footer"}


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    """The data rows under the user's own column names, with the values as written."""
    row_numbers: Integers
    """As a spreadsheet would number them; a DataFrame's rows count from 1."""
    options: Mapping[str, str]
    path: Path | None = None
    separator: str | None = None
    notes: tuple[str, ...] = ()
    captions: Mapping[int, Sequence[str]] = field(default_factory=dict)
    """The filled cells of title rows, such as ['Date:', '3/2/2026'], by row number."""
    units: Mapping[str, str] = field(default_factory=dict)
    private: bool = False
    decimal_marks: dict[str, str] = field(default_factory=dict)
    """The mark of each column that has been read as amounts."""

    @property
    def source(self) -> str:
        return str(self.path or "the table")

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    def column(self, name: str) -> Column:
        described = heading(f"{name} {self.units.get(name, '')}")
        described = replace(described, key=heading(name).key)
        return Column(name, described, self.frame[name], self.row_numbers, self.source, self.private)

    def keep(self, rows: Flags) -> "Table":
        return replace(
            self, frame=self.frame[rows].reset_index(drop=True), row_numbers=self.row_numbers[rows]
        )

    def matching(self, patterns: Sequence[str]) -> list[str]:
        """The names that fit a pattern, the best first, leaving out those that a flag has claimed."""
        claimed = {plain(value) for key, value in self.options.items() if key.endswith("_column")}
        ranks = {name: rank(name, patterns) for name in self.names if plain(name) not in claimed}
        return sorted((name for name in ranks if ranks[name] is not None), key=lambda name: ranks[name] or 0)

    def find(self, role: str, vocabulary: Vocabulary, *, settled_by: str | None = None) -> Column | None:
        """The column that a flag names or, without one, the column whose name best fits the role."""
        option = f"{role}_column"
        if option in self.options:
            return self._named(self.options[option], option)
        found = self.matching(vocabulary[role])
        if settled_by and found[1:] and rank(found[0], vocabulary[role]) == rank(found[1], vocabulary[role]):
            raise InputError(
                f"{self.source}: both {brief(found[0])} and {brief(found[1])} could be the "
                f"{role.replace('_', ' ')}: choose with {flag(settled_by)}."
            )
        return self.column(found[0]) if found else None

    def is_named(self, role: str) -> bool:
        """Whether a flag names a column for the role, other than `none`."""
        option = f"{role}_column"
        return option in self.options and self._named(self.options[option], option) is not None

    def _named(self, wanted: str, option: str) -> Column | None:
        found = [name for name in self.names if name == wanted or plain(name) == plain(wanted)]
        if found:
            return self.column(wanted if wanted in found else found[0])
        if plain(wanted) == "none":
            return None
        raise self.lacks(f"column {brief(wanted)}", f"correct {flag(option)}")

    def lacks(self, what: str, remedy: str) -> InputError:
        names = self.names
        if self.private and any(re.search(r"\d{3}|@", name) for name in names):
            return InputError(f"{self.source} has no {what}: give it a header row, or {remedy}.")
        listed = ", ".join(map(brief, names[:20])) + (", ..." if names[20:] else "")
        return InputError(f"{self.source} has no {what}: {remedy}. Its columns are {listed}.")


def _scorer(vocabulary: Vocabulary, options: Mapping[str, str]) -> Score:
    patterns = [pattern for role in vocabulary.values() for pattern in role]
    claimed = {plain(value) for key, value in options.items() if key.endswith("_column")}

    @cache
    def known(text: str) -> bool:
        if plain(text) in claimed:
            return True
        return len(text) < 80 and not text.endswith(":") and rank(text, patterns) is not None

    return lambda row: sum(known(cell.strip()) for cell in row if isinstance(cell, str))


def read_table(source: Source, options: Options | None = None, vocabulary: Vocabulary | None = None) -> Table:
    """Read CSV, TSV, a workbook or a DataFrame. The header is the row with most names from `vocabulary`."""
    texts = {key: str(value) for key, value in (options or {}).items() if value is not None}
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, texts)
    path = path_of(source)
    return table_in(read_bytes(path, MAX_BYTES), path, texts, vocabulary or {})


def path_of(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the table is a {type(source).__name__}: give a file's path or a DataFrame.")
    return Path(source)


def _distinct_names(written: Sequence[Any]) -> list[str]:
    names: list[str] = []
    for position, cell in enumerate(written, 1):
        name = stem = (cell.strip() if isinstance(cell, str) else text_of(cell)) or f"column {position}"
        while name in names:
            name = f"{stem}{'_' * (len(name) - len(stem) + 1)}"
        names.append(name)
    return names


def _from_frame(frame: pd.DataFrame, options: Mapping[str, str]) -> Table:
    check_size(*frame.shape, "the table")
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("start")
    is_data = any(name is not None and name not in frame.columns for name in frame.index.names)
    frame = frame.reset_index(drop=not is_data, allow_duplicates=True)
    frame = frame.set_axis(_distinct_names(list(frame.columns)), axis=1)
    return _data_rows(Table(frame, np.arange(1, len(frame) + 1), options))


def _filled(row: Sequence[Any]) -> list[str]:
    return [text for cell in row if not _is_null(cell) and (text := text_of(cell))]


def _is_null(cell: Any) -> bool:
    return pd.isna(cell) is True


def _header_row(head: list[list[Any]], score: Score) -> int:
    """The row with most known names; failing that, the first full row of words."""

    def merit(position: int) -> tuple[int, int, int]:
        cells = _filled(head[position])
        words = sum(not cell[0].isdigit() for cell in cells)
        return score(head[position]), words if words == len(cells) else 0, len(cells)

    best = max(range(len(head)), key=merit)
    # A row of data may hold a word such as AGENT, but a header holds no numbers or times.
    if any(_NUMERIC.fullmatch(cell) for cell in _filled(head[best])) and merit(best)[0] < 2:
        return max(range(best + 1), key=lambda position: merit(position)[1:])
    return best


def table_in(data: bytes, path: Path, options: Mapping[str, str], vocabulary: Vocabulary) -> Table:
    """The table in a file's content."""
    score = _scorer(vocabulary, options)
    grid = read_grid(data, path, options, score)
    head = grid.cells.head(HEAD_ROWS).to_numpy().tolist()
    top = _header_row(head, score)
    names = _distinct_names(head[top])
    notes = [grid.note]
    if top:
        notes.append(f"The header is row {top + 1}; what stands above it is taken as titles.")
    first, units = top + 1, {}
    if first < len(head) and (cells := _filled(head[first])) and all(map(is_unit, cells)):
        units = dict(zip(names, map(text_of, head[first]), strict=True))
        first += 1
        notes.append(f"Row {first} gives the units.")
    frame = grid.cells.iloc[first:].set_axis(names, axis=1).reset_index(drop=True)
    captions = {number: cells for number, row in enumerate(head[:top], 1) if (cells := _filled(row))}
    rows = np.arange(len(frame)) + first + 1
    table = _data_rows(Table(frame, rows, options, path, grid.separator, tuple(notes), captions, units))
    unnamed = [name for name, cell in zip(names, head[top], strict=True) if not text_of(cell)]
    width = grid.widths[top] if top < len(grid.widths) else len(names)
    for name in unnamed:
        filled = table.column(name).labels() != ""
        if not filled.any():
            table = replace(table, frame=table.frame.drop(columns=name))
        elif names.index(name) >= width:
            raise too_wide(path, table.row_numbers[filled][0])
    return table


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


def _kind_of_cell(cell: Any, name: str) -> int:
    if not isinstance(cell, str):
        return _EMPTY if _is_null(cell) else _DATA
    if cell[:1].isdigit() and cell[-1].isdigit():
        return _DATA
    text = cell.strip().lstrip("\ufeff")
    if not text:
        return _EMPTY
    if match := _NOT_DATA.fullmatch(text):
        return _TOTALS if match["total"] else _CAPTION
    return _HEADER if text == name else _DATA


def _mark_footer(frame: pd.DataFrame, kinds: Integers) -> None:
    """Last rows that are remarks: words, in fewer cells than the first row fills, and no quantity."""
    data = np.flatnonzero(kinds == _DATA)
    usual = _filled(frame.iloc[data[0]].tolist()) if len(data) else []
    # Where rows start with a name, a lone name is a row whose values are missing.
    starts_with_digit = bool(usual) and usual[0][0].isdigit()
    for position in data[:0:-1][:HEAD_ROWS]:
        cells = _filled(frame.iloc[position].tolist())
        if len(cells) >= len(usual) or not cells or any(_NUMERIC.fullmatch(cell) for cell in cells):
            return
        is_stray = not cells[0][0].isdigit() and (starts_with_digit or kinds[position - 1] != _DATA)
        if not (is_stray or _REMARK.search(cells[0])):
            return
        kinds[position] = _FOOTER


def _data_rows(table: Table) -> Table:
    frame = table.frame
    kinds = _kinds_of_rows(frame)
    for position in np.flatnonzero(kinds == _HEADER):
        if not set(_filled(frame.iloc[position].tolist())) <= set(table.names):
            kinds[position] = _DATA
    _mark_footer(frame, kinds)
    if not (kinds == _DATA).any():
        raise InputError(f"{table.source} has no rows of data: give a header and at least one row under it.")
    skipped = [
        f"{rows_in_words(table.row_numbers[kinds == kind])} ({why})"
        for kind, why in _WHY.items()
        if (kinds == kind).any()
    ]
    if not skipped:
        return table
    is_caption = kinds == _CAPTION
    captions = zip(
        table.row_numbers[is_caption].tolist(), map(_filled, frame[is_caption].to_numpy()), strict=True
    )
    notes = (*table.notes, f"Skipped {'; '.join(skipped)}.")
    return replace(table.keep(kinds == _DATA), notes=notes, captions={**table.captions, **dict(captions)})
