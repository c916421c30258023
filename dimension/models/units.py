"""Read numbers, shares, times and rates as people write them."""

import math
import re
from datetime import timedelta
from functools import lru_cache
from numbers import Real
from typing import Any

from dimension.errors import InputError, brief, unknown
from dimension.models.refusals import path_in, refusal

HOUR, DAY, WEEK = 3600.0, 86400.0, 604800.0
SHORTEST_MONTH_DAYS = 28
_UNIT_NAMES = {
    0.001: ("ms", "msec", "millisecond", "milliseconds"),
    1.0: ("s", "sec", "secs", "second", "seconds"),
    60.0: ("min", "m", "mins", "minute", "minutes"),
    HOUR: ("h", "hr", "hrs", "hour", "hours"),
    DAY: ("d", "day", "days"),
}
SECONDS = {name: seconds for seconds, names in _UNIT_NAMES.items() for name in names}
# A rate may also be counted over these. A month is a twelfth of a year of 365.25 days.
_CALENDAR = {
    "w": 7,
    "wk": 7,
    "week": 7,
    "mo": 365.25 / 12,
    "month": 365.25 / 12,
    "yr": 365.25,
    "year": 365.25,
}

# Products and ratios of any two such values stay far from overflow.
LARGEST, SMALLEST = 1e30, 1e-30

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_PART = re.compile(rf"({_NUMBER})\s*([a-z]+)\s*")
_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d*):([0-5]\d(?:\.\d+)?)")
_GROUPED = r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"
_COUNTED = r"(?:(?:call|chat|contact|email|ticket)s?\s*)?"
_RATE = re.compile(rf"([-+]?(?:{_GROUPED}|{_NUMBER}))\s*{_COUNTED}(?:/|(?:per|an?)\s)\s*(.+)")
_LONG_PERIOD = re.compile(rf"({_NUMBER})?\s*({'|'.join(_CALENDAR)})s?")
_LONGEST_TEXT = 100


def bare(value: object) -> float | None:
    """Return the value as a float if it is a plain number or spells one."""
    if type(value) is float:
        return value
    if type(value) is int and abs(value) < 2**53:
        return float(value)
    if (
        isinstance(value, bool)
        or not isinstance(value, int | str | Real)
        or type(value).__name__ == "timedelta64"
    ):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf
    except ValueError:
        return None


def duration_in_seconds(value: Any) -> float | None:
    """Return the seconds in one of Python's, pandas' or numpy's durations, or None for anything else."""
    if type(value).__name__ == "timedelta64":
        value = value.astype("timedelta64[us]").item()
    return value.total_seconds() if isinstance(value, timedelta) else None


@lru_cache(maxsize=256)
def seconds_in(text: str) -> float | None:
    """Return the seconds in '4min', '1m 30s', '3:30' (m:ss) or '0:03:30', or None if it is none of these."""
    text = text.strip().lower()
    if len(text) > _LONGEST_TEXT:
        return None
    sign = -1.0 if text.startswith("-") else 1.0
    text = text[1:] if text.startswith(("-", "+")) else text
    if clock := _CLOCK.fullmatch(text):
        return sign * (float(clock[1] or 0) * 3600 + float(clock[2] or 0) * 60 + float(clock[3]))
    total, position = 0.0, 0
    while part := _PART.match(text, position):
        if part[2] not in SECONDS:
            return None
        total += float(part[1]) * SECONDS[part[2]]
        position = part.end()
    return sign * total if text and position == len(text) else None


def volume_in(text: str) -> tuple[float, float] | None:
    """Return the count and the period's seconds in '300/30min', '1,549/12h' or '27355 a month', or else None."""
    rate = _RATE.fullmatch(text.strip().lower()) if len(text) <= _LONGEST_TEXT else None
    if rate is None:
        return None
    period = SECONDS.get(rate[2]) or seconds_in(rate[2])
    if long := _LONG_PERIOD.fullmatch(rate[2]):
        period = float(long[1] or 1) * _CALENDAR[long[2]] * SECONDS["day"]
    return (float(rate[1].replace(",", "")), period) if period else None


def per_second_in(text: str) -> float | None:
    """Return the rate per second in a text such as '300/30min', or else None."""
    volume = volume_in(text)
    return volume[0] / volume[1] if volume else None


def _checked(amount: float, value: object, name: str, *, zero: bool, signed: bool) -> float:
    if not math.isfinite(amount):
        raise refusal(name, f"is {brief(value)}: give a finite number.")
    if (amount < 0 and not signed) or (amount == 0 and not zero):
        raise refusal(name, f"is {brief(value)}: give {'zero or more' if zero else 'more than zero'}.")
    if amount and not SMALLEST <= abs(amount) <= LARGEST:
        raise refusal(name, f"is {brief(value)}: give a size from {SMALLEST:g} to {LARGEST:g}.")
    return amount + 0.0


def number(value: object, name: str, *, zero: bool = True, signed: bool = False) -> float:
    amount = bare(value)
    if amount is None:
        raise refusal(name, f"is {brief(value)}: give a plain number, such as 2.5.")
    return _checked(amount, value, name, zero=zero, signed=signed)


