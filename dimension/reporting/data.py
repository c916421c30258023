"""Encode a result as JSON, CSV, xlsx or TOML."""

import datetime
import io
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from dimension.commands.results.base import Result
from dimension.commands.results.records import jsonable
from dimension.errors import InputError, LimitError
from dimension.models.scenario import FORMAT
from dimension.sanitize import without_controls

if TYPE_CHECKING:
    from pandas import DataFrame

_MAX_SHEET_ROWS, _MAX_CELL_TEXT = 1_048_575, 32_767
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_HARMLESS = re.compile(r"\s*[-+]*[\d.,: ]*(e[-+]?\d+)?%?", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"(?![1-9]\d{0,2}\.\d{3}$)-?(0|[1-9]\d{0,8})(\.\d{0,5}[1-9])?", re.ASCII)
# In JSON text: an escaped backslash, or a run of the escapes that may spell a control character or a surrogate.
_JSON_ESCAPES = re.compile(r"\\\\|(?:\\[bf]|\\u[0-9a-f]{4}|\x7f)+")


def summary(result: Result) -> dict[str, Any]:
    """Return the JSON's content without its rows."""
    parts = ("inputs", "decision", "measures", "baselines", "method")
    content = {"format": FORMAT, "command": result.command} | {part: getattr(result, part) for part in parts}
    content["warnings"] = result.notes
    if result.intervals:
        content["intervals"] = result.intervals
    if result.evidence:
        content["evidence"] = result.evidence
    return dict(jsonable(content))


def as_dict(result: Result) -> dict[str, Any]:
    content = summary(result)
    if result.table is not None:
        names = [str(name) for name in result.table.columns]
        columns = [jsonable(column.tolist()) for _, column in result.table.items()]
        content["rows"] = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    return content


def as_json(result: Result) -> str:
    """Return indented JSON, with one line a row."""
    content = as_dict(result)
    rows = content.pop("rows", None)
    text = json.dumps(content, indent=2, allow_nan=False)
    if rows is not None:
        lines = ",\n".join("    " + json.dumps(row, allow_nan=False) for row in rows)
        text = f'{text[:-2]},\n  "rows": [\n{lines}\n  ]\n}}'
    if "\\" in text or "\x7f" in text:
        text = _JSON_ESCAPES.sub(
            lambda found: json.dumps(without_controls(json.loads(f'"{found[0]}"')))[1:-1], text
        )
    return text + "\n"


def as_toml(scenario: Mapping[str, object]) -> str:
    import tomli_w

    def filled(value: object) -> Any:
        if isinstance(value, dict):
            return {filled(key): filled(entry) for key, entry in value.items() if entry is not None}
        if isinstance(value, str):
            return without_controls(value)
        return [filled(entry) for entry in value if entry is not None] if isinstance(value, list) else value

    text = tomli_w.dumps(filled(jsonable(scenario)))
    # The writer gives each number of a list its own line, which makes matrices unreadable.
    return re.sub(
        r"\[\n((?: +[-+.\de]+,\n)+) *\]", lambda found: f"[{' '.join(found[1].split())[:-1]}]", text
    )


def flattened(content: Mapping[str, object], prefix: str = "") -> dict[str, object]:
    flat: dict[str, object] = {}
    for key, value in content.items():
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{key}.")
        elif value != []:
            flat[prefix + key] = json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value
    return flat


def _table(result: Result) -> "DataFrame":
    from pandas import DataFrame

    if result.table is not None:
        return result.table
    content = summary(result)
    return DataFrame([flattened(content["decision"] | content["measures"])])


def _inert(value: object) -> object:
    """A spreadsheet runs a CSV cell that looks like a formula, unless a quote mark comes first."""
    if not isinstance(value, str):
        return value
    text = without_controls(value)
    return "'" + text if _FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text


def as_csv(result: Result) -> bytes:
    table = _table(result).copy(deep=False)
    for position, (_, column) in enumerate(table.items()):
        if column.dtype.kind not in "biufMm":
            table.isetitem(position, column.astype(object).map(_inert).to_numpy())
    header = [str(_inert(str(name))) for name in table.columns]
    text = table.to_csv(index=False, header=header, lineterminator="\n", float_format="%.12g")
    # Excel takes a file without a byte-order mark for the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _as_figures(cells: list[object]) -> list[object]:
    """Convert a column of text that plainly spells numbers. 007 and 1.204 may not be numbers, so they stay text."""
    if all(isinstance(cell, str) and (not cell or _PLAIN_NUMBER.fullmatch(cell)) for cell in cells):
        return [float(str(cell)) if cell else None for cell in cells]
    return cells


