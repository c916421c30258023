"""Load a question as the user put it: a file, a mapping or a model, with flags on top."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, cast

from dimension.errors import DimensionError, InputError, brief, refuse_unknown
from dimension.models.base import Model
from dimension.models.catalog import MODELS, model_named
from dimension.models.fields import overlaid
from dimension.models.parameters import name_by_paths
from dimension.models.synonyms import Tables, implied_model, translate
from dimension.models.text import decode, read_bytes
from dimension.models.units import UnitParser


class Stored(Protocol):
    """A result serves as a scenario, as its JSON does."""

    def saved_scenario(self) -> Mapping[str, object]: ...

    def to_dict(self) -> dict[str, Any]: ...


Source = Model | Stored | Mapping[str, Any] | str | os.PathLike[str] | None

FORMAT = 1
MAX_BYTES = 16 * 2**20
_MOST_KEY_PARTS = 32
_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_LONG_KEY = rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{{_MOST_KEY_PARTS + 1}}}"
_ON_REQUEST = ("time_to_service", "callback_wait")
_NOT_TARGETS = ("max_memory", "max_attempts", "max_redial_time", "max_users")
SECTIONS = (
    "targets",
    "size",
    "optimize",
    "sweep",
    "simulate",
    "threshold_search",
    "stability",
    "plan",
    "forecast",
    "fit",
    "review",
    "roster",
    "hire",
    "limits",
)


@dataclass(frozen=True)
class Scenario:
    model_class: type[Model]
    fields: Mapping[str, Any]
    sections: Mapping[str, Mapping[str, Any]]
    model_chosen: bool
    """False when the model is the default one."""
    built: Model | None = None
    path: Path | None = None
    solver: str | None = None

    def model(self, **fallback: Any) -> Model:
        """Build the model, with `fallback` standing in for the fields that the scenario lacks."""
        # Targets, objectives and lists of columns may all name a measure.
        model, named = (
            self.built,
            repr([self.sections.get(name) for name in ("targets", "optimize", "sweep")]),
        )
        if model is None:
            fields = overlaid(self.model_class, fallback, self.fields)
            timeless = "time_to_service" not in named and self._is_timeless(fields)
            model = self.model_class.from_mapping(fields | ({"handle_time": 1} if timeless else {}))
        # A mean time needs no `served_within`, but that is what makes a solver follow the customers.
        follows = "time_to_service" in named and "served_in_time" not in named
        if follows and "served_within" in model.fields() and "time_to_service" not in model.measure_names():
            model = model.at({"served_within": 0.0})
        limits = self.sections.get("limits")
        return model.with_limits(limits, self.unit_parser(model)) if limits else model

    def given_fields(self) -> Mapping[str, Any]:
        """Return the fields as they were written, or those of the model that was given in their place."""
        return self.built.to_mapping() if self.built else self.fields

    def _is_timeless(self, fields: Mapping[str, Any]) -> bool:
        """Tell whether the traffic is in erlangs and no time goes in or comes out, so no handle time is needed."""
        known = self.model_class.fields()
        if "handle_time" not in known or not ("erlangs" in fields or "millierlangs" in fields):
            return False
        kinds = {known[name].kind if name in known else "time" for name in fields}
        kinds |= {each.kind for name, each in self.model_class.measures.items() if name not in _ON_REQUEST}
        return not kinds & {"time", "rate", "law"}

    def unit_parser(self, model: Model) -> UnitParser:
        """Return a parser for times and rates outside the fields.

        They need units or `time_unit` if the model has any.
        """
        declared = self.fields.get("time_unit")
        return UnitParser(declared) if declared else UnitParser.beside(model.time_unit)

    def section(self, name: str, known: tuple[str, ...], **overrides: Any) -> dict[str, Any]:
        """Return a table of the scenario, with the arguments that were given on top."""
        given = self.sections.get(name, {})
        refuse_unknown(f"key of [{name}]", given, known)
        return {**given, **{key: value for key, value in overrides.items() if value is not None}}


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        ((repeated, _),) = Counter(name for name, _ in pairs).most_common(1)
        raise ValueError(f"{brief(repeated)} is given twice")
    return table


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML, and raise ValueError or RecursionError for text that is not valid."""
    import tomllib

    # tomllib's time and memory grow with the square of a key's parts.
    if re.search(_LONG_KEY, text):
        raise ValueError(f"a key has more than {_MOST_KEY_PARTS} dots")
    return tomllib.loads(text)


def _read_file(path: Path) -> Mapping[str, Any]:
    if path.suffix.lower() in (".csv", ".xlsx", ".xls", ".tsv"):
        raise InputError(f"{path} is a table, not a scenario: give it to `dimension plan`.")
    return parsed(decode(read_bytes(path, MAX_BYTES), path)[0], path)


def parsed(text: str, path: Path) -> dict[str, Any]:
    """Return what a scenario's TOML or JSON text holds. Errors call it `path`."""
    is_json = text.lstrip().startswith("{") or path.suffix.lower() == ".json"
    try:
        content = json.loads(text, object_pairs_hook=_no_repeats) if is_json else parse_toml(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}. "
            'Correct it; values with units need quotes, as in "4min".'
        ) from None
    if not isinstance(content, dict):
        raise InputError(f"{path} does not hold a scenario: write fields and their values.")
    return content


