"""An answer as JSON, CSV, xlsx or TOML."""

import datetime
import io
import json
import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dimension.errors import LimitError
from dimension.models.scenario import FORMAT
from dimension.search.answer import Answer

if TYPE_CHECKING:
    from pandas import DataFrame

_MAX_SHEET_ROWS, _MAX_CELL_TEXT = 1_048_575, 32_767
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_HARMLESS = re.compile(r"\s*[-+]*[\d.,: ]*(e[-+]?\d+)?%?", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"(?![1-9]\d{0,2}\.\d{3}$)-?(0|[1-9]\d{0,8})(\.\d{0,5}[1-9])?", re.ASCII)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def jsonable(value: Any) -> Any:
    """Plain data, with None for whatever is missing or not finite."""
    if value is None or isinstance(value, str | bool | int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): jsonable(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(entry) for entry in value]
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return jsonable(value.tolist()) if hasattr(value, "tolist") else str(value)


def summary(answer: Answer) -> dict[str, Any]:
    """The JSON without its rows."""
    parts = ("inputs", "decision", "measures", "baselines", "method", "warnings")
    content = {"format": FORMAT, "command": answer.command} | {part: getattr(answer, part) for part in parts}
    if answer.intervals is not None:
        content["intervals"] = answer.intervals
    if answer.evidence:
        content["evidence"] = answer.evidence
    return dict(jsonable(content))


def as_dict(answer: Answer) -> dict[str, Any]:
    content = summary(answer)
    if answer.rows is not None:
        names = [str(name) for name in answer.rows.columns]
        columns = [jsonable(column.tolist()) for _, column in answer.rows.items()]
        content["rows"] = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    return content


def as_json(answer: Answer) -> str:
    """Indented, with one line a row."""
    content = as_dict(answer)
    rows = content.pop("rows", None)
    text = json.dumps(content, indent=2, allow_nan=False)
    if rows is None:
        return text + "\n"
    lines = ",\n".join("    " + json.dumps(row, allow_nan=False) for row in rows)
    return f'{text[:-2]},\n  "rows": [\n{lines}\n  ]\n}}\n'


def as_toml(scenario: Mapping[str, Any]) -> str:
    import tomli_w

    def filled(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: filled(entry) for key, entry in value.items() if entry is not None}
        return [filled(entry) for entry in value if entry is not None] if isinstance(value, list) else value

    text = tomli_w.dumps(filled(jsonable(scenario)))
    # The writer gives each number of a list its own line, which makes matrices unreadable.
    return re.sub(
        r"\[\n((?: +[-+.\de]+,\n)+) *\]", lambda found: f"[{' '.join(found[1].split())[:-1]}]", text
    )


def flattened(content: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in content.items():
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{key}.")
        elif value != []:
            flat[prefix + key] = json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value
    return flat


def _table(answer: Answer) -> "DataFrame":
    from pandas import DataFrame

    if answer.rows is not None:
        return answer.rows
    content = summary(answer)
    return DataFrame([flattened(content["decision"] | content["measures"])])


def _inert(value: Any) -> Any:
    """A spreadsheet runs a CSV cell that looks like a formula, unless a quote mark comes first."""
    if isinstance(value, str) and _FORMULA.match(value) and not _HARMLESS.fullmatch(value):
        return "'" + value
    return value


def as_csv(answer: Answer) -> bytes:
    table = _table(answer).copy(deep=False)
    for position, (_, column) in enumerate(table.items()):
        if column.dtype.kind not in "biufMm":
            table.isetitem(position, column.astype(object).map(_inert).to_numpy())
    header = [_inert(str(name)) for name in table.columns]
    text = table.to_csv(index=False, header=header, lineterminator="\n", float_format="%.12g")
    # Excel takes a file without a byte-order mark for the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _as_figures(cells: list[Any]) -> list[Any]:
    """A column of text that plainly spells numbers, as numbers. 007 and 1.204 may not be, so they stay text."""
    if all(isinstance(cell, str) and (not cell or _PLAIN_NUMBER.fullmatch(cell)) for cell in cells):
        return [float(cell) if cell else None for cell in cells]
    return cells


def as_xlsx(answer: Answer) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    table = _table(answer)
    if len(table) > _MAX_SHEET_ROWS:
        raise LimitError(f"{len(table):,} rows do not fit on an Excel sheet: write a .csv file instead.")
    book = Workbook(write_only=True)

    def cell(sheet: Any, value: Any, *, bold: bool = False) -> Any:
        if jsonable(value) is None:
            return None
        if isinstance(value, datetime.datetime):
            return value.replace(tzinfo=None)
        if isinstance(value, int | float | datetime.date | datetime.time | datetime.timedelta):
            return value
        if len(text := _CONTROL.sub(" ", str(value))) > _MAX_CELL_TEXT:
            raise LimitError(
                f"a text of {len(text):,} characters does not fit in an Excel cell: write a .csv file."
            )
        made = WriteOnlyCell(sheet, text)
        made.data_type = "s"  # even if it starts with =
        if bold:
            made.font = Font(bold=True)
        return made

    def add(title: str, header: list[str], widths: list[int], rows: Any) -> None:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for position, width in enumerate(widths, start=1):
            sheet.column_dimensions[get_column_letter(position)].width = width
        sheet.append([cell(sheet, name, bold=True) for name in header])
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])

    names = [str(name) for name in table.columns]
    widths = [min(40, max(20 if k < 2 else 10, len(name) + 2)) for k, name in enumerate(names)]
    add(
        answer.command,
        names,
        widths,
        zip(*(_as_figures(column.tolist()) for _, column in table.items()), strict=True),
    )
    facts = flattened(summary(answer)).items()
    add(
        "summary",
        ["name", "value"],
        [44, 60],
        ((k, v[:_MAX_CELL_TEXT] if isinstance(v, str) else v) for k, v in facts),
    )
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def encoded(answer: Answer, suffix: str) -> bytes:
    """The answer in the format that a file's ending names."""
    if suffix.lower() == ".json":
        return as_json(answer).encode()
    if suffix.lower() == ".toml":
        return as_toml(answer.decision["scenario"]).encode()
    return as_csv(answer) if suffix.lower() == ".csv" else as_xlsx(answer)
