"""The intervals of a plan, and what simulating or covering them gives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dimension.models.base import Model
from dimension.traffic.undated import moment_in_words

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
    """The Erlang plan."""

    def label(self) -> str:
        """The period in a message."""
        parts = [self.queue, None if self.start is None else moment_in_words(self.start)]
        named = ", ".join(part for part in parts if part)
        return f"row {self.row} ({named})" if named else f"row {self.row}"


@dataclass(frozen=True)
class Held:
    """A plan after simulation. Every list has one entry a period."""

    servers: list[int]
    columns: dict[str, list[Any]]
    summary: dict[str, Any]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Cover:
    """The cheapest shifts that put enough people in every period."""

    on_duty: list[int]
    table: "pd.DataFrame"
    """Columns day, queue, shift, people and cost."""
    summary: dict[str, Any]
    warnings: tuple[str, ...] = ()
