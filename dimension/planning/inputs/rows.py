"""Build the model of one row."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from dimension.errors import LimitError
from dimension.models.base import Model
from dimension.models.fields import MAX_SERVERS, overlaid
from dimension.models.paths import with_entry

Row = dict[str, float]


@dataclass(frozen=True)
class RowModels:
    """This builds each row's model. It holds no table, so it is cheap to send to a worker."""

    model_class: type[Model]
    shared: Mapping[str, object]
    """The fields that all rows share, as a scenario holds them."""
    by_row: tuple[str, ...]
    """The fields that the table gives, the traffic first."""

    @property
    def traffic(self) -> str:
        return self.by_row[0]

    @property
    def entries(self) -> list[str]:
        """Return those of `by_row` that are paths, such as services.0.erlangs."""
        return [name for name in self.by_row if "." in name]

    @property
    def of_traffic(self) -> list[str]:
        """Return the traffic, then that of each queue or service."""
        return [
            self.traffic,
            *(name for name in self.entries if name.endswith((".arrival_rate", ".erlangs"))),
        ]

    @property
    def are_independent(self) -> bool:
        """Say whether a row that cannot be solved gets a note, rather than stopping the plan."""
        return self.model_class.place_word == "cell"

    def of(self, row: Mapping[str, float]) -> Model:
        changes: dict[str, object] = {}
        for name in self.by_row:
            head, *steps = name.split(".")
            changes[head] = with_entry(changes.get(head, self.shared.get(head)), steps, row[name])
        return self.model_class(**overlaid(self.model_class, self.shared, changes))


def distinct_rows(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[int]]:
    """Return the first of each set of equal rows, and every row's place among those."""
    places = rows.groupby(list(rows.columns), dropna=False, sort=False).ngroup()
    return rows[~places.duplicated()], places.tolist()


def whole_staff(staff: float) -> list[tuple[int, float]]:
    """Return the whole numbers around a staffing, the lower first, each with its share of the interval."""
    if abs(staff - round(staff)) < 1e-9:
        return [(round(staff), 1.0)]
    return [(math.floor(staff), 1 - staff % 1), (math.ceil(staff), staff % 1)]


def with_staff(model: Model, staff: float) -> Model:
    """Return the model with a whole number of servers that were really there."""
    servers = round(staff)
    if servers > MAX_SERVERS:
        raise LimitError(
            f"the staffing is {staff:g}, past the limit of {MAX_SERVERS:,}: check that column.",
            field="staff_column",
        )
    reserve = {name: min(servers, count) for name, count in model.reserved().items()}
    return model.with_counts(servers=servers, **reserve)
