"""The readers of a roster's tables return these. A day is a count of days since 1970-01-01."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dimension.readers.clock import EVERY_DAY
from dimension.readers.shifts import unpaid_in

Breaks = tuple[tuple[str, float, float], ...]
"""Each break's name, its start in seconds after the shift's, and its length."""


@dataclass(frozen=True)
class Person:
    """Each field is named as its column is. Times are in seconds, and the defaults limit nothing."""

    name: str
    min_hours: float = 0.0
    """In each week from Monday, as are `max_hours` and `max_days`."""
    max_hours: float = math.inf
    max_days: float = math.inf
    min_total_hours: float = 0.0
    """In the whole roster, as are `max_total_hours`, `max_weekends` and `max_shifts`."""
    max_total_hours: float = math.inf
    max_weekends: float = math.inf
    max_shifts: Mapping[str, int] = field(default_factory=dict)
    """By the name or the kind of a shift, as the table of shifts spells it."""
    days: tuple[int, ...] = EVERY_DAY
    earliest: float | None = None
    latest: float | None = None
    """At or before `earliest`, it is on the next day."""
    leave: frozenset[int] = frozenset()
    leave_hours: float = 0.0
    """What a day of leave on one of `days` counts toward the hours."""
    max_days_in_a_row: float = math.inf
    min_days_in_a_row: int = 1
    min_days_off_in_a_row: int = 1
    min_rest: float = 0.0
    skills: tuple[str, ...] = ()
    """The queues or groups in which the person can work, as the user wrote them. None at all means any."""
    wage: float | None = None
    windows: Mapping[int, Sequence[tuple[float, float]]] = field(default_factory=dict)
    """For each weekday with hours of its own, the earliest and latest of each window in which a shift may lie."""


@dataclass(frozen=True)
class ShiftRequest:
    """A person would like to work one of these shifts on a day or, unless `wanted`, none of them."""

    person: str
    day: int
    shifts: frozenset[str]
    wanted: bool
    weight: float | None
    text: str
    """The wish in a few words, such as "off" or "not late"."""


@dataclass(frozen=True)
class Worked:
    """A person works a shift. `start` is in seconds after the day's midnight."""

    person: str
    day: int
    shift: str
    start: float
    length: float
    queue: str | None = None
    breaks: Breaks = ()

    @property
    def unpaid(self) -> float:
        return unpaid_in((name, length) for name, _, length in self.breaks)


@dataclass(frozen=True)
class ShiftNeed:
    """So many people are needed on a shift. A weight is the points for each person short or over."""

    day: int
    shift: str
    required: int
    queue: str | None = None
    short_weight: float | None = None
    over_weight: float | None = None
