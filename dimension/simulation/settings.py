"""The settings say how long to simulate, and from which seed."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from dimension.errors import InputError, brief, refuse_unknown
from dimension.models import units

MIN_CUSTOMERS, MAX_CUSTOMERS = 1000, 10**11
MAX_REPLICATIONS = 100_000
_MAX_SEED = 2**53 - 1


@dataclass(frozen=True)
class Settings:
    customers: int | None = None
    """Fresh customers to measure, over all replications. With `precision`, the most to use."""
    precision: float | None = None
    """The half-width that an interval should reach, as a share of its estimate."""
    seed: int = 1
    confidence: float = 0.95
    replications: int | None = None

    def to_mapping(self) -> dict[str, float]:
        return {key: value for key, value in vars(self).items() if value is not None}


def _share_between(value: object, name: str, low: float, high: float) -> float:
    share = units.share(value, name)
    if not low <= share <= high:
        raise InputError(
            f"{name} is {brief(value)}: give from {100 * low:g}% to {100 * high:g}%.", field=name
        )
    return share


_READERS: Mapping[str, Callable[[object, str], Any]] = {
    "customers": lambda value, name: units.count(value, name, least=MIN_CUSTOMERS, most=MAX_CUSTOMERS),
    "precision": lambda value, name: _share_between(value, name, 1e-5, 0.5),
    "seed": lambda value, name: units.count(value, name, most=_MAX_SEED),
    "confidence": lambda value, name: _share_between(value, name, 0.5, 0.99999),
    "replications": lambda value, name: units.count(value, name, least=1, most=MAX_REPLICATIONS),
}


def read_settings(section: Mapping[str, object]) -> Settings:
    """Read the [simulate] table."""
    refuse_unknown("key of [simulate]", section, _READERS)
    given = {key: _READERS[key](value, key) for key, value in section.items() if value is not None}
    return Settings(**given)


def precision_missed(measures: Iterable[str]) -> str:
    return f"The precision was not reached for {', '.join(measures)}: allow more with --customers."
