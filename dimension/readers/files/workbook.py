"""Read the cells of one sheet of a workbook."""

import io
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import BadZipFile, ZipFile

import pandas as pd

from dimension.errors import InputError, LimitError, brief, unknown
from dimension.readers.column import ShownAsPercent, rows_in_words
from dimension.readers.files.raw import HEAD_ROWS, MAX_BYTES, UNSAVED, RawCells, Score, check_size
from dimension.readers.files.sheet_scan import Extent, ods_extents, xlsx_extent
from dimension.readers.options import Options

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

MAX_UNPACKED_MB = 1024
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of xlsx or ods, and of xls."""
_MOST_EMPTY_CELLS, _MOST_EMPTY_RATIO = 2_000_000, 10
_MAX_WORKBOOK_CELLS = 20_000_000
_UNREADABLE = (BadZipFile, zlib.error, SyntaxError, LookupError, OSError, ValueError, RuntimeError, EOFError)


def _checked(extent: Extent, sheet: str, path: Path) -> Extent:
    where, area = f"{path}, sheet {brief(sheet)},", extent.rows * extent.columns
    if area > _MOST_EMPTY_CELLS + _MOST_EMPTY_RATIO * extent.filled:
        raise LimitError(
            f"{where} has {extent.filled:,} filled cells, but they reach row {extent.rows:,} and column "
            f"{extent.columns:,}: delete the stray ones, or copy the table to a new sheet."
        )
    if max(area, extent.filled) > _MAX_WORKBOOK_CELLS or extent.characters > MAX_BYTES:
        limits = f"{_MAX_WORKBOOK_CELLS:,} cells or {MAX_BYTES // 2**20} MB of text"
        raise LimitError(f"{where} is past the limit of {limits}: split it, or save it as CSV.")
    return extent


def _sheet_named(names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted in map(str, range(1, len(names) + 1)):
        return names[int(wanted) - 1]
    raise unknown("sheet", wanted, names, field="sheet")


def _best_sheet(
    book: "CalamineWorkbook",
    names: list[str],
    archive: ZipFile | None,
    path: Path,
    score: Score,
    is_ods: bool,
) -> tuple["CalamineSheet", Extent] | None:
    """Return the first sheet that looks like the table sought, so that a cover sheet is passed over."""
    best, best_score, too_large = None, -1, None
    for name in names:
        try:
            extent = _checked(xlsx_extent(archive, name), name, path)
        except LimitError as error:
            too_large = too_large or error
            continue
        sheet = book.get_sheet_by_name(name, load_merged_cells=not is_ods)
        known = max(map(score, sheet.to_python(nrows=HEAD_ROWS)), default=0) if sheet.height else -1
        if known >= 2:
            return sheet, extent
        if known > best_score:
            best, best_score = (sheet, extent), known
    if too_large:
        raise too_large
    return best


def _with_percents(rows: list[list[Any]], extent: Extent) -> list[list[Any]]:
    for top, height, left, width in extent.percents:
        for row in rows[top : top + height]:
            for k in range(left, min(left + width, len(row))):
                if type(row[k]) in (int, float):
                    row[k] = ShownAsPercent(row[k])
    return rows


def _fill_merged(
    cells: pd.DataFrame, ranges: list[tuple[tuple[int, int], tuple[int, int]]]
) -> tuple[str, ...]:
    """A cell merged over several rows holds for each. One merged across is a title, and is left alone."""
    numbers = []
    for (top, left), (bottom, _) in ranges:
        if top < min(bottom, len(cells)) and left < cells.shape[1]:
            below = range(top + 1, min(bottom + 1, len(cells)))
            cells.iloc[below.start : below.stop, left] = cells.iloc[[top] * len(below), left].to_numpy()
            if isinstance(cells.iat[top, left], int | float):
                numbers.append(top + 1)
    said = f"Numbers in merged cells ({rows_in_words(sorted(set(numbers)))}) are used for each of their rows"
    return (f"{said}: split any that is a sum over them.",) if numbers else ()


def read_workbook(data: bytes, path: Path, options: Options, score: Score) -> RawCells:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        archive = ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive and sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_MB * 2**20:
            raise LimitError(f"{path} unpacks to more than the limit of {MAX_UNPACKED_MB} MB: split it.")
        # An OpenDocument workbook is loaded with all its sheets at once.
        ods = {
            name: _checked(own, name, path) for name, own in (ods_extents(archive) if archive else {}).items()
        }
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        hidden = [entry.name for entry in book.sheets_metadata if entry.visible != SheetVisibleEnum.Visible]
        names = [name for name in book.sheet_names if name not in hidden] or hidden
        if names[:1] == ["Summary"] and "Details" in names:
            # Our own report has small tables on its first sheet, which would pass for the one sought.
            names.sort(key=lambda name: name not in ("Roster", "Intervals", "Table"))
        names = [_sheet_named(book.sheet_names, options["sheet"])] if "sheet" in options else names
        if (found := _best_sheet(book, names, archive, path, score, bool(ods))) is None:
            hint = f" Hidden: {', '.join(map(brief, hidden))}." if hidden else ""
            raise InputError(
                f"{path} has nothing on {' or '.join(map(brief, names))}: choose another --sheet or file.{hint}",
                field="sheet",
            )
        sheet, extent = found[0], ods.get(found[0].name, found[1])
        check_size(sheet.total_height, sheet.total_width, path)
        cells = pd.DataFrame(_with_percents(sheet.to_python(skip_empty_area=False), extent), dtype=object)
        if extent.unsaved:
            rows, columns = zip(*extent.unsaved, strict=True)
            grid = cells.reindex(
                range(max(len(cells), max(rows) + 1)),
                columns=range(max(cells.shape[1], max(columns) + 1)),
                fill_value="",
            ).to_numpy(object, copy=True)
            grid[rows, columns] = UNSAVED
            cells = pd.DataFrame(grid, dtype=object)
        warnings = _fill_merged(cells, extent.merged if ods else sheet.merged_cell_ranges)
    except InputError:
        raise
    except (CalamineError, *_UNREADABLE):
        raise InputError(
            f"{path} is damaged, locked or not a workbook: save it again as xlsx or CSV, with no password."
        ) from None
    others = ", ".join(
        brief(name) + (" (hidden)" if name in hidden else "")
        for name in book.sheet_names
        if name != sheet.name
    )
    note = f"; --sheet chooses among the others: {others}." if others else "."
    return RawCells(
        cells, f"Read sheet {brief(sheet.name)}{note}", warnings=warnings, shows_percents=bool(extent.filled)
    )
