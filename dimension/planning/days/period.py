"""A plan is made of periods, which are grouped into days and simulated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from dimension.models.base import Model
from dimension.models.fields import MAX_SERVERS
from dimension.objectives.targets import Target
from dimension.readers.column import Floats, Integers, rows_in_words
from dimension.readers.undated import moment_in_words

if TYPE_CHECKING:
    import pandas as pd

    from dimension.search.groups.ladder import Ladder


@dataclass(frozen=True)
class Period:
    """A period is one row of a plan. Times are in seconds."""

    row: int
    queue: str | None
    start: "pd.Timestamp | None"
    length: float
    model: Model | None
    """The interval's system with fresh demand; None when there is no traffic."""
    servers: int
    baseline_servers: int | None = None
    """What the first classical formula chooses."""
    least: int = 0
    targets: tuple[Target, ...] | None = None
    """What this interval must meet; None for the plan's targets."""
    day: int = 0
    """Its place among the plan's `days`, where targets are met over the day."""
    ladder: "Ladder | None" = None
    """How any number of servers is split among the groups, if there are groups."""

    @property
    def bounds(self) -> tuple[int, int]:
        """Return the fewest and the most servers that it can have."""
        return self.ladder.bounds if self.ladder else (0, MAX_SERVERS)

    def judged_by(self, shared: Sequence[Target]) -> Sequence[Target]:
        return shared if self.targets is None else self.targets

    def label(self) -> str:
        """Name the period for a message."""
        parts = [self.queue, None if self.start is None else moment_in_words(self.start)]
        named = ", ".join(part for part in parts if part)
        return rows_in_words([self.row]) + (f" ({named})" if named else "")


def starts_of(periods: Sequence[Period]) -> Floats:
    """Return the starts by the wall clock, in seconds since 1970."""
    return np.array([period.start.tz_localize(None).timestamp() for period in periods if period.start])


@dataclass(frozen=True)
class Day:
    """A day holds one queue's rows that meet their targets together."""

    label: str
    queue: str | None
    rows: list[int]
    """Their positions in the table."""
    targets: tuple[Target, ...]
    interval_targets: tuple[Target, ...] = ()
    """What each of the rows must still meet on its own."""

    def name(self) -> str:
        return f"{self.label} ({self.queue})" if self.queue else self.label


def day_numbers(periods: Sequence[Period]) -> Integers:
    return np.array([period.day for period in periods])


def period_costs(periods: Sequence[Period], servers: Integers) -> Floats:
    """Return each period's seconds of servers, each at its group's cost where there are groups."""
    pairs = zip(periods, servers.tolist(), strict=True)
    return np.array([each.length * (each.ladder.cost(n) if each.ladder else n) for each, n in pairs])


@dataclass(frozen=True)
class SimulatedPlan:
    """Every list here has one entry for each period."""

    periods: Sequence[Period]
    servers: list[int]
    """After any refining; the periods keep the servers from before it."""
    columns: Mapping[str, Sequence[Any]]
    """Estimates with their intervals, and the verdicts `holds` and `baseline_holds`."""
    summary: Mapping[str, float]
    error: float
    """The largest half-width of a judged confidence interval, as a share of its target."""
    by_day: Sequence[Mapping[str, object]] = ()
    measures: Mapping[str, float] = field(default_factory=dict)
    """Over all the calls, where targets are met over the day."""
    warnings: tuple[str, ...] = ()
    staff: Mapping[int, Integers] = field(default_factory=dict)
    """By the place of each simulated period that has groups, the servers in each."""
