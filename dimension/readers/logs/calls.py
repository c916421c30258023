"""A call log has one form, whatever file it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Self

import numpy as np

from dimension.readers.column import Flags, Floats, Integers

OUTCOME_NAMES = ("answered", "abandoned", "blocked", "diverted")
ANSWERED, ABANDONED, BLOCKED, DIVERTED = range(4)
"""A diverted call left the queue in another way, such as a timeout, before its caller gave up."""
UNKNOWN, MENU, RING, QUEUED, FAILED = range(-1, -6, -1)
"""Legs only: time in the voice menu, a ring that one agent left unanswered, time in a queue, a technical failure."""


@dataclass(frozen=True, kw_only=True)
class Calls:
    """Each attempt has one entry. Callers, agents and kinds (queues) are numbered from zero, or UNKNOWN."""

    row: Integers
    arrival: Floats
    """When it joined the queue, in seconds since 1970 on the wall clock."""
    wait: Floats
    handle_time: Floats
    outcome: Integers
    caller: Integers
    agent: Integers
    kind: Integers

    def __len__(self) -> int:
        return len(self.row)

    def where(self, rows: Flags | Integers) -> Self:
        return type(self)(**{part.name: getattr(self, part.name)[rows] for part in fields(self)})

    @property
    def failed(self) -> Flags:
        """Mark the attempts that may lead to a redial."""
        return np.asarray(self.outcome != ANSWERED)

    @property
    def timed(self) -> Flags:
        """Mark the answered calls that have a handle time."""
        return np.asarray((self.outcome == ANSWERED) & (self.handle_time > 0))

    @property
    def departure(self) -> Floats:
        served = np.where(self.outcome == ANSWERED, np.nan_to_num(self.handle_time), 0)
        return self.arrival + np.nan_to_num(self.wait) + served

    def gaps_to_next(self, owners: Integers, starts: Floats) -> Floats:
        """Return the time from each call's end to the start of its caller's or agent's next, or infinity if none."""
        order, gaps = np.lexsort((starts, owners)), np.full(len(self), np.inf)
        same = (np.diff(owners[order]) == 0) & (owners[order][1:] >= 0)
        gaps[order[:-1][same]] = (starts[order][1:] - self.departure[order][:-1])[same]
        return gaps


@dataclass(frozen=True)
class CallLog:
    """A log holds the calls of a file, and says how it was read."""

    calls: Calls
    rows: int
    """The rows of data in the file, used or not."""
    source: str
    paths: tuple[Path, ...]
    left_out: Mapping[str, Integers]
    """Row numbers by reason."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    queues: tuple[str, ...] = ()
    """The name of each `kind`. Empty if the log has no column of queues."""
    named_columns: Mapping[str, str] = field(default_factory=dict)
