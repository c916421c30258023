"""Read the entries of a declared chain as they were written: parameters, variables, events and measures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from dimension.errors import brief
from dimension.models import matrices, units
from dimension.models.measures import Measure
from dimension.models.parameters import MOST_NAMES, named_entries
from dimension.models.refusals import refusal, refuse_unknown_keys
from dimension.models.units import UnitParser

UNLIMITED = "unlimited"
MOST_VARIABLES, MOST_UNLIMITED = 20, 2
_KINDS, _TRENDS = ("share", "time", "rate", "number"), ("falls", "rises")

Written = str | float
"""A formula, or a number in its place."""


class Quantity(float):
    """This is a parameter that came with a unit, now in seconds to the power 1 or -1."""

    power: int

    def __new__(cls, value: float, power: int = 1) -> Self:
        quantity = super().__new__(cls, value)
        quantity.power = power
        return quantity

    def written(self) -> str:
        return f"{float(self)!r}{'s' if self.power > 0 else '/s'}"


@dataclass(frozen=True, kw_only=True)
class Event:
    name: str
    when: Written | None = None
    rate: Written
    change: Mapping[str, Written]

    def to_mapping(self) -> dict[str, object]:
        return dict(vars(self))


@dataclass(frozen=True)
class DeclaredMeasure(Measure):
    formula: str = ""
    stated: Mapping[str, Any] = field(default_factory=dict)
    """The label, kind and trend that the user gave. The rest follow from the name and the formula."""

    def to_mapping(self) -> object:
        return {"formula": self.formula, **self.stated} if self.stated else self.formula


def read_parameters(value: object, name: str, parser: UnitParser) -> dict[str, float]:
    def number(entry: object, path: str) -> float:
        text = entry if isinstance(entry, str) and units.bare(entry) is None else ""
        if units.per_second_in(text) is not None:
            return Quantity(parser.rate(entry, path), -1)
        if units.seconds_in(text) is not None or units.duration_in_seconds(entry) is not None:
            return Quantity(parser.time(entry, path, zero=True), 1)
        if units.bare(entry) is None and not text.strip().endswith("%"):
            raise refusal(path, f"is {brief(entry)}: give a number, such as 2.5, 40%, 4min or 300/h.")
        return units.ratio(entry, path, signed=True)

    return {
        key: number(entry, f"{name}.{key}") for key, entry in named_entries(value, name, "numbers").items()
    }


def _written(value: object, name: str) -> Written:
    if isinstance(value, str | bool):
        return value
    if (amount := units.bare(value)) is None:
        raise refusal(name, f"is {brief(value)}: give a number, or a formula as text.")
    return (
        int(amount)
        if units.number(amount, name, signed=True).is_integer() and abs(amount) < 2**53
        else amount
    )


def read_values(value: object, name: str, parser: UnitParser | None = None) -> dict[str, Written]:
    entries = named_entries(value, name, "numbers or formulas")
    return {key: _written(entry, f"{name}.{key}") for key, entry in entries.items()}


def read_state(value: object, name: str, parser: UnitParser) -> dict[str, Written]:
    given = named_entries(
        value, name, 'their bounds, such as { busy = "servers" }', ("servers", "probability")
    )
    endless = [key for key, bound in given.items() if str(bound).strip().lower() in (UNLIMITED, "inf")]
    if not 0 < len(given) <= MOST_VARIABLES:
        raise refusal(name, f"has {len(given)} variables: give 1 to {MOST_VARIABLES}.")
    if len(endless) > MOST_UNLIMITED:
        raise refusal(
            name, f"has {len(endless)} unlimited variables: bound all but {MOST_UNLIMITED} of them."
        )
    return read_values({**given, **dict.fromkeys(endless, UNLIMITED)}, name)


def read_events(value: object, name: str, parser: UnitParser) -> tuple[Event, ...]:
    entries = matrices.items(value, name, "a list of tables with name, when, rate and change")
    if len(entries) > MOST_NAMES:
        raise refusal(name, f"has {len(entries):,} entries: give at most {MOST_NAMES}.")
    events = []
    for k, entry in enumerate(entries):
        path, entry = f"{name}.{k}", vars(entry) if isinstance(entry, Event) else entry
        if not isinstance(entry, Mapping):
            raise refusal(path, f"is {brief(entry)}: give a table with name, when, rate and change.")
        refuse_unknown_keys(path, entry, ("name", "when", "rate", "change"), "key")
        label = str(entry.get("name", f"event {k + 1}"))
        for key, remedy in (("rate", "add one"), ("change", "add one, or change = {} if it only counts")):
            if entry.get(key) is None:
                raise refusal(f"{path}.{key}", f"is missing from the event {brief(label)}: {remedy}.")
        when = None if entry.get("when") is None else _written(entry["when"], f"{path}.when")
        rate, change = _written(entry["rate"], f"{path}.rate"), read_values(entry["change"], f"{path}.change")
        events.append(Event(name=label, when=when, rate=rate, change=change))
    return tuple(events)


def read_measures(value: object, name: str, parser: UnitParser | None = None) -> dict[str, DeclaredMeasure]:
    measures = {}
    for key, entry in named_entries(value, name, "formulas", ("regimes",)).items():
        path, entry = f"{name}.{key}", entry.to_mapping() if isinstance(entry, DeclaredMeasure) else entry
        stated = dict(entry) if isinstance(entry, Mapping) else {"formula": entry}
        refuse_unknown_keys(path, stated, ("formula", "label", "kind", "with_more_servers"), "key")
        for word, options in (("kind", _KINDS), ("with_more_servers", _TRENDS)):
            if word in stated:
                stated[word] = units.choice(stated[word], f"{path}.{word}", options)
        formula = str(_written(stated.pop("formula", None), path))
        measures[key] = DeclaredMeasure(key, formula=formula, stated={k: str(v) for k, v in stated.items()})
    return measures
