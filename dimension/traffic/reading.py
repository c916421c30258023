"""A table in the course of being read, and what there is to say about it."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dimension.errors import brief
from dimension.traffic.column import Column, Floats, rows_in_words
from dimension.traffic.headers import heading
from dimension.traffic.stamps import Stamps, looks_like_stamp, read_stamps
from dimension.traffic.table import Table


@dataclass
class Reading:
    table: Table
    date_order: str | None = None
    """The layout's order, for dates that leave it open."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def stamps(self, column: Column) -> Stamps:
        stamps = read_stamps(column, self.table.options, self.date_order)
        self.warnings += stamps.warnings
        return stamps

    def dated(self, times: Column | None, dates: Column | None) -> Stamps:
        """The moments in a column of times, a column of dates, or the two together."""
        first = times or dates
        assert first is not None
        stamps, source = self.stamps(first), brief(first.name)
        # A workbook gives a bare time of day the date of its epoch.
        if (stamps.day < -25000).any() and not (stamps.day > -25000).any():
            stamps = replace(stamps, day=stamps.day * np.nan)
        if times and dates and not stamps.has_dates:
            stamps = replace(stamps, day=self._days(dates, stamps))
            source = f"{brief(dates.name)} and {source}"
        elif not stamps.has_dates and (captioned := self.from_captions("date")):
            stamps = replace(stamps, day=np.where(stamps.missing(), np.nan, self.stamps(captioned).day))
            source += ", with the date from the title"
        zone = self.table.options.get("timezone")
        stamps = stamps.in_zone(zone, utc="utc" in first.name.lower())
        in_utc = not zone and (stamps.offset == 0).all()
        self.notes.append(
            f"Times are from {source}" + (", in UTC; --timezone converts them." if in_utc else ".")
        )
        return stamps

    def _days(self, dates: Column, times: Stamps) -> Floats:
        """A date that is written once, as in merged cells, holds for the rows under it."""
        days = self.stamps(dates).day
        blank = np.isnan(days) & ~times.missing()
        filled = pd.Series(days).ffill().to_numpy()
        if (undated := blank & np.isnan(filled)).any():
            raise dates.error(
                int(np.argmax(undated)), "is not a date: fill it in, or give --date-column none."
            )
        if blank.any():
            self.notes.append(
                f"The date above is used where there is none: {rows_in_words(dates.rows[blank])}."
            )
        return np.where(times.missing(), np.nan, filled)

    def from_captions(self, *keys: str) -> Column | None:
        """A column made of titles such as 'Date: 3/2/2026', each of which holds for the rows under it."""
        found = {}
        for row, cells in sorted(self.table.captions.items()):
            label, _, value = (":".join([cells[0].rstrip(":"), *cells[1:2]])).partition(":")
            value = value.strip()
            if heading(label).key in keys and value and ("date" not in keys or looks_like_stamp(value)):
                found[row] = value
        places = np.searchsorted(list(found), self.table.row_numbers) - 1
        if not found or places[0] < 0:
            return None
        values = pd.Series(np.array(list(found.values()), dtype=object)[places], dtype=object)
        rows = np.array(list(found))[places]
        return Column(keys[0], heading(keys[0]), values, rows, self.table.source, self.table.private)
