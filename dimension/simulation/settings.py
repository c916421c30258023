"""The settings say how long to simulate, and from which seed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated

from dimension.errors import InputError, brief, refuse_unknown
from dimension.models import units
from dimension.options import Option, declared_in

MIN_CUSTOMERS, MAX_CUSTOMERS = 1000, 10**11
MAX_REPLICATIONS = 100_000
_MAX_SEED = 2**53 - 1


def _share_between(value: object, name: str, low: float, high: float) -> float:
    if not low <= (share := units.share(value, name)) <= high:
        raise InputError(
            f"{name} is {brief(value)}: give from {100 * low:g}% to {100 * high:g}%.", field=name
        )
    return share


# fmt: off
@dataclass(frozen=True)
class Settings:
    customers: Annotated[int | None, Option(
        "How many customers to simulate.", "N", "int",
        more="They are counted over all replications. With `precision`, it is the most to use.",
        parser=partial(units.count, least=MIN_CUSTOMERS, most=MAX_CUSTOMERS),
    )] = None
    precision: Annotated[float | None, Option(
        "Simulate until the intervals are this narrow, such as 1%.", "SHARE", "float | str",
        more="It is an interval's half-width over its estimate.", parser=partial(_share_between, low=1e-5, high=0.5),
    )] = None
    seed: Annotated[int, Option(
        "The same seed gives the same result.", "N", "int", parser=partial(units.count, most=_MAX_SEED),
    )] = 1
    confidence: Annotated[float, Option(
        "The intervals' confidence. Default: 95%.", "SHARE", "float | str",
        parser=partial(_share_between, low=0.5, high=0.99999),
    )] = 0.95
    replications: Annotated[int | None, Option(
        "How many independent runs to make.", "N", "int", parser=partial(units.count, least=1, most=MAX_REPLICATIONS),
    )] = None

    def to_mapping(self) -> dict[str, float]:
        return {key: value for key, value in vars(self).items() if value is not None}


# fmt: on
SETTINGS = declared_in(Settings, "Simulation")


def read_settings(section: Mapping[str, object]) -> Settings:
    """Read the [simulate] table."""
    refuse_unknown("key of [simulate]", section, SETTINGS)
    return Settings(**{key: SETTINGS[key].read(value) for key, value in section.items() if value is not None})


def precision_missed(measures: Iterable[str]) -> str:
    return f"The precision was not reached for {', '.join(measures)}: allow more with --customers."
