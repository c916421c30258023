"""Read the terms on which people are hired, paid and lost."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from dimension.errors import InputError, brief
from dimension.models import units
from dimension.models.units import DAY

LARGEST_CLASS = 100_000
YEARLY = re.compile(r"(?:/|per |a )\s*(?:year|yr|y|annum)\s*$", re.IGNORECASE)
_LONGEST_LEAD = 1100  # days


@dataclass(frozen=True)
class Terms:
    heads: float | None
    attrition: float
    ramp: tuple[float, ...]
    smallest: int
    largest: int
    monthly_cost: float
    hire_cost: float
    lead_time: pd.DateOffset
    overtime: float
    overtime_pay: float


def _parts(given: object, separator: str) -> list[object]:
    if isinstance(given, str):
        return list(re.split(separator, given.strip()))
    return list(given) if isinstance(given, Iterable) else [given]


def _attrition(given: object) -> float:
    if isinstance(given, str) and (found := YEARLY.search(given)):
        return float(1 - (1 - units.share(given[: found.start()], "attrition")) ** (1 / 12))
    return units.share(given.removesuffix("/month") if isinstance(given, str) else given, "attrition")


def _class_size(given: object) -> tuple[int, int]:
    parts = _parts(given, r"\.\.|(?<=\d)\s*-")
    if len(parts) in (1, 2) and all(units.bare(part) is not None for part in parts):
        sizes = [units.count(part, "class_size", most=LARGEST_CLASS) for part in parts]
        if sizes[-1] >= max(sizes[0], 1):
            return max(sizes[0], 1), sizes[-1]
    raise InputError(
        f"class_size is {brief(given)}: give the fewest and the most, such as 6..25, or one size.",
        field="class_size",
    )


def _lead_time(given: object) -> pd.DateOffset:
    """Whole months are those of the calendar, so that two months from 1 January is 1 March."""
    text = str(given).strip().lower()
    if months := re.fullmatch(r"([012]?\d) ?(?:mo|months?)|(0)", text):
        return pd.DateOffset(months=int(months[1] or 0))
    period = units.volume_in(f"1/{text}")
    seconds = units.duration_in_seconds(given) or (period[1] if period else 0)
    if not DAY <= seconds <= _LONGEST_LEAD * DAY:
        raise InputError(
            f"lead_time is {brief(given)}: give a time with its unit, such as '6 weeks' or '2 months', up to "
            "three years.",
            field="lead_time",
        )
    return pd.DateOffset(days=math.ceil(seconds / DAY))


def read_terms(given: Mapping[str, object]) -> Terms:
    for name, needed in (("hire_cost", "monthly-cost"), ("overtime_pay", "overtime")):
        if name in given and needed.replace("-", "_") not in given:
            raise InputError(f"{name} counts only beside --{needed}: give that too.", field=name)
    smallest, largest = _class_size(given.get("class_size", (1, LARGEST_CLASS)))
    if (pay := units.ratio(given.get("overtime_pay", 1.5), "overtime_pay")) < 1:
        raise InputError(
            f"overtime_pay is {brief(given['overtime_pay'])}, less than normal pay: give 1 or more, such as 1.5 "
            "for time and a half.",
            field="overtime_pay",
        )
    return Terms(
        heads=units.number(given["heads"], "heads") if "heads" in given else None,
        attrition=_attrition(given.get("attrition", 0)),
        ramp=tuple(units.share(part, "ramp") for part in _parts(given.get("ramp", ()), r"\s*[,;]\s*")),
        smallest=smallest,
        largest=largest,
        monthly_cost=units.number(given.get("monthly_cost", 1), "monthly_cost", zero=False),
        hire_cost=units.number(given.get("hire_cost", 0), "hire_cost"),
        lead_time=_lead_time(given.get("lead_time", 0)),
        overtime=units.share(given.get("overtime", 0), "overtime"),
        overtime_pay=pay,
    )
