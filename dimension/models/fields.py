"""How a model declares a field, and how the fields of one model are read together."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from dimension.errors import InputError, flag
from dimension.models import units
from dimension.models.laws import Law, looks_like_law, read_law
from dimension.models.units import Clock

Reader = Callable[[Any, str, Clock], Any]
MAX_SERVERS = 1_000_000


@dataclass(frozen=True)
class Spec:
    """A field's kind says how its values are shown, varied and given units."""

    kind: str
    help: str
    read: Reader
    required: bool = False


def _unlimited(read: Reader) -> Reader:
    def read_or_none(value: Any, name: str, clock: Clock) -> Any:
        if isinstance(value, str) and value.strip().lower() == "unlimited":
            return None
        if units.bare(value) == float("inf"):
            raise InputError(f"{name} is infinite: for no limit, leave it out or write 'unlimited'.")
        return read(value, name, clock)

    return read_or_none


def _count(value: Any, name: str, clock: Clock) -> int:
    return units.count(value, name)


def _duration(value: Any, name: str, clock: Clock) -> float:
    return clock.time(value, name)


KINDS: dict[str, tuple[str, Reader]] = {
    "count": ("count", _count),
    "count or unlimited": ("count", _unlimited(_count)),
    "number": ("number", lambda value, name, clock: units.number(value, name)),
    "ratio": ("ratio", lambda value, name, clock: units.ratio(value, name)),
    "share": ("share", lambda value, name, clock: units.share(value, name)),
    "rate": ("rate", lambda value, name, clock: clock.rate(value, name)),
    "positive rate": ("rate", lambda value, name, clock: clock.rate(value, name, zero=False)),
    "time": ("time", lambda value, name, clock: clock.time(value, name, zero=True)),
    "positive time": ("time", _duration),
    "time or unlimited": ("time", _unlimited(_duration)),
    "law": ("law", read_law),
}


def field(
    kind: str, help: str, *, default: Any = None, required: bool = False, read: Reader | None = None
) -> Any:
    """Declare a model's field: `kind` is a key of KINDS, or any label when `read` is given."""
    shown_as, read = (kind, read) if read else KINDS[kind]
    return dataclasses.field(default=default, metadata={"spec": Spec(shown_as, help, read, required)})


@cache
def specs(cls: Any) -> dict[str, Spec]:
    return {entry.name: entry.metadata["spec"] for entry in dataclasses.fields(cls) if entry.metadata}


@cache
def law_fields(cls: Any) -> list[str]:
    return [name for name, spec in specs(cls).items() if spec.kind == "law"]


# Each duration: its mean's field, the field of that mean's reciprocal, and its law's field.
DURATIONS = (
    ("handle_time", "service_rate", "service"),
    ("redial_time", "retrial_rate", "retrial"),
    ("patience", None, "patience_law"),
)
_ALTERNATIVES = (
    ("handle_time", "service_rate"),
    ("redial_time", "retrial_rate"),
    ("arrival_rate", "erlangs", "load"),
    ("handover_rate", "handover_share"),
)


def _laws_apart(given: Mapping[str, Any], known: Mapping[str, Spec]) -> dict[str, Any]:
    """Move a law written in place of a mean, as in handle_time = {law = ...}, to the law's own field."""
    values = dict(given)
    for mean, _, law in DURATIONS:
        if law in known and looks_like_law(values.get(mean)):
            values[law] = values.pop(mean)
    return values


def overlaid(cls: Any, base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` on top. A change also displaces its alternatives; a new mean keeps the law."""
    values = _laws_apart(base, specs(cls))
    for group in _ALTERNATIVES:
        changed = {name for name in group if name in changes}
        # A load scales the rates, so it leaves them in place.
        if changed - {"load"}:
            values = {name: value for name, value in values.items() if name not in group}
    if "patience" in changes:
        values.pop("patience", None)
        if units.bare(changes["patience"]) is None and str(changes["patience"]).lower() == "unlimited":
            values.pop("patience_law", None)
    return values | _laws_apart(changes, specs(cls))


def read_fields(cls: Any, given: Mapping[str, Any], clock: Clock, prefix: str = "") -> dict[str, Any]:
    """Every field of `cls` as a checked value, with each mean and its rate filled in from the other."""
    known = specs(cls)
    values = dict.fromkeys(known) | {
        name: known[name].read(value, prefix + name, clock)
        for name, value in _laws_apart(given, known).items()
        if value is not None
    }
    for mean, rate, law in DURATIONS:
        if mean in known:
            _settle_duration(values, mean, rate if rate in known else None, values.get(law), prefix)
    interarrival = values.get("interarrival")
    if interarrival and interarrival.mean and values.get("arrival_rate") is None:
        values["arrival_rate"] = 1 / interarrival.mean
    for name, spec in known.items():
        if spec.required and values[name] is None:
            raise missing(name, spec.help, prefix)
    return values


def _settle_duration(
    values: dict[str, Any], mean: str, rate: str | None, law: Law | None, prefix: str
) -> None:
    if rate and values[rate] is not None:
        if values[mean] is None:
            values[mean] = 1 / values[rate]
        elif abs(values[mean] * values[rate] - 1) > 1e-9:
            raise InputError(f"{prefix}{mean} and {prefix}{rate} disagree: give only one of them.")
        return
    if values[mean] is None and law:
        if law.mean is None:
            raise InputError(f"{prefix}{mean} has a law but no mean: add mean = ... to the law.")
        values[mean] = law.mean
    if rate and values[mean] is not None:
        values[rate] = 1 / values[mean]


def missing(name: str, help: str, prefix: str = "") -> InputError:
    others = [other for group in _ALTERNATIVES[:2] if name in group for other in group if other != name]
    also = f" (or {others[0]})" if others else ""
    remedy = "add it" if prefix else f"give {flag(name)} or set it in the scenario"
    return InputError(f"{prefix}{name}{also} is missing: {remedy}. {help}")


def plain(value: Any) -> Any:
    """A field's value as JSON and TOML hold it."""
    if isinstance(value, float | int | str):
        return value
    if hasattr(value, "to_mapping"):
        return plain(value.to_mapping())
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items() if entry is not None}
    return [plain(entry) for entry in value] if isinstance(value, tuple | list) else value
