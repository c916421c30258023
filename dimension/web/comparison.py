"""Set kept runs side by side: their figures, and the inputs in which they differ."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from dimension.errors import InputError
from dimension.models.scenario import parsed
from dimension.reporting.data import flattened
from dimension.web.forms import ANY, forms
from dimension.web.workspace import RunRecord

Rows = list[tuple[str, list[str]]]
_MADE = "Made from it"
_VERSION = re.compile(r" \(version [0-9a-f]{4}\)")


def _rows(columns: Sequence[Mapping[str, str]]) -> Rows:
    labels = dict.fromkeys(label for column in columns for label in column)
    return [(label, [column.get(label, "") for column in columns]) for label in labels]


def _inputs(record: RunRecord) -> dict[str, str]:
    """Return a run's scenario and options, under the labels of the screen on which it was made."""
    try:
        scenario = flattened(parsed(record.as_scenario["scenario"]["scenario"], Path()))
    except InputError:
        scenario = {}
    form = forms()[ANY + record.command]
    given = {key.removeprefix("targets."): value for key, value in scenario.items()}
    options, export = dict(record.as_scenario[form.name]), record.values.get("data", {}).get("table")
    if export and options.get("table", export) != export:
        options |= {"table": export, _MADE: options["table"]}
    for name, text in options.items():
        is_file = name == _MADE or (name in form.fields and form.fields[name].control == "file")
        # Two files of one name are told apart by the start of their digests.
        lines = [f"{own[17:]} (version {own[:4]})" if is_file else own for own in text.splitlines()]
        given[name] = "; ".join(lines)
    own = [each for each in forms().values() if each.screen == record.screen and each.name in record.values]
    # A screen's forms have several labels for one name. Those of the run's model and command count.
    own.sort(key=lambda each: each.command == record.command)
    models = "", given.get("model", "call-center")
    fields = [field for each in (form, *own) if each.model in models for field in each.fields.values()]
    labels = {"model": "Model"} | {field.sets or field.name: field.label for field in fields}
    return {
        labels.get(name, name): value if isinstance(value, str) else json.dumps(value, default=str)
        for name, value in given.items()
    }


def compared(records: Sequence[RunRecord]) -> tuple[Rows, Rows, Rows]:
    """Return the rows of figures, of inputs that differ, and of inputs that are the same."""
    inputs = _rows([{"Command": record.command, **_inputs(record)} for record in records])
    for _, cells in inputs:
        if len(set(plain := [_VERSION.sub("", cell) for cell in cells])) == len(set(cells)):
            cells[:] = plain
    return (
        _rows([record.figures for record in records]),
        [row for row in inputs if len(set(row[1])) > 1],
        [row for row in inputs if len(set(row[1])) == 1],
    )
