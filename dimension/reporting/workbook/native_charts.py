"""Turn a report's chart into a spreadsheet's own, which follows its cells."""

from typing import Any

import numpy as np
import pandas as pd
from openpyxl.chart import AreaChart, BarChart, LineChart, Reference, ScatterChart
from openpyxl.chart import Series as NativeSeries
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties

from dimension.readers.undated import day_in_words, has_weekday
from dimension.reporting.charts import COLORS, Scale
from dimension.reporting.document import Chart, Series
from dimension.reporting.words import sentence
from dimension.reporting.workbook.sheets import Sheet
from dimension.sanitize import printable

_MOST_LABELS = 12


def _points(series: Series, x: Scale, y: Scale) -> "pd.Series[float]":
    is_named = x.axis.kind in ("category", "date", "hours")
    places = pd.Index(
        series.x if is_named else x(series.x) / (100 if x.axis.kind in ("share", "ratio") else 1)
    )
    values = pd.Series(y(series.y) / (100 if y.axis.kind in ("share", "ratio") else 1), places)
    if series.style in ("steps", "filled") and x.axis.kind == "hours":
        # The point before a break only ends the last step.
        values = values[values.isna() | values.shift(-1).notna()]
    return values[~values.index.duplicated()]


def _label(place: Any, kind: str) -> object:
    if kind not in ("date", "hours"):
        return place
    if kind == "date" and place == place.normalize():
        return day_in_words(place)
    return f"{place:%a %H:%M}" if has_weekday(place) else f"{place:%H:%M}"


def _styled(native: Any, series: Series, number: int, *, is_area: bool) -> Any:
    color = COLORS[(number if series.color_of is None else series.color_of) % len(COLORS)][1:]
    native.smooth = False
    if is_area:
        native.graphicalProperties.solidFill = "9cc8e2" if series.style == "filled" else color
        native.invertIfNegative = False
        return native
    native.graphicalProperties.line = LineProperties(
        solidFill=color, w=19050, noFill=series.style == "points" or None
    )
    native.marker.symbol = "circle" if series.style in ("marked", "points") else "none"
    native.marker.graphicalProperties = GraphicalProperties(solidFill=color)
    return native


def native_chart(chart: Chart, time_unit: str | None, data: Sheet) -> Any:
    """Write the chart's numbers to `data`, and return a chart of them."""
    x, y = (
        Scale(getattr(chart, name), [getattr(own, name) for own in chart.series], time_unit) for name in "xy"
    )
    is_named = chart.x.kind in ("category", "date", "hours")
    table = pd.concat(
        [_points(series, x, y) for series in chart.series], axis=1, sort=chart.x.kind != "category"
    )
    data.add([data.cell(chart.caption)])
    data.add(map(data.cell, [x.label, *(sentence(series.label) for series in chart.series)]))
    first = data.rows + 1
    for place, *values in table.itertuples():
        data.add(map(data.cell, [_label(place, chart.x.kind), *values]))
    places = Reference(data.sheet, 1, first, 1, data.rows)
    parts: dict[Any, Any] = {}
    for number, series in enumerate(chart.series):
        areas = {"bars": BarChart, "stacked": BarChart, "filled": AreaChart} if is_named else {}
        kind: Any = areas.get(series.style, LineChart if is_named else ScatterChart)
        cells = Reference(data.sheet, number + 2, first - 1, number + 2, data.rows)
        native = NativeSeries(cells, None if is_named else places, title_from_data=True)
        parts.setdefault(kind, kind()).series.append(
            _styled(native, series, number, is_area=series.style in areas)
        )
        if series.style == "stacked":
            parts[kind].grouping, parts[kind].overlap = "stacked", 100
    data.add()
    # LibreOffice draws the parts in order, so an area would hide a line that came before it.
    made, *others = sorted(parts.values(), key=lambda part: isinstance(part, LineChart))
    for part in parts.values() if is_named else ():
        part.set_categories(places)
    for part in others:
        made += part
    for axis, scale in ((made.x_axis, x), (made.y_axis, y)):
        axis.title, axis.delete = printable(scale.label), False
        axis.title.overlay = False
        axis.number_format = "0.0%" if scale.axis.kind in ("share", "ratio") else "General"
        axis.scaling.logBase = 10 if scale.axis.log else None
    made.x_axis.majorGridlines, made.x_axis.tickLblPos = None, "low"
    made.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="e3e7ec"))
    if is_named:
        made.x_axis.tickLblSkip = int(np.ceil(len(table) / _MOST_LABELS))
    made.legend.position, made.width, made.height, made.roundedCorners = "t", 24, 9, False
    made.legend = made.legend if chart.series[1:] else None
    return made
