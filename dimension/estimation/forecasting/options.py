"""Read the options of a forecast from the scenario's [forecast] table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dimension.errors import InputError, flag
from dimension.estimation.forecasting.calendar import date_of, day_of, months_of, read_closed
from dimension.estimation.forecasting.grid import own_step
from dimension.estimation.forecasting.history import History, read_history
from dimension.estimation.forecasting.knowledge import Knowledge
from dimension.estimation.forecasting.public_holidays import public_holidays, regional_note
from dimension.estimation.forecasting.strays import without_mistyped_dates
from dimension.models import units
from dimension.readers.events import read_events
from dimension.readers.months import Months, read_months
from dimension.readers.opening_hours import OpeningHours, read_opening_hours
from dimension.readers.options import HISTORY_OPTIONS, TableOptions, TableSource, as_text
from dimension.readers.values.amounts import read_length

MOST_DAYS = 731


@dataclass(frozen=True, kw_only=True)
class ForecastOptions:
    written: Mapping[str, object]
    """The table as a scenario can store it."""
    reading: Mapping[str, str]
    interval: float | None
    days: int | None
    closed: frozenset[int]
    holidays: str | None
    events: "TableSource | None"
    growth: float | None
    months: "TableSource | None"
    own: "TableSource | None"
    own_column: str | None
    backtest: bool
    backtest_from: int | None
    today: bool
    open: OpeningHours | None
    profile: "TableSource | None"

    @property
    def is_own(self) -> bool:
        return self.own is not None or self.own_column is not None

    def knowledge(self, history: History) -> tuple[Knowledge, Months, list[str]]:
        """Read what the planner knows, for the days of this history and of its forecast. Return warnings too."""
        order = {name: value for name, value in self.reading.items() if name == "date_order"}
        last, first_month = (
            history.last_day + (self.days or 7),
            int(months_of(np.array([history.last_day + 1]))[0]),
        )
        events, on_events = ([], ()) if self.events is None else read_events(self.events, order)
        months, on_months = (
            (Months(), ()) if self.months is None else read_months(self.months, order, first_month)
        )
        holidays = (
            public_holidays(self.holidays, history.first_day, last + MOST_DAYS) if self.holidays else {}
        )
        regional = regional_note(self.holidays, history.last_day, last) if self.holidays else None
        known = Knowledge(self.closed, holidays, events, self.growth, months.shapes)
        return known, months, [*on_events, *on_months, *filter(None, [regional])]

    def histories(self, table: TableSource) -> tuple[History, History | None]:
        """Read the calls that came, and the user's own forecast if there is one."""
        beside = self.own_column if self.own is None else None
        # The reader would offer --interval as the rows' length, but here it pools them.
        offered = {*HISTORY_OPTIONS, "open"} - {"interval"}
        history = read_history(table, self.reading, offered, without=beside, periods=True)
        if self.is_own and history.by_period:
            raise InputError(
                "your own forecast is measured day by day, but the history has totals of weeks or months: give "
                "it by day, or give your monthly totals with --months.",
                field="own",
            )
        history = without_mistyped_dates(history, today=self.today)
        step = own_step(history.rows)
        if self.open and history.in_erlangs and max(step, self.interval or 0) >= units.DAY:
            raise InputError(
                "--open spreads calls, not erlangs: name them with --calls-column.", field="calls_column"
            )
        if self.open or not units.DAY / 4 <= step < units.DAY:
            history = history.without_warning("average away the busy hours")
        if not self.is_own:
            return history, None
        shared = [name for name in TableOptions.__annotations__ if self.own is None or name != "sheet"]
        reading = {name: self.reading.get(name) for name in shared} | {"calls_column": self.own_column}
        try:
            own = read_history(table if self.own is None else self.own, reading, shared)
            return history, without_mistyped_dates(own)
        except InputError as error:
            message = error.message.replace("head that column 'calls'", "name its column with --own-column")
            raise InputError(f"your own forecast: {message}", field="own") from None


def read_options(section: Mapping[str, Any]) -> ForecastOptions:
    reading = as_text({name: section.get(name) for name in HISTORY_OPTIONS}, HISTORY_OPTIONS)
    written = {
        name: value for name, value in section.items() if not isinstance(value, pd.DataFrame)
    } | reading
    closed, first = read_closed(section.get("closed")), section.get("backtest_from")
    backtest = units.switch(section.get("backtest", first is not None), "backtest")
    if "own" in section or "own_column" in section:
        names = ("backtest", "backtest_from", "closed", "holidays", "events", "growth", "months")
        name = next((own for own in names if own in section and section[own] is not False), None)
        if name:
            raise InputError(f"{flag(name)} does not apply to your own forecast: leave it out.", field=name)
    today = units.switch(section.get("today", False), "today")
    if backtest and (name := "today" if today else "open" if "open" in section else None):
        raise InputError(
            f"a back-test plans whole weeks in the history's own intervals: leave out {flag(name)} or --backtest.",
            field=name,
        )
    if "profile" in section and "open" not in section:
        raise InputError(
            '--profile spreads days over the opening hours: give them, as in --open "Mon-Fri 08:00-20:00".',
            field="open",
        )
    if "closed" in written:
        written["closed"] = [str(date_of(day)) for day in sorted(closed)]
    return ForecastOptions(
        written=written,
        interval=read_length(reading.pop("interval"), "interval") if "interval" in reading else None,
        reading=reading,
        days=units.count(section["days"], "days", least=1, most=MOST_DAYS) if "days" in section else None,
        closed=frozenset(closed),
        holidays=None if section.get("holidays") is None else str(section["holidays"]),
        events=section.get("events"),
        growth=units.growth(section["growth"], "growth") if "growth" in section else None,
        months=section.get("months"),
        own=section.get("own"),
        own_column=section.get("own_column"),
        backtest=backtest,
        backtest_from=None if first is None else day_of(first, "backtest_from"),
        today=today,
        open=read_opening_hours(section["open"]) if "open" in section else None,
        profile=section.get("profile"),
    )
