"""A plan's forecast error has a part for each day and a part for each interval, from flags or columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from dimension.errors import InputError, brief
from dimension.estimation.forecasting.factor import SkewedFactor
from dimension.models import units
from dimension.models.base import Model
from dimension.models.uncertainty import FIELDS, assurance_of, error_of, error_paths
from dimension.planning.columns import overridden
from dimension.planning.options import PlanOptions
from dimension.readers.column import Floats
from dimension.readers.intervals.further import FoundColumn, Wanted
from dimension.readers.intervals.table import Intervals

# They are read as text, since a history may use the same names for signed differences, which are no spread.
ERROR_COLUMNS = {
    "forecast_error": Wanted(("%?(?:forecast|day)error",), "text"),
    "forecast_skew": Wanted(("forecastskew(?:ness)?",), "text"),
    "interval_error": Wanted(("%?intervalerror",), "text"),
    "handle_time_error": Wanted(("%?(?:handletime|aht)error",), "text"),
}
_MOST_SKEW = 3.0


@dataclass(frozen=True)
class RowErrors:
    """The errors are coefficients of variation, by row."""

    day: Floats
    """Of the work in the row's whole day: its calls and its handle time together."""
    skew: Floats
    interval: Floats
    assurance: float | None
    inputs: dict[str, object]
    """The scenario's fields that were taken out of the rows' model."""
    warnings: tuple[str, ...]
    parts: Mapping[str, "RowErrors"] = field(default_factory=dict)
    """With groups, each queue's own errors by its column of traffic. The arrays above are then their averages."""

    def any(self) -> bool:
        return bool(self.day.any() or self.interval.any())

    def whole(self) -> SkewedFactor:
        """Return the factor on each row's traffic."""
        return SkewedFactor(self.day, self.skew).times_gamma(self.interval)


def _values(found: FoundColumn, most: float) -> Floats | None:
    """Return None unless every cell is empty or a number from zero to `most`."""
    numbers = []
    for text in (text.strip().replace(",", ".") for text in found.column.texts):
        try:
            number = float(text.removesuffix("%")) if text else np.nan
        except ValueError:
            return None
        numbers.append(number / 100 if text.endswith("%") or found.column.heading.percent else number)
    values = np.array(numbers)[found.column.codes]
    return None if ((values < 0) | (values > most)).any() else values


def with_error_numbers(table: Intervals) -> Intervals:
    """Read the error columns' texts as numbers. A column that holds no spreads is dropped with a warning."""
    further, warnings = dict(table.further), list(table.warnings)
    for name in ERROR_COLUMNS:
        if name not in further:
            continue
        found, most = further.pop(name), _MOST_SKEW if name == "forecast_skew" else 1.0
        if (values := _values(found, most)) is None:
            warnings.append(
                f"{brief(found.name)} is not used: it is no spread from 0 to {most:g} in every row."
            )
        else:
            further[name] = replace(found, values=values)
    return replace(table, further=further, warnings=tuple(warnings))


def read_errors(table: Intervals, model: Model, options: PlanOptions) -> tuple[Model, RowErrors]:
    """Return the model with a known demand, and the errors: the table's, and the flags' where a row has none."""
    warnings, columns = [], {}
    interval = options.interval_error
    flags = {
        "forecast_error": error_of(model),
        "interval_error": 0.0 if interval is None else units.share(interval, "interval_error"),
    }
    for name in ERROR_COLUMNS:
        found = table.further.get(name)
        own = found.values if found else np.full(len(table.row_numbers), np.nan)
        if found and flags.get(name):
            warnings.append(overridden(name, 0))
        columns[name] = own if name == "forecast_skew" else np.where(np.isnan(own), flags.get(name, 0.0), own)
    calls, skew = columns["forecast_error"], columns["forecast_skew"]
    day = SkewedFactor(calls, np.where(np.isnan(skew), 2 * calls, skew)).times_gamma(
        columns["handle_time_error"]
    )
    inputs = {name: getattr(model, name) for name in FIELDS if getattr(model, name, None) is not None}
    spreads = np.asarray(day.error), np.asarray(day.skew), columns["interval_error"]
    errors = RowErrors(*spreads, assurance_of(model), inputs, tuple(warnings))
    if errors.any() and "forecast_error" not in model.fields():
        raise InputError(
            f"the {model.name} model takes no forecast error: remove it.", field="forecast_error"
        )
    paths = error_paths(model)
    return model.at(dict.fromkeys(paths)) if paths else model, errors
