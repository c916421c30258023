"""Make the page's forms from the declarations of options and fields, as forms.toml arranges them."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import Any

from dimension.commands.options import COMMANDS
from dimension.models.catalog import MODELS
from dimension.options import Option
from dimension.readers.options import FIT_OPTIONS, INTERVAL_OPTIONS
from dimension.web.messages import in_labels

ANY = "any-"
"""This starts the name of the form that runs a command on any scenario."""
_WITHHELD = "Long runs"
"""The options under this heading name studies, databases and schedulers, which the browser may not."""
_UNIT_WORDS = {"s": "seconds", "min": "minutes"}
_SUFFIXES = (*_UNIT_WORDS, "%", "ms", "Mbit/s", "MB")


@dataclass(frozen=True, kw_only=True)
class FormField:
    name: str
    label: str
    help: str = ""
    control: str = "text"
    """text, choice, switch, lines, editor, file, or column, which is set in the picture of a table."""
    unit: str = ""
    is_small: bool = False
    choices: Mapping[str, str] = field(default_factory=dict)
    example: str = ""
    sample: str = ""
    """These rows show the columns of a file, in its empty box."""
    starter: str = ""
    """This example can fill a file's empty box."""
    sets: str = ""
    """This is the field's place in the scenario, if its name is not, such as plan.on_duty."""
    when: str = ""
    """The field is offered with all these tags, and with none of those that follow a "!"."""
    required: str | None = None

    @property
    def option(self) -> str:
        """Return the option that the field gives, or gives a part of."""
        return self.sets.split(".")[1] if self.sets else self.name

    @property
    def unit_words(self) -> str:
        return _UNIT_WORDS.get(self.unit, self.unit)

    @property
    def suffix(self) -> str:
        """Return what a bare number needs after it. The other units are only words beside the field."""
        return self.unit if self.unit in _SUFFIXES else ""


@dataclass(frozen=True, kw_only=True)
class Form:
    name: str
    screen: str
    fields: Mapping[str, FormField]
    groups: Mapping[str, Sequence[str]]
    command: str = ""
    model: str = ""
    reads: str = ""
    uses: Sequence[str] = ()
    unknowns: Sequence[str] = ()
    needs: Mapping[str, str] = field(default_factory=dict)
    shows: Sequence[str] = ("",)
    """The titles of the report's sections that are shown under the form start with one of these."""

    @property
    def folded(self) -> list[FormField]:
        shown = {name for group in self.groups.values() for name in group}
        return [own for name, own in self.fields.items() if name not in shown]

    def taken(self) -> dict[str, tuple[str, FormField]]:
        """Return each field that the form's command takes, after the name of the form that shows it."""
        found = {}
        if self.reads:
            reading = forms()[self.reads].fields.items()
            found = {name: (self.reads, own) for name, own in reading if name in COMMANDS[self.command]}
        for used in (*self.uses, self.name):
            holder, _, only = used.partition(".")
            # An earlier step's command may have options that this one lacks.
            lacking = COMMANDS.get(forms()[holder].command, {}).keys() - COMMANDS.get(self.command, {}).keys()
            offered = forms()[holder].fields.items()
            found |= {
                name: (holder, own) for name, own in offered if only in ("", name) and name not in lacking
            }
        return found

    def labels(self) -> dict[str, str]:
        """Return the label of each field that the form takes, or that another step of its screen shows."""
        steps = [
            own for own in forms().values() if own.screen == self.screen and not own.name.startswith(ANY)
        ]
        fields = [
            *(own for step in steps for own in step.fields.values()),
            *(own for _, own in self.taken().values()),
        ]
        labels = {own.name: own.label for own in fields} | ({"solve_for": "Find"} if self.unknowns else {})
        if "horizon" in self.fields:
            # The option `today` is one of that field's choices.
            labels["today"] = self.fields["horizon"].choices["today"]
        return labels


@cache
def arrangement() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("forms.toml").read_text("utf-8"))


def role_label(role: str) -> str:
    return str(arrangement()["roles"].get(role, role.replace("_", " ").capitalize()))


def _declared(name: str, option: Option) -> dict[str, Any]:
    if option.is_switch or option.is_file or option.repeats:
        return {"control": "switch" if option.is_switch else "file" if option.is_file else "lines"}
    if option.choices:
        return {"choices": {"": "Default"} | {choice: choice.capitalize() for choice in option.choices}}
    if option.heading.startswith("Reading") and name.endswith("_column"):
        return {"control": "column", "label": role_label(name.removesuffix("_column"))}
    return {}


def _field(name: str, entry: Mapping[str, Any], options: Mapping[str, Option]) -> FormField:
    specs = MODELS[entry["model"]].fields() if "model" in entry else {}
    parts: dict[str, Any] = {"label": name.replace("_", " ").capitalize()}
    if name in options:
        parts |= {"help": options[name].help, **_declared(name, options[name])}
    elif name in specs:
        parts["help"] = specs[name].help
    parts |= arrangement()["words"].get(name, {}) | entry.get("words", {}).get(name, {})
    if "choices" in parts:
        parts["control"] = "choice"
    if "options_of" in entry and (name in INTERVAL_OPTIONS) != (name in FIT_OPTIONS):
        parts["when"] = "table" if name in INTERVAL_OPTIONS else "log"
    unless = [f"!{tag}" for tag, names in entry.get("unless", {}).items() if name in names]
    parts["when"] = " ".join([entry.get("when", {}).get(name, parts.get("when", "")), *unless]).strip()
    example, required = entry.get("example", {}).get(name, ""), entry.get("required", {}).get(name)
    return FormField(name=name, example=example, required=required, **parts)


def _form(name: str, entry: Mapping[str, Any]) -> Form:
    options = {**COMMANDS.get(entry.get("options_of", ""), {}), **COMMANDS.get(entry.get("command", ""), {})}
    skipped = {"scenario", "table", *entry.get("without", ())}
    names = [
        *(own for group in entry["groups"].values() for own in group),
        *entry.get("more", ()),
        *(key for key, own in options.items() if own.heading in entry.get("rest", ()) and key not in skipped),
    ]
    fields = {key: _field(key, entry, options) for key in names}
    labels = {key: own.label for key, own in fields.items()}
    return Form(
        name=name,
        fields={key: replace(own, help=in_labels(own.help, labels)) for key, own in fields.items()},
        **{key: own for key, own in entry.items() if key in Form.__dataclass_fields__},
    )


def _any_scenario(command: str) -> dict[str, Any]:
    """Arrange all that a command offers. It shows its table, and its first few options."""
    offered = [
        own for own in COMMANDS[command].values() if own.heading != _WITHHELD and own.name != "scenario"
    ]
    tables = [own.name for own in offered[:1] if own.is_table]
    plain = [own.name for own in offered if not own.is_file and not own.minor]
    return {
        "screen": "/scenario",
        "command": command,
        "uses": ["scenario"],
        "groups": {"": tables or plain[:3]},
        "more": [own.name for own in offered],
        "required": dict.fromkeys(tables, ""),
        # Beside a scenario a column has no picture to be chosen in.
        "words": {
            own.name: {"control": "text", "label": f"Column: {role_label(own.name[:-7]).lower()}"}
            for own in offered
            if _declared(own.name, own).get("control") == "column"
        },
    }


@cache
def forms() -> dict[str, Form]:
    entries = arrangement()["forms"] | {ANY + command: _any_scenario(command) for command in COMMANDS}
    return {name: _form(name, entry) for name, entry in entries.items()}