def count(value: object, name: str, *, least: int = 0, most: int = 10**15) -> int:
    amount = bare(value)
    if amount is None or not least <= amount <= most or not amount.is_integer():
        span = f"from {least} to {most:,}" if most < 10**15 else f"of at least {least}"
        raise refusal(name, f"is {brief(value)}: give a whole number {span}.")
    return int(amount)


def ratio(value: object, name: str, *, signed: bool = False) -> float:
    """Read a number that may be written as a percentage, and may exceed one."""
    percent = isinstance(value, str) and value.strip().endswith("%")
    amount = bare(str(value).strip()[:-1] if percent else value)
    if amount is None:
        raise refusal(name, f"is {brief(value)}: write it as 0.8 or 80%.")
    # Rounding to 15 digits makes 1.1% the same float as 0.011.
    amount = float(f"{amount / 100:.15g}") if percent else amount
    return _checked(amount, value, name, zero=True, signed=signed)


def share(value: object, name: str) -> float:
    """Read a share, which may be a sum of parts of one whole: 20%+8% is 28%."""
    parts = (
        re.split(r"(?<=[\d%])\s*\+", value)
        if isinstance(value, str) and len(value) <= _LONGEST_TEXT
        else [value]
    )
    amount = float(f"{sum(ratio(part, name) for part in parts):.15g}") if parts[1:] else ratio(value, name)
    if amount > 1:
        meant = f"write {amount:g}% or {amount / 100:g}" if bare(value) and amount <= 100 else "give less"
        raise refusal(name, f"is {brief(value)}, but a share is at most 1 (100%): {meant}.")
    return amount


def growth(value: object, name: str) -> float:
    amount = ratio(value, name, signed=True)
    if amount <= -1 or (bare(value) or 0) > 1:
        raise InputError(
            f"growth is {brief(value)}: give the traffic's growth in a year with its sign, such as 30%.",
            field=name,
        )
    return amount


def switch(value: object, name: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} is {brief(value)}: give true or false.", field=name)
    return value


def choice(value: object, name: str, options: tuple[str, ...], *, field: str | None = None) -> str:
    text = str(value).strip().lower().replace("_", "-")
    if text not in options:
        raise unknown(name, value, options, field=field or path_in(name))
    return text


class UnitParser:
    """A parser reads the times and rates of one question, and refuses a mix of units and bare numbers.

    Values with units come back in seconds. `time_unit` declares the unit of bare numbers.
    """

    def __init__(self, time_unit: object = None) -> None:
        if time_unit is not None and str(time_unit) not in SECONDS:
            raise unknown(
                "time_unit", time_unit, (names[0] for names in _UNIT_NAMES.values()), field="time_unit"
            )
        self.bare_unit = None if time_unit is None else SECONDS[str(time_unit)]
        self.with_unit: str | None = None if time_unit is None else "time_unit"
        self.without_unit: str | None = None

    @classmethod
    def beside(cls, time_unit: str | None) -> "UnitParser":
        """Return a parser for further values, which must have units exactly if the model has."""
        parser = cls()
        if time_unit:
            parser.with_unit = "the scenario"
        else:
            parser.without_unit = "the scenario"
        return parser

    def time(self, value: object, name: str, *, zero: bool = False) -> float:
        amount = bare(value)
        if amount is not None:
            amount = _checked(amount, value, name, zero=zero, signed=False)
            return amount and amount * self.unit_of_bare(name)
        amount = seconds_in(value) if isinstance(value, str) else duration_in_seconds(value)
        if amount is None:
            raise refusal(name, f"is {brief(value)}: write a time such as 20s, 4min or 1.5h.")
        return self.with_a_unit(_checked(amount, value, name, zero=zero, signed=False), name)

    def rate(self, value: object, name: str, *, zero: bool = True, signed: bool = False) -> float:
        amount = bare(value)
        if amount is not None:
            amount = _checked(amount, value, name, zero=zero, signed=signed)
            return amount and amount / self.unit_of_bare(name)
        amount = per_second_in(value) if isinstance(value, str) else None
        if amount is None:
            raise refusal(name, f"is {brief(value)}: write a rate such as 300/30min or 10/s.")
        return self.with_a_unit(_checked(amount, value, name, zero=zero, signed=signed), name)

    def unit_of_bare(self, name: str) -> float:
        """Note that `name` has no unit, and return the seconds in the declared unit, or 1."""
        if self.bare_unit is not None:
            return self.bare_unit
        self.without_unit = self.without_unit or name
        self._refuse_mix()
        return 1.0

    def with_a_unit(self, amount: float, name: str) -> float:
        """Note that `name` has a unit, and return the amount."""
        self.with_unit = self.with_unit or name
        self._refuse_mix()
        return amount

    def _refuse_mix(self) -> None:
        if self.with_unit and self.without_unit:
            at_fault = self.with_unit if self.without_unit == "the scenario" else self.without_unit
            raise InputError(
                f"mixed units: {self.with_unit} has a unit but {self.without_unit} has none. "
                "Give every time and rate a unit (240s, 300/30min, 50Mbps), or give none a unit.",
                field=path_in(at_fault),
            )
