"""Place a refusal at the field at fault, and in a scenario at its line."""

import re
from pathlib import Path
from typing import Any

from dimension.errors import DimensionError, flag
from dimension.web.forms import Form
from dimension.web.messages import as_refusal, field_named, fields_in, in_labels
from dimension.web.workspace import Values


def _line_at_fault(scenario: str, error: DimensionError) -> int | None:
    if "is not valid" in error.message and (found := re.search(r"line (\d+)", error.message)):
        return int(found[1])
    if " is missing" in error.message:
        return None
    parts = (error.field or error.message.partition(" ")[0]).split(".")
    key = re.compile(rf"""(?:^|[{{,])\s*"?{re.escape(parts[-1])}"?\s*[=:]""")
    texts = dict(enumerate((line.partition("#")[0] for line in scenario.splitlines()), 1))
    lines = [k for k, text in texts.items() if key.match(text)] or [
        k for k, text in texts.items() if key.search(text)
    ]
    # A path such as classes.1.retrial_rate means the second of the lines with that key.
    place = int(parts[-2]) if parts[1:] and parts[-2].isdecimal() else 0
    return lines[place] if len(lines) > place else None


def fault(error: DimensionError, form: Form, values: Values) -> dict[str, Any]:
    taken, labels, message = form.taken(), form.labels(), error.message
    given = {name: values.get(holder, {}).get(name, "") for name, (holder, _) in taken.items()}
    named = fields_in(message, taken)
    wanting = [name for name in named if " needs " in message and not given[name]]
    files = [
        name
        for name, (_, own) in taken.items()
        if own.control == "file" and any(Path(file).name in message for file in given[name].splitlines())
    ]
    remedies = [name for name in named if taken[name][1].control != "column"]
    field = next(filter(None, (*wanting, field_named(error.field or "", taken), *remedies, *files)), None)
    if stand_ins := [
        name for name, (_, own) in taken.items() if own.sets and own.option == field and given[name]
    ]:
        field, labels = stand_ins[0], labels | {str(field): labels[stand_ins[0]]}
    line = None
    if "scenario" in taken:
        words = in_labels(re.sub(r"give --[\w-]+ or set it in", "add it to", message), labels)
        if field is None or not (given[field] or flag(field) in message):
            line = _line_at_fault(given["scenario"], error)
            field = "scenario" if line or (error.field and field is None) else field
    else:
        words = as_refusal(message, labels, is_about_share=bool(named and taken[named[0]][1].unit == "%"))
        # A file's name keeps its letters.
        words = words if re.match(r"\S+\.\w", words) else words[:1].upper() + words[1:]
    return {"message": words, "form": taken[field][0] if field else form.name, "field": field, "line": line}
