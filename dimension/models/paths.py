"""Reach the entries within a field's value by paths such as `classes.0.retrial_rate`."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dimension.models.fields import DURATIONS
from dimension.models.laws import Law

_LIST_KINDS = {"rates": "rate", "shares": "share", "times": "time"}
_TRAFFIC = {"arrival_rate", "erlangs"}
_ENTRY_KINDS = {
    **dict.fromkeys(("arrival_rate", "service_rate", "retrial_rate"), "rate"),
    **dict.fromkeys(("handle_time", "redial_time"), "time"),
    **dict.fromkeys(("phases", "servers"), "count"),
}


def entry_kind(field_kind: str, steps: Sequence[str]) -> str:
    """Return the kind of the number that `steps` reach within a field."""
    if steps and steps[-1] in _ENTRY_KINDS:
        return _ENTRY_KINDS[steps[-1]]
    return _LIST_KINDS.get(field_kind, "number" if steps else field_kind)


def entries(value: object) -> Mapping[str, object]:
    """Return the entries that lie one step down from a value, keyed by that step."""
    if isinstance(value, Law):
        return value.written
    if dataclasses.is_dataclass(value):
        return {name: entry for name, entry in vars(value).items() if entry is not None}
    if isinstance(value, tuple | list):
        return {str(position): entry for position, entry in enumerate(value)}
    return value if isinstance(value, Mapping) else {}


def numbers_in(value: object, path: str) -> Iterator[tuple[str, float]]:
    if isinstance(value, int | float):
        yield path, value
    for step, entry in entries(value).items():
        yield from numbers_in(entry, f"{path}.{step}")


def with_entry(whole: Any, steps: Sequence[str], value: object) -> object:
    """Copy nested lists and tables with one entry set. A new mean displaces its rate, and the reverse."""
    if not steps:
        return value
    if isinstance(whole, list):
        position = int(steps[0])
        return [*whole[:position], with_entry(whole[position], steps[1:], value), *whole[position + 1 :]]
    displaced = {name for mean, rate, _ in DURATIONS if steps[0] in (mean, rate) for name in (mean, rate)}
    displaced |= _TRAFFIC if steps[0] in _TRAFFIC else set()
    kept = {key: entry for key, entry in whole.items() if key not in displaced}
    return kept | {steps[0]: with_entry(whole.get(steps[0]), steps[1:], value)}
