"""The intervals of a plan, and what simulating them gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from dimension.models.base import Model
from dimension.objectives.targets import Target
from dimension.readers.column import Integers
from dimension.readers.undated import moment_in_words

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Period:
    """One row of a plan. Times are in seconds."""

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

    def judged_by(self, shared: Sequence[Target]) -> Sequence[Target]:
        return shared if self.targets is None else self.targets

    def label(self) -> str:
        """The period in a message."""
        parts = [self.queue, None if self.start is None else moment_in_words(self.start)]
        named = ", ".join(part for part in parts if part)
        return f"row {self.row} ({named})" if named else f"row {self.row}"


@dataclass(frozen=True)
class Day:
    """One queue's rows that meet their targets together."""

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


@dataclass(frozen=True)
class SimulatedPlan:
    """A plan after simulation. Every list has one entry a period."""

    periods: Sequence[Period]
    servers: list[int]
    """After any refining; the periods keep the servers from before it."""
    columns: Mapping[str, Sequence[float | None]]
    """Estimates with their intervals, and the verdicts `holds` and `baseline_holds`."""
    summary: Mapping[str, float]
    error: float
    """The largest half-width of a judged confidence interval, as a share of its target."""
    by_day: Sequence[Mapping[str, object]] = ()
    measures: Mapping[str, float] = field(default_factory=dict)
    """Over all the calls, where targets are met over the day."""
    warnings: tuple[str, ...] = ()
