"""Read the cells of a CSV or other delimited text file."""

import csv
import io
import re
from pathlib import Path
from statistics import mode

import pandas as pd

from dimension.errors import InputError
from dimension.models.text import decode
from dimension.readers.column import rows_in_words
from dimension.readers.files.damage import Mended, mend
from dimension.readers.files.header import first_full_row, header_row
from dimension.readers.files.raw import HEAD_ROWS, NoRows, RawCells, Score, check_size
from dimension.readers.options import Options, bad_option

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_SPELLED = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "bar": "|", "space": " "}
_SAMPLE_CHARACTERS = 200_000


def read_text(data: bytes, path: Path, options: Options, score: Score) -> RawCells:
    if "sheet" in options:
        raise InputError(f"{path} is not a workbook, so it has no sheets: leave out --sheet.", field="sheet")
    text, encoding = decode(data, path, options.get("encoding"))
    if not text or text.isspace():
        raise NoRows(f"{path} is empty: give a table with a header and at least one row.")
    if path.suffix.lower() == ".toml" or (path.suffix.lower() == ".json" and text.lstrip().startswith("{")):
        raise InputError(
            f"{path} is not a table: give a CSV file or a workbook. A scenario or a saved result goes beside it, "
            "with --scenario."
        )
    lines = count_lines(text, path)
    head = text[:_SAMPLE_CHARACTERS].split("\n")[:HEAD_ROWS]
    separator = _separator(head, options.get("separator"), score)
    rows = _split(head, separator)
    top = header_row(rows, score)
    # Without a header, the commonest width stands for it.
    usual = len(rows[top]) if top is not None else mode(len(row) for row in rows if row)
    mended = (
        mend(text, separator, -1 if top is None else top, usual) if top is None or usual > 1 else Mended(text)
    )
    text = mended.text
    widths = [len(row) for row in _split(text[:_SAMPLE_CHARACTERS].split("\n")[:HEAD_ROWS], separator)]
    tail = _split(text[-_SAMPLE_CHARACTERS:].split("\n")[1:][-HEAD_ROWS:], separator)
    width = max(1, *widths, *map(len, tail))
    check_size(lines, width, path)
    if "'" in text:  # Our own CSV files put a quote mark before text that a spreadsheet would run.
        text = re.sub(rf"""'(?<![^\n"{re.escape(separator)}]')(?=[ \t]*[=+\-@])""", "", text)
    cells = text_cells(text, separator, width, path)
    note = f"Read as {encoding.removesuffix('-sig')} text with {_SEPARATORS.get(separator, repr(separator))}"
    note += " between columns."
    if len(cells) < lines - bool(mended.broken):
        note += f" Quoted cells run over line ends, so its {lines:,} lines make {len(cells):,} rows."
    if mended.recovered:
        note += f" Spaces were taken for tabs in {rows_in_words(mended.recovered)}."
    warnings = guess_warning(encoding, options)
    return RawCells(cells, note, separator, widths, warnings, frozenset(mended.short), mended.broken)


def guess_warning(encoding: str, options: Options) -> tuple[str, ...]:
    if "encoding" in options or encoding.startswith("utf"):
        return ()
    return (f"The file is not UTF-8, and {encoding} is a guess: if names look wrong, give --encoding.",)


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
            raise bad_option("separator", given, "give one character, such as ';', or tab.")
        return separator
    if declared := re.fullmatch(r'"?sep=([,;\t|])"?\s*', head[0], re.IGNORECASE):
        return declared[1]

    def merit(separator: str) -> tuple[int, int, int]:
        rows = [row for row in _split(head, separator) if row] or [[]]
        top = header_row(rows, score)
        header = rows[first_full_row(rows) if top is None else top]
        alike = sum(len(row) == len(header) for row in rows)
        return (score(header), alike, alike) if len(header) > 1 else (0, 0, alike)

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
        "put quotes around values that hold the separator, or give --separator.",
        field="separator",
    )