def is_target(name: str) -> bool:
    return name.startswith(("min_", "max_")) and name not in _NOT_TARGETS


def _split(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Separate the fields from tables such as [targets]. A target may also stand among the fields."""
    fields: dict[str, Any] = {}
    sections: dict[str, dict[str, Any]] = {}
    for written, value in given.items():
        key = str(written).replace("-", "_")
        if value is None:
            continue
        if key in SECTIONS:
            if not isinstance(value, Mapping):
                raise InputError(
                    f"{key} is {brief(value)}: give a table, written [{key}] in TOML.", field=key
                )
            entries = {str(name).replace("-", "_"): entry for name, entry in value.items()}
            sections.setdefault(key, {}).update(entries)
        elif is_target(key):
            sections.setdefault("targets", {})[key] = value
        else:
            fields[key] = value
    return fields, sections


def unwrapped(content: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the scenario in a mapping, which may be a stored result."""
    if content.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"format is {brief(content['format'])}, but this release reads format {FORMAT}: upgrade dimension.",
            field="format",
        )
    if content.get("command") == "fit" and isinstance(decision := content.get("decision"), Mapping):
        fitted, asked = decision.get("scenario"), content.get("inputs")
        is_whole = isinstance(fitted, Mapping) and isinstance(asked, Mapping)
        limits = {"limits": decision.get("limits") or None}
        content = {"command": "fit", "inputs": {**asked, **fitted, **limits} if is_whole else fitted}  # type: ignore[dict-item]
    if "command" in content and isinstance(content.get("inputs"), Mapping):
        content = content["inputs"]
    return {key: value for key, value in content.items() if key != "format"}


def load(source: Source, overrides: Mapping[str, Any], default_model: str = "call-center") -> Scenario:
    changes, changed_sections = _split(overrides)
    asked_solver = changes.pop("solver", None)
    if isinstance(source, Model):
        if model_named(changes.pop("model", source.name)) is not type(source):
            raise InputError(
                f"model cannot be changed on a {type(source).__name__}: build the other model.", field="model"
            )
        _own_targets(type(source), (changes,), changed_sections)
        name_by_paths(type(source), source.to_mapping().get("parameters"), changes, changed_sections)
        translate({}, changes, changed_sections)
        built = source.replace(**changes) if changes else source
        return Scenario(type(source), {}, changed_sections, True, built, solver=_solver(asked_solver))
    source = cast(Stored, source).to_dict() if hasattr(source, "saved_scenario") else source
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    try:
        content = _read_file(path) if path else {} if source is None else source
    except DimensionError as error:
        error.field = "scenario"
        raise
    if not isinstance(content, Mapping):
        raise InputError(
            f"the scenario is {brief(source)}: give a model, a mapping or a file's path.", field="scenario"
        )
    fields, sections = _split(unwrapped(content))
    name = changes.pop("model", fields.pop("model", None))
    written_solver = fields.pop("solver", None)
    for key, table in changed_sections.items():
        sections[key] = sections.get(key, {}) | table
    varied = [table["over"] for table in sections.values() if isinstance(table.get("over"), Mapping)]
    words = fields | changes | {word: None for over in varied for word in over}
    aims = {word: words.pop(word) for word in list(words) if is_target(str(word).replace("-", "_"))}
    usual = implied_model(words, sections.get("targets", {}) | aims, default_model)
    model_class = model_named(usual if name is None else name)
    _own_targets(model_class, (fields, changes), sections)
    name_by_paths(model_class, fields.get("parameters"), changes, sections)
    translate(fields, changes, sections)
    fields = overlaid(model_class, fields, changes)
    _refuse_foreign(fields, model_class)
    solver = _solver(asked_solver or written_solver)
    return Scenario(model_class, fields, sections, name is not None, path=path, solver=solver)


def _own_targets(model: type[Model], given: Iterable[dict[str, Any]], sections: Tables) -> None:
    """Take max_attempts for a target where it is no field, since a chain may declare a measure `attempts`."""
    for fields in given:
        for name in _NOT_TARGETS[1:]:
            if name in fields and ("measures" in model.fields() or name[4:] in model.measures):
                sections.setdefault("targets", {})[name] = fields.pop(name)


def _solver(name: object) -> str | None:
    return None if name is None else str(name).strip().lower().replace("_", "-")


def _refuse_foreign(fields: Mapping[str, Any], model_class: type[Model]) -> None:
    known = model_class.fields()
    for key in fields:
        if key not in known and key != "time_unit":
            if owners := [name for name, other in MODELS.items() if key in other.fields()]:
                raise InputError(
                    f"{key} is not a field of the {model_class.name} model: remove it, "
                    f"or give --model {' or '.join(owners)}.",
                    field=key,
                )
            own = fields["parameters"] if isinstance(fields.get("parameters"), Mapping) else ()
            names = [*map(str, own), *known, "time_unit", *SECTIONS]
            refuse_unknown(f"field of the {model_class.name} model", {key: None}, names)
