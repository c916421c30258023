"""The values that a sweep gives one field."""

import math
from collections.abc import Mapping
from typing import Any

from dimension.errors import InputError, brief, refuse_unknown
from dimension.models import matrices, units
from dimension.models.units import Clock

MAX_POINTS = 100_000
_USUAL_STEPS = 21


def from_text(text: str, name: str) -> dict[str, Any]:
    """'1,2,5' lists values. '10..50' is a range; ':9' after it asks for nine values and ':log' for equal ratios."""
    if ".." not in text:
        return {"values": [value.strip() for value in text.split(",")]}
    low, _, rest = text.partition("..")
    high, *options = (part.strip() for part in rest.split(":"))
    span: dict[str, Any] = {"from": low.strip(), "to": high}
    for option in options:
        if option != "log" and not option.isdigit():
            raise InputError(
                f"{name} has {brief(option)} after its range: write 10..50, 10..50:9 or 1..100:log."
            )
        span |= {"log": True} if option == "log" else {"steps": option}
    return span


def first_of(given: Any, name: str) -> Any:
    """One of the values as it was written, which can stand in for a field that the scenario lacks."""
    span = _as_table(given, name)
    return matrices.items(span["values"], name)[0] if "values" in span else span["from"]


def _as_table(given: Any, name: str) -> Mapping[str, Any]:
    if isinstance(given, str):
        return from_text(given, name)
    if not isinstance(given, Mapping):
        return {"values": list(given[: MAX_POINTS + 1]) if isinstance(given, range) else given}
    refuse_unknown(
        f"key of {name}", given, ("values",) if "values" in given else ("from", "to", "steps", "log")
    )
    if not ("values" in given or {"from", "to"} <= set(given)):
        raise InputError(f"{name} needs a list of values, or from and to.")
    return given


def _read(value: Any, kind: str, name: str, clock: Clock) -> float:
    match kind:
        case "count":
            return units.count(value, name)
        case "time":
            return clock.time(value, name, zero=True)
        case "rate":
            return clock.rate(value, name, signed=True)
        case "share":
            return units.share(value, name)
        case "ratio" | "number":
            return units.ratio(value, name, signed=True)
    raise InputError(f"{name} is not a number, so it has no range: compare its forms with [sweep] cases.")


def values_of(given: Any, kind: str, name: str, clock: Clock) -> list[float]:
    """Numbers in the model's own unit."""
    span = _as_table(given, name)
    if "values" in span:
        return [
            _read(value, kind, name, clock)
            for value in matrices.items(span["values"], name, "a list of values")
        ]
    low, high = (_read(span[end], kind, name, clock) for end in ("from", "to"))
    usual = int(abs(high - low)) + 1 if kind == "count" and abs(high - low) <= 100 else _USUAL_STEPS
    steps = units.count(span.get("steps", usual), f"{name} steps", least=1, most=MAX_POINTS)
    shares = [step / max(steps - 1, 1) for step in range(steps)]
    if not span.get("log"):
        values = [low + (high - low) * share for share in shares]
    elif min(low, high) > 0:
        values = [low * math.pow(high / low, share) for share in shares]
    else:
        raise InputError(f"{name} is a log range, so both its ends must be above zero.")
    return list(
        dict.fromkeys(round(value) if kind == "count" else float(f"{value:.14g}") for value in values)
    )
