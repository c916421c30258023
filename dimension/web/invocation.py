"""Turn what was typed into one call of a command: a scenario's text and the options beside it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import dimension
from dimension.commands.options import COMMANDS
from dimension.commands.results.base import Result
from dimension.errors import InputError
from dimension.models.scenario import is_target, parsed
from dimension.models.units import SHORTEST_MONTH_DAYS
from dimension.options import assignments, structured
from dimension.reporting.data import as_toml
from dimension.sources import as_arguments
from dimension.web.forms import ANY, Form, FormField
from dimension.web.workspace import SCENARIO, Values

_BARE = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)")
_DECIMAL_COMMA = re.compile(r"\d+,\d\d?")


@dataclass(frozen=True)
class Invocation:
    command: str
    scenario: str
    options: Mapping[str, list[str]]
    """Each option's values as a command line gives them. A file is named as the workspace stores it."""

    def files(self) -> dict[str, str]:
        """Return the name in the run's folder of each stored file. Two that share a name are numbered."""
        names: dict[str, str] = {}
        declared = COMMANDS[self.command]
        for stored in (
            own for key, values in self.options.items() if declared[key].is_file for own in values
        ):
            name = Path(stored).name
            is_taken = name.casefold() in map(str.casefold, names.values())
            names.setdefault(stored, f"{len(names) + 1}-{name}" if is_taken else name)
        return names

    def _values(self, name: str) -> list[str]:
        values = self.options[name]
        return [self.files()[own] for own in values] if COMMANDS[self.command][name].is_file else values

    def keywords(self) -> dict[str, Any]:
        keywords: dict[str, Any] = {}
        for name in self.options:
            values = self._values(name)
            if name == "over":
                keywords[name] = assignments(values, name, "servers=35..60")
            else:
                is_switch = COMMANDS[self.command][name].is_switch
                keywords[name] = True if is_switch else values if values[1:] else values[0]
        return keywords

    def result(self) -> Result:
        """Call the command. Its files must be in the current folder."""
        scenario = parsed(self.scenario, Path("the scenario"))
        found: Result = getattr(dimension, self.command)(scenario=scenario, **self.keywords())
        return found

    def command_line(self) -> str:
        first, *options = COMMANDS[self.command].values()
        words = self._values(first.name) if first.is_table else [SCENARIO]
        if first.is_table and self.scenario:
            words += ["--scenario", SCENARIO]
        for option in (own for own in options if own.name in self.options):
            values = [] if option.is_switch else self._values(option.name)
            words += (
                [w for own in values for w in (option.flag, own)]
                if option.repeats
                else [option.flag, *values]
            )
        return f"dimension {self.command} {as_arguments(words)}"

    def as_values(self) -> Values:
        """Return what asks the same under "Any scenario"."""
        between = {name: " " if name == "axes" else "\n" for name in self.options}
        return {
            "scenario": {"scenario": self.scenario, "command": self.command},
            ANY + self.command: {name: between[name].join(values) for name, values in self.options.items()},
        }


def with_unit(field: FormField, text: str) -> str:
    """Give a bare number the unit that stands beside its field."""
    if field.unit and _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    if field.name == "interval" and re.fullmatch(r"\d\d?:\d\d", text):
        raise InputError(f"“{field.label}” is in minutes: write a number, such as 30.", field=field.name)
    if not _BARE.fullmatch(text):
        return text
    if (field.name, field.unit) == ("handle_time", "s") and re.fullmatch(r"[1-9](\.\d*)?", text):
        said = f"“{field.label}” is in seconds: write {text}min, or {text}s if you mean so little."
        raise InputError(said, field=field.name)
    if field.unit == "%" and not field.is_small and re.fullmatch(r"0?\.\d*[1-9]\d*", text):
        said = (
            f"“{field.label}” is in percent: write {100 * float(text):g}, or {text}% if you mean so little."
        )
        raise InputError(said, field=field.name)
    return text + field.suffix


