"""Build the model of one row, and solve each distinct row once."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from dimension.errors import DimensionError, LimitError
from dimension.models.base import Model
from dimension.models.fields import MAX_SERVERS, overlaid
from dimension.models.paths import with_entry
from dimension.parallel import map_in_order
from dimension.planning.options import PlanOptions
from dimension.readers import Intervals

T = TypeVar("T")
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
        """Those of `by_row` that are paths, such as services.0.erlangs."""
        return [name for name in self.by_row if "." in name]

    @property
    def are_independent(self) -> bool:
        """Whether a row that cannot be solved gets a note, rather than stopping the plan."""
        return self.model_class.place_word == "cell"

    def of(self, row: Mapping[str, float]) -> Model:
        changes: dict[str, object] = {}
        for name in self.by_row:
            head, *steps = name.split(".")
            changes[head] = with_entry(changes.get(head, self.shared.get(head)), steps, row[name])
        return self.model_class(**overlaid(self.model_class, self.shared, changes))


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


def _on_row(work: Callable[[Row], T], names: Sequence[str], numbered: Sequence[float]) -> T:
    try:
        return work(dict(zip(names, numbered[1:], strict=True)))
    except DimensionError as error:
        raise type(error)(f"row {numbered[0]:.0f}: {error.message}", field=error.field) from None


def or_else(work: Callable[[Row], T], instead: Callable[[DimensionError], T], row: Row) -> T:
    try:
        return work(row)
    except DimensionError as error:
        return instead(error)


def map_distinct(
    work: Callable[[Row], T], rows: pd.DataFrame, table: Intervals, options: PlanOptions, label: str
) -> tuple[list[T], list[int], list[int]]:
    """Return each distinct row's value, its number in the file, and every row's place among the distinct ones."""
    kinds = rows.groupby(list(rows.columns), dropna=False, sort=False).ngroup()
    distinct = rows[~kinds.duplicated()]
    numbers = table.row_numbers[distinct.index]
    values = map_in_order(
        partial(_on_row, work, list(rows.columns)),
        np.column_stack((numbers, distinct)).tolist(),
        workers=options.workers,
        scheduler=options.scheduler,
        label=label,
    )
    return values, numbers.tolist(), kinds.tolist()
