"""The raw cells of a text file or a workbook, before any row is taken for the header."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from dimension.errors import InputError, LimitError, brief, unknown
from dimension.models.text import decode

MAX_BYTES = 400 * 2**20
MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_ROWS = 4_000_000
MAX_CELLS = 60_000_000
MAX_COLUMNS = 2_000
HEAD_ROWS = 60
"""The header must be among this many rows."""

Score = Callable[[Sequence[Any]], int]
"""How many of a row's cells are known column names."""

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_SPELLED = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "bar": "|", "space": " "}
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAMPLE_CHARACTERS = 200_000


@dataclass(frozen=True)
class Grid:
    cells: pd.DataFrame
    """Row i is the file's row i + 1. An empty cell is ''."""
    note: str
    separator: str | None = None
    widths: Sequence[int] = ()
    """The number of fields in each of a text file's first rows."""


def check_size(rows: int, columns: int, source: object) -> None:
    sizes = (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    )
    for size, limit, what in sizes:
        if size > limit:
            raise LimitError(f"{source} has {size:,} {what}, past the limit of {limit:,}: split it.")


def read_grid(data: bytes, path: Path, options: Mapping[str, str], score: Score) -> Grid:
    if data.startswith(_WORKBOOK_MARKS):
        return _workbook_grid(data, path, options.get("sheet"), score)
    if "sheet" in options:
        raise InputError(f"{path} is not a workbook, so it has no sheets: leave out --sheet.")
    text, encoding = decode(data, path, options.get("encoding"))
    if not text or text.isspace():
        raise InputError(f"{path} is empty: give a table with a header and at least one row.")
    lines = count_lines(text, path)
    head = text[:_SAMPLE_CHARACTERS].split("\n")[:HEAD_ROWS]
    separator = _separator(head, options.get("separator"), score)
    widths = [len(row) for row in _split(head, separator)]
    tail = _split(text[-_SAMPLE_CHARACTERS:].split("\n")[1:][-HEAD_ROWS:], separator)
    width = max(1, *widths, *map(len, tail))
    check_size(lines, width, path)
    cells = text_cells(text, separator, width, path)
    note = f"Read as {encoding.removesuffix('-sig')} text with {_SEPARATORS.get(separator, repr(separator))}"
    note += " between columns."
    if len(cells) < lines:
        note += f" Quoted cells run over line ends, so its {lines:,} lines make {len(cells):,} rows."
    return Grid(cells, note, separator, widths)


def count_lines(text: str, path: Path) -> int:
    lines = text.count("\n") + (not text.endswith("\n"))
    check_size(lines, 1, path)
    return lines


def _split(lines: list[str], separator: str) -> list[list[str]]:
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line.split(separator) for line in lines]


def _separator(head: list[str], given: str | None, score: Score) -> str:
    if given is not None:
        separator = _SPELLED.get(given.lower(), given)
        if len(separator) != 1 or not separator.isascii() or separator in '"\n\r\0':
            raise InputError(f"--separator is {brief(given)}: give one character, such as ';', or tab.")
        return separator
    if declared := re.fullmatch(r'"?sep=([,;\t|])"?\s*', head[0], re.IGNORECASE):
        return declared[1]

    def merit(separator: str) -> tuple[int, int, int]:
        rows = [row for row in _split(head, separator) if row] or [[]]
        header = max(rows, key=lambda row: (score(row), len(row)))
        alike = sum(len(row) == len(header) for row in rows)
        return score(header), alike if len(header) > 1 else 0, alike

    return max(_SEPARATORS, key=merit)


def text_cells(text: str, separator: str, width: int, path: Path, *, quotes: bool = True) -> pd.DataFrame:
    try:
        return pd.read_csv(
            io.BytesIO(text.encode(errors="replace")),
            sep=separator,
            header=None,
            names=list(range(width)),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_MINIMAL if quotes else csv.QUOTE_NONE,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        if wide := re.search(r"in line (\d+), saw", str(error)):
            raise too_wide(path, int(wide[1])) from None
        if opened := re.search(r"inside string starting at row (\d+)", str(error)):
            raise InputError(
                f"{path}, row {int(opened[1]) + 1}: a quotation mark is never closed. Close or remove it."
            ) from None
        raise InputError(f"{path} cannot be read as a table: save it as CSV or xlsx.") from None


def too_wide(source: object, row: int) -> InputError:
    return InputError(
        f"{source}, row {row} has more cells than the header: "
        "put quotes around values that hold the separator, or give --separator."
    )


def _check_unpacked(data: bytes, path: Path) -> None:
    """Refuse a workbook by its declared size, since a sheet is loaded as a full rectangle."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise LimitError(
                f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB: split it."
            )
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with archive.open(name) as part:
                    corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', part.read(4096))
                if corner:
                    columns = sum((letter - 64) * 26**i for i, letter in enumerate(corner[1][::-1]))
                    if int(corner[2]) * columns > MAX_CELLS:
                        check_size(int(corner[2]), columns, path)


def _workbook_grid(data: bytes, path: Path, wanted: str | None, score: Score) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            _check_unpacked(data, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names if wanted is None else [_sheet_named(book.sheet_names, wanted)]
        sheets = {name: book.get_sheet_by_name(name) for name in names}
        sheet = sheets[_best_sheet(sheets, path, score)]
        check_size(sheet.total_height, sheet.total_width, path)
        rows = sheet.to_python(skip_empty_area=False)
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, OSError, ValueError, RuntimeError, EOFError):
        raise InputError(
            f"{path} is damaged, locked or not a workbook: save it again as xlsx or CSV, with no password."
        ) from None
    others = ", ".join(brief(name) for name in book.sheet_names if name != sheet.name)
    note = f"Read sheet {brief(sheet.name)}" + (
        f"; --sheet chooses among the others: {others}." if others else "."
    )
    return Grid(pd.DataFrame(rows, dtype=object), note)


def _sheet_named(names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted in map(str, range(1, len(names) + 1)):
        return names[int(wanted) - 1]
    raise unknown("sheet", wanted, names)


def _best_sheet(sheets: Mapping[str, Any], path: Path, score: Score) -> str:
    """The first sheet that looks like the table sought, so that a cover sheet is passed over."""
    scores = {
        name: min(2, max(map(score, sheet.to_python(nrows=HEAD_ROWS)), default=0))
        for name, sheet in sheets.items()
        if sheet.height
    }
    if not scores:
        raise InputError(
            f"{path} has nothing on {' or '.join(map(brief, sheets))}: choose another --sheet or file."
        )
    return max(scores, key=lambda name: scores[name])