def typed(form: Form, values: Values) -> dict[str, str]:
    """Return the text of each field that is filled in. A field that the page hides is not among `values`."""
    unknown, texts = values.get(form.name, {}).get("unknown"), {}
    for name, (holder, field) in form.taken().items():
        text = values.get(holder, {}).get(name)
        # A field that two steps have is offered in only one of them at a time.
        if text is None and holder == form.name:
            text = next((values[own][name] for own in form.uses if name in values.get(own, {})), None)
        if name == unknown or text is None:
            continue
        if text.strip():
            texts[name] = text if field.control in ("editor", "column") else with_unit(field, text.strip())
        elif name in ("people", "shifts") and values.get(form.name, {}).get("start_from"):
            continue  # A roster that is given names its own.
        elif field.required in ("", *values.get("data", {}).get("tags", "").split()):
            verb = "Add a file for" if field.control == "file" else "Fill in"
            raise InputError(f"{verb} “{field.label}”.", field=name)
    return texts


def _scenario_text(model: str, texts: Mapping[str, str]) -> str:
    """A name with dots is a place in the scenario's tables."""
    fields: dict[str, Any] = {
        name: int(text) if re.fullmatch(r"\d{1,15}", text, re.ASCII) else structured(text, name)
        for name, text in texts.items()
    }
    targets = {name: fields.pop(name) for name in list(fields) if is_target(name)}
    for place in [name for name in fields if "." in name]:
        *tables, key = place.split(".")
        reduce(lambda table, name: table.setdefault(name, {}), tables, fields)[key] = fields.pop(place)
    return as_toml({"model": model or None, **fields, "targets": targets or None})


def _for_roster(form: Form, texts: dict[str, str]) -> dict[str, str]:
    """One form serves three buttons. What only a search uses waits there during a check."""
    for name in ("sick", "keep_until") if form.name == "roster" else ():
        if name in texts and "start_from" not in texts:
            said = f"“{form.fields[name].label}” is for a roster that exists: empty it, or press “Repair”."
            raise InputError(said, field=name)
    waiting = ("keep_until", "effort") if "as_is" in texts else ()
    return {name: text for name, text in texts.items() if name not in waiting}


def invocation_of(form: Form, values: Values, fed: str | None = None) -> Invocation:
    """`fed` is the stored table that an earlier step made, which stands in for the one that the form reads."""
    texts, command, taken = typed(form, values), form.command, form.taken()
    if fed:
        texts = {name: text for name, text in texts.items() if taken[name][0] != form.reads} | {"table": fed}
    if (
        unknown := values.get(form.name, {}).get("unknown", "")
    ) in form.unknowns and unknown != form.unknowns[0]:
        command, texts = (
            ("evaluate", texts) if is_target(unknown) else (command, texts | {"solve_for": unknown})
        )
    if texts.pop("horizon", "") == "today":
        texts["today"] = "on"
    if command == "roster":
        texts = _for_roster(form, texts)
    if form.name == "log" and (wait := values.get("staff", {}).get("answer_within", "").strip()):
        texts.setdefault("answer_within", with_unit(form.fields["answer_within"], wait))
    if form.name == "report" and "no-handle-time" not in values.get("data", {}).get("tags", "").split():
        # That field then serves a plan's empty rows, which a fit fills in by itself.
        texts.pop("handle_time", None)
    days = values.get("forecast", {}).get("days", "").strip()
    if form.name == "hire" and days.isdecimal() and float(days) < SHORTEST_MONTH_DAYS:
        raise InputError("Hiring goes by months: under “Forecast”, set “How far ahead” to a month or more.")
    for name, own in ((name, taken[name][1]) for name in list(texts) if name in taken):
        if own.sets and own.option in texts:
            said = f"Give “{own.label}” or “{taken[own.option][1].label}”, not both."
            raise InputError(said, field=name)
        texts[own.sets or name] = texts.pop(name)
    declared, is_written = COMMANDS[command], "scenario" in taken
    scenario = texts.pop("scenario", "")
    first = next(iter(declared.values()))
    if first.is_table:
        # The export's form serves `plan` and `fit`, which have different names for their table.
        texts.pop("rows", None)
        texts[first.name] = texts.pop("table", "") or texts.get(first.name, "")
        if not texts[first.name]:
            raise InputError("Add your file first.", field="table")
    options = {}
    for name in [name for name in declared if name in texts]:
        text, option = texts.pop(name), declared[name]
        lines = (
            text.split()
            if name == "axes"
            else text.splitlines()
            if option.repeats or option.is_file
            else [text]
        )
        options[name] = [line.strip() or line for line in lines if line.strip()]
    # Groups of agents imply their own model.
    model = "" if "groups" in options else form.model
    return Invocation(command, scenario if is_written else _scenario_text(model, texts), options)
