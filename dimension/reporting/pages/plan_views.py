"""A plan's rows as charts and as a table of readable length."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dimension.models.base import Model
from dimension.reporting.document import Axis, Block, Chart, Section, Series, Table
from dimension.reporting.words import figure, label_of, sentence, show, value_of
from dimension.traffic import Intervals
from dimension.traffic.undated import day_in_words, moment_in_words

_MOST_STEPS, _MOST_DOTS = 700, 3000


def _cells(column: Any) -> list[Any]:
    return [None if pd.isna(value) else value for value in column.tolist()]


@dataclass(frozen=True)
class Plan:
    model: Model
    table: Intervals
    rows: pd.DataFrame
    """The plan's own columns, with `hours`, `staff` and `at_once`."""
    start: "pd.Series[Any] | None"
    formulas: Mapping[str, str]
    """The label of each classical formula by its column."""
    lead: str

    @property
    def place_word(self) -> str:
        return "queue" if self.model.staffed else "cell"

    @property
    def places(self) -> int:
        if self.table.queue is not None:
            return len(pd.unique(self.table.queue))
        return len(self.rows) if self.start is None else 1

    @property
    def _over_time(self) -> bool:
        return (
            self.start is not None
            and self.table.length is not None
            and (self.model.staffed or self.places == 1)
        )

    def row_words(self, position: int) -> str:
        known = [self._when(position)] if self.start is not None else []
        known += [] if self.table.queue is None else [str(self.table.queue[position])]
        return f"row {self.table.row_numbers[position]}" + f" ({', '.join(known)})" * bool(known)

    def _when(self, position: int) -> str:
        assert self.start is not None
        return moment_in_words(self.start.iloc[position])

    def _curves(self) -> dict[str, str]:
        actual = {} if self.table.staff is None else {"staff": "actual"}
        return {"servers": "this plan", **self.formulas, **actual}

    def charts(self) -> list[Block]:
        if not self._over_time:
            return [self._by_traffic()]
        assert self.start is not None
        columns = list(self._curves())
        by_start = self.rows[columns].astype(float).groupby(self.start).sum(min_count=1)
        days = pd.DatetimeIndex(by_start.index).normalize()
        if days.nunique() <= 8 and len(by_start) <= _MOST_STEPS:
            return [self._steps(by_start)]
        word, curves = self.model.server_word, self._curves()
        hours = (
            self.rows[columns]
            .astype(float)
            .mul(self.rows["hours"], axis=0)
            .groupby(self.start.dt.normalize())
            .sum(min_count=1)
        )
        span = "for each day"
        if len(hours) > 62:
            hours, span = (
                hours.resample("W-MON", label="left", closed="left").mean(),
                "a day, averaged by week",
            )
        daily = [
            Series(curves[name], hours.index, hours[name], "marked" if len(hours) < 40 else "line")
            for name in columns
        ]
        clock = by_start.groupby((by_start.index - days).total_seconds() / 3600)
        typical, band = clock.mean(), (clock["servers"].min(), clock["servers"].max())
        profile = [
            Series(curves[name], typical.index, typical[name], band=band if name == "servers" else None)
            for name in columns
        ]
        caption = "The average day. The band runs from the quietest day to the busiest."
        return [
            Chart(caption, Axis("hour of the day", "count"), Axis(f"{word}s", "count"), profile),
            *[Chart(sentence(f"{word}-hours {span}."), Axis("day", "date"), Axis(f"{word}-hours"), daily)]
            * (len(hours) > 1),
        ]

    def _steps(self, by_start: pd.DataFrame) -> Chart:
        """Each step ends with its interval, so that nights and gaps stay empty."""
        assert self.start is not None
        length = pd.to_timedelta((self.rows["hours"] * 3600).round().groupby(self.start).max(), unit="s")
        ends = by_start.set_axis(by_start.index + pd.TimedeltaIndex(length))
        ends = ends[~ends.index.isin(by_start.index)]
        breaks = (ends * np.nan).set_axis(ends.index + pd.Timedelta(seconds=1))
        steps = pd.concat([by_start, ends, breaks]).sort_index()
        series = [Series(label, steps.index, steps[name], "steps") for name, label in self._curves().items()]
        word = self.model.server_word
        caption = sentence(f"{word}s needed in each interval{', all queues together' * (self.places > 1)}.")
        return Chart(caption, Axis("time", "date"), Axis(f"{word}s", "count"), series)

    def _by_traffic(self) -> Chart:
        rows = self.rows.dropna(subset=["servers"]).sort_values("offered_erlangs")
        rows = rows.iloc[:: -(-len(rows) // _MOST_DOTS)]
        series = [
            Series(label, rows["offered_erlangs"], rows[name].astype(float), "points")
            for name, label in self._curves().items()
        ]
        word = self.model.server_word
        return Chart(
            sentence(f"{word}s against traffic, one dot a row."),
            Axis("offered traffic (erlangs)"),
            Axis(f"{word}s", "count"),
            series,
        )

    def listing(self, full: bool) -> Section:
        """Every row if they are few; else totals by queue or by a span of time, or the largest rows."""
        most = 60 if full else 32
        if len(self.rows) <= most:
            return Section("Row by row", [self._rows_table(list(range(len(self.rows))))])
        note = [] if full else [f"--out FILE.xlsx saves all {len(self.rows):,} rows."]
        for name, key in self._groupings() if self._over_time else ():
            if len(pd.unique(key)) <= most:
                return Section(f"By {name}", [self._sums_table(name, key), *note])
        order = self.rows.sort_values(["servers", "offered_erlangs"], ascending=False).index
        return Section("The largest rows", [self._rows_table(list(order[:15])), *note])

    def _groupings(self) -> Iterator[tuple[str, Any]]:
        """Ways to sum the rows, the finest first: a name, and each row's label."""
        assert self.start is not None
        if self.places > 1:
            yield "queue", np.asarray(self.table.queue)
        spans: list[tuple[str, str, Callable[[Any], str]]] = [
            ("hour", "h", "{:%H}:00".format),
            ("day", "D", day_in_words),
            ("month", "M", "{:%b %Y}".format),
            ("year", "Y", "{:%Y}".format),
        ]
        for name, unit, words in spans[self.start.dt.normalize().nunique() > 1 :]:
            periods = self.start.dt.to_period(unit)
            yield (
                name,
                periods.map({period: words(period.start_time) for period in periods.unique()}).to_numpy(),
            )

    def _rows_table(self, positions: list[int]) -> Table:
        rows, word = self.rows.iloc[positions], self.model.server_word
        columns: dict[str, list[str]] = {}
        if self.table.queue is not None and self.places > 1:
            columns[sentence(self.place_word)] = [str(self.table.queue[k]) for k in positions]
        if self.start is not None:
            one_day = self.start.dt.normalize().nunique() == 1
            columns["Start"] = [self._when(k)[-5:] if one_day else self._when(k) for k in positions]
        columns = columns or {"Row": [str(self.table.row_numbers[k]) for k in positions]}
        shown = {"offered_erlangs": "Erlangs", "servers": sentence(f"{word}s")}
        if self.model.reserve and rows[self.model.reserve[0]].any():
            shown[self.model.reserve[0]] = sentence(self.model.reserve[0])
        if (rows["scheduled"] != rows["servers"]).any():
            shown["scheduled"] = "Scheduled"
        shown |= {name: sentence(label) for name, label in self._curves().items() if name != "servers"}
        columns |= {label: [show(value) for value in _cells(rows[name])] for name, label in shown.items()}
        for prefix, whose in (("", ""), ("actual_", ", actual")):
            if prefix + self.lead in rows:
                values = [
                    value_of(self.model, self.lead, value) for value in _cells(rows[prefix + self.lead])
                ]
                columns[sentence(label_of(self.model, self.lead)) + whose] = values
        return Table(list(columns), list(zip(*columns.values(), strict=True)))

    def _sums_table(self, name: str, key: Any) -> Table:
        assert self.start is not None
        shown = {"servers": sentence(f"{self.model.server_word}-hours")}
        if (self.rows["scheduled"] != self.rows["servers"]).any():
            shown["scheduled"] = "Scheduled hours"
        shown |= {
            column: f"{sentence(label)} hours"
            for column, label in self._curves().items()
            if column != "servers"
        }
        order = self.start.sort_values(kind="stable").index
        rows, key = self.rows.loc[order], key[order]
        hours = rows[list(shown)].astype(float).mul(rows["hours"], axis=0).groupby(key, sort=False).sum()
        peaks = rows["servers" if name == "queue" else "at_once"].astype(float).groupby(key).max().to_dict()
        cells = [
            [
                str(label),
                show(peaks[label]),
                *(figure(round(value, 1 if value < 1000 else 0), 9) for value in sums),
            ]
            for label, sums in hours.iterrows()
        ]
        return Table([sentence(name), "Peak", *shown.values()], cells)
