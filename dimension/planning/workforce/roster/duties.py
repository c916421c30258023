"""A duty is a shift in a queue or group. Duty 0 is a day off."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dimension.markov.compiled import Floats, Ints
from dimension.models.units import HOUR
from dimension.readers.shifts import Shift
from dimension.readers.undated import day_in_words, has_date, has_weekday
from dimension.search.rosters.rules import Flags

_LATE_KINDS = ("late", "evening", "night")
_EVENING, _DAWN = 19 * HOUR, 5 * HOUR


@dataclass(frozen=True)
class Duties:
    """Each array has an entry for each duty, or for each day."""

    days: range
    """Since 1970."""
    shifts: Sequence[Shift]
    queues: Sequence[str | None]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.days), 1 + len(self.queues) * len(self.shifts)

    def number(self, queue: "int | Ints", shift: "int | Ints") -> Ints:
        return np.asarray(1 + queue * len(self.shifts) + shift)

    def shift_of(self, duty: int) -> Shift:
        return self.shifts[(duty - 1) % len(self.shifts)]

    def queue_of(self, duty: int) -> str | None:
        return self.queues[(duty - 1) // len(self.shifts)]

    def name_of(self, duty: int) -> str | None:
        queue = f" [{self.queue_of(duty)}]" if self.queues[1:] else ""
        return self.shift_of(duty).name + queue if duty else None

    def by_shift(self, values: Sequence[float]) -> Floats:
        return np.append(0.0, np.tile(values, len(self.queues)))

    def by_queue(self, values: Sequence[float]) -> Floats:
        return np.append(0.0, np.repeat(values, len(self.shifts)))

    def named(self, word: str) -> Flags:
        """Mark the duties of the shift with this name or, if there is none, of this kind."""
        is_name = [shift.name == word for shift in self.shifts]
        return self.by_shift(is_name if any(is_name) else [shift.kind == word for shift in self.shifts]) > 0

    @cached_property
    def works(self) -> Flags:
        return np.arange(self.shape[1]) > 0

    @cached_property
    def hours(self) -> Floats:
        return self.by_shift([shift.paid_hours for shift in self.shifts])

    @cached_property
    def starts(self) -> Floats:
        return self.by_shift([shift.start for shift in self.shifts])

    @cached_property
    def ends(self) -> Floats:
        return self.by_shift([shift.start + shift.length for shift in self.shifts])

    @cached_property
    def late(self) -> Flags:
        if any(by_kind := [shift.kind.lower() in _LATE_KINDS for shift in self.shifts]):
            return self.by_shift(by_kind) > 0
        return np.asarray(self.works & ((self.ends > _EVENING) | (self.starts < _DAWN)))

    @cached_property
    def has_weekdays(self) -> bool:
        return has_weekday(pd.Timestamp(self.days[0], unit="D"))

    @cached_property
    def weekdays(self) -> Ints:
        """Days that have no names are taken to start on a Monday. 1 January 1970 was a Thursday."""
        return np.asarray((np.array(self.days) + (3 if self.has_weekdays else -self.days[0])) % 7)

    @cached_property
    def on_their_days(self) -> Flags:
        """Mark the cells whose shift is worked on that weekday."""
        closed = [self.by_shift([day not in own.weekdays for own in self.shifts]) for day in range(7)]
        return np.asarray(np.array(closed)[self.weekdays] == 0)

    @cached_property
    def weeks(self) -> Ints:
        return np.asarray((self.weekdays[0] + np.arange(len(self.days))) // 7)

    @cached_property
    def labels(self) -> list[str]:
        days = [pd.Timestamp(day, unit="D") for day in self.days]
        return [f"{day:%Y-%m-%d}" if has_date(day) else day_in_words(day) for day in days]