def as_xlsx(result: Result) -> bytes:
    from openpyxl import Workbook

    book, buffer = Workbook(write_only=True), io.BytesIO()
    try:
        _fill(book, result)
        book.save(buffer)
    except OSError as error:
        raise InputError(
            f"the workbook cannot be built in the temporary folder ({error.strerror}): "
            "free some space there, set TMPDIR to another folder, or write a .csv file."
        ) from None
    finally:
        _close_sheets(book)
    return buffer.getvalue()


def _close_sheets(book: Any) -> None:
    """A sheet left open by an error would print a traceback when it is collected, and leave its file behind."""
    for sheet in book.worksheets:
        if writer := sheet._writer:
            for close in (sheet.close, writer.close, writer.cleanup):
                with suppress(Exception):
                    close()


def _fill(book: Any, result: Result) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    table = _table(result)
    if len(table) > _MAX_SHEET_ROWS:
        raise LimitError(f"{len(table):,} rows do not fit on an Excel sheet: write a .csv file instead.")

    def cell(sheet: Any, value: object, *, bold: bool = False) -> object:
        if jsonable(value) is None:
            return None
        if isinstance(value, datetime.datetime):
            return value.replace(tzinfo=None)
        if isinstance(value, int | float | datetime.date | datetime.time | datetime.timedelta):
            return value
        if len(text := without_controls(str(value))) > _MAX_CELL_TEXT:
            raise LimitError(
                f"a text of {len(text):,} characters does not fit in an Excel cell: write a .csv file."
            )
        made = WriteOnlyCell(sheet, text)
        made.data_type = "s"  # even if it starts with =
        if bold:
            made.font = Font(bold=True)
        return made

    def add(title: str, header: list[str], widths: list[int], rows: Iterable[Iterable[object]]) -> None:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for position, width in enumerate(widths, start=1):
            sheet.column_dimensions[get_column_letter(position)].width = width
        sheet.append([cell(sheet, name, bold=True) for name in header])
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])

    def add_table(title: str, table: "DataFrame") -> None:
        names = [str(name) for name in table.columns]
        widths = [min(40, max(20 if k < 2 else 10, len(name) + 2)) for k, name in enumerate(names)]
        add(
            title,
            names,
            widths,
            zip(*(_as_figures(column.tolist()) for _, column in table.items()), strict=True),
        )

    add_table(result.command, table)
    facts = flattened(summary(result)).items()
    add(
        "summary",
        ["name", "value"],
        [44, 60],
        ((k, v[:_MAX_CELL_TEXT] if isinstance(v, str) else v) for k, v in facts),
    )
    for title, entries in _further_sheets(summary(result).get("evidence", {})).items():
        if names := list(dict.fromkeys(name for entry in entries for name in entry)):
            add(title, names, [16] * len(names), ([entry.get(name) for name in names] for entry in entries))
    if (intervals := getattr(result, "interval_rows", None)) is not None:
        add_table("intervals", intervals)


def _further_sheets(evidence: Mapping[str, Any]) -> dict[str, list[dict[str, object]]]:
    """Return the tables in a plan's evidence. The roster has a row for each group that shares its breaks."""
    shifts = evidence.get("shifts", {})
    roster = [
        {name: entry[name] for name in ("day", "queue", "shift")}
        | {"people": group["people"], "cost": entry["cost"] * group["people"] / entry["people"]}
        | group.get("times", {})
        for entry in shifts.get("roster", ())
        for group in entry.get("breaks") or [entry]
    ]
    return {
        "headcount": evidence.get("headcount", {}).get("periods", []),
        "roster": roster,
        "short": shifts.get("short", []),
    }


def encoded(result: Result, suffix: str) -> bytes:
    """Encode the result in the format that a file's ending names."""
    if suffix.lower() == ".json":
        return as_json(result).encode()
    if suffix.lower() == ".toml":
        return as_toml(result.saved_scenario()).encode()
    return as_csv(result) if suffix.lower() == ".csv" else as_xlsx(result)
