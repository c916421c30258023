"""Encode a result as JSON, CSV or TOML."""

import json
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dimension.commands.results.base import Result
from dimension.commands.results.records import jsonable
from dimension.models.scenario import FORMAT
from dimension.sanitize import without_controls

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_HARMLESS = re.compile(r"\s*[-+]*[\d.,: ]*(e[-+]?\d+)?%?", re.IGNORECASE)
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


def table_of(result: Result) -> "DataFrame":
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
    table = table_of(result).copy(deep=False)
    if result.command == "roster":
        from dimension.readers.rosters.worked import with_absences

        table = with_absences(table, result.evidence["people"])
    for position, (_, column) in enumerate(table.items()):
        if column.dtype.kind not in "biufMm":
            table.isetitem(position, column.astype(object).map(_inert).to_numpy())
    header = [str(_inert(str(name))) for name in table.columns]
    # A decision may lie right on a target, so it keeps every digit.
    digits = None if result.table is None else "%.12g"
    text = table.to_csv(index=False, header=header, lineterminator="\n", float_format=digits)
    # Excel takes a file without a byte-order mark for the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")
