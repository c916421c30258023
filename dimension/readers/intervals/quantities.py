"""Read the traffic in a table of intervals: calls, erlangs, handle times, staff and failures."""

import re
from dataclasses import replace

import numpy as np

from dimension.errors import InputError, brief, flag
from dimension.readers import matching
from dimension.readers.column import Column, Damage, Floats, rows_in_words
from dimension.readers.headings import heading
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS, names_cells
from dimension.readers.reading import Reading
from dimension.readers.values import amounts
from dimension.readers.values.kinds import Kind

_TIMES, _SHARES = ("patience", "redial_time"), ("redial", "shrinkage", "handover_share")
_AMOUNTS: tuple[Kind, ...] = ("number", "clock")
_COUNTS = {"calls", "contacts", "interactions", "offered", "volume", "arrivals", "attempts", "forecast"}
_INSTEAD = {"calls": ("handled", "erlangs"), "handle_time": ("total_handle_time", "talk")}
"""The roles that a heading with unknown words may fill, unless one of these others is there."""


class Quantities:
    """Read each quantity, and note where it came from."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.table = reading.table
        self.format = reading.format
        self.note = reading.note

    def column(self, role: str, settled_by: str | None = None) -> Column | None:
        """Find a column by its flag or its whole name; else by a known name among other words, if it holds numbers."""
        table, option = self.table, f"{role}_column"
        if (column := table.find(role, INTERVAL_WORDS, settled_by=settled_by)) or option in table.options:
            return column
        names = matching.with_neutral_words(table, role, INTERVAL_WORDS, _AMOUNTS)
        if not names and role in _INSTEAD and not any(map(self.column, _INSTEAD[role])):
            names = matching.with_other_words(table, role, INTERVAL_WORDS, _AMOUNTS)
            # Call Priority says something about one call, where Support Calls counts them.
            names = [name for name in names if role != "calls" or _COUNTS & set(heading(name).words)]
            what = role.replace("_", " ")
            if len(names) == 1:
                self.reading.warn(
                    f"{brief(names[0])} is taken as the {what}; {flag(option)} names another column."
                )
        if len(names) > 1 and settled_by:
            raise table.ambiguous(names, role, settled_by)
        return table.column(names[0]) if names else None

    def optional(self, role: str) -> Column | None:
        """A column that the plan can do without is passed over if it holds no numbers at all."""
        column = self.column(role)
        if column and f"{role}_column" not in self.table.options and self.table.kind(column.name) == "moment":
            return None
        if column and f"{role}_column" not in self.table.options and not amounts.has_digits(column):
            return column if self.format.dash_is_zero and column.dashes().all() else None
        return column

    def counts(self, column: Column) -> Floats:
        values = amounts.numbers(self.table, column, whole=True)
        if self.format.dash_is_zero:
            values[column.dashes()] = 0
        return values

    def offered_column(self) -> Column | None:
        by_erlangs = self.table.is_named("erlangs") and "calls_column" not in self.table.options
        return None if by_erlangs else self.column("calls", "calls_column")

    def are_fresh(self) -> bool:
        offered = self.offered_column()
        return bool(offered and offered.heading.key.startswith("fresh"))

    def erlangs_column(self) -> Column | None:
        options = self.table.options
        if self.table.is_named("calls") and "erlangs_column" not in options:
            return None
        column = self.column("erlangs", "erlangs_column")
        if column is None and "erlangs_column" not in options and names_cells(self.table.names):
            return self.column("traffic")
        return column

    def erlangs(self) -> tuple[Floats | None, bool]:
        """Return the traffic, and whether it is carried rather than offered."""
        column = self.erlangs_column()
        if column is None:
            return None, False
        key = column.heading.key
        carried = "offered" not in key and (self.format.carried or bool(re.search("carried|tch", key)))
        self.note(f"{'Carried erlangs' if carried else 'Erlangs'} are from {brief(column.name)}.")
        values = self._counter(column)
        return values / 1000 if re.search(r"\bm(illi)?erl", column.name.lower()) else values, carried

    def calls(self) -> dict[str, Floats | None]:
        """Return the calls offered, handled, abandoned and blocked."""
        offered, handled = self.offered_column(), self.optional("handled")
        if offered and self.are_fresh():
            self.note(f"Calls are from {brief(offered.name)}, with redials already taken out.")
            return {"calls": self.counts(offered), "handled": None}
        if self.table.is_named("erlangs") and offered is None:
            handled = None
        answered = None if handled is None else self.counts(handled)
        failures = {role: column for role in ("abandoned", "blocked") if (column := self.optional(role))}
        shares = {role: amounts.shares(self.table, c) for role, c in failures.items() if _is_share(c)}
        failed = {role: self.counts(column) for role, column in failures.items() if role not in shares}
        calls, failed_shares = None, sum(shares.values(), np.zeros(len(self.table.frame)))
        if offered:
            calls = self.counts(offered)
            self.note(f"Calls are from {brief(offered.name)}.")
        elif handled and answered is not None:
            calls = self._from_handled(handled, failures, answered + sum(failed.values()), failed_shares)
        if calls is not None:
            failed |= {role: share * calls for role, share in shares.items()}
        for role in failed:
            self.note(f"Calls {role} are from {brief(failures[role].name)}.")
        if offered and handled and not failures and "abandoned_column" not in self.table.options:
            assert calls is not None and answered is not None
            failed["abandoned"] = np.maximum(calls - answered, 0)
            self.note(f"Calls offered but not in {brief(handled.name)} count as abandoned.")
        if calls is None:
            for role in shares:
                self.note(f"The share {role} is from {brief(failures[role].name)}.")
            failed_share = failed_shares if shares else None
        else:
            failed_share = sum(failed.values()) / np.where(calls > 0, calls, 1) if failed else None
        return {"calls": calls, "handled": answered, "failed_share": failed_share, **failed}

    def _from_handled(
        self, handled: Column, failures: dict[str, Column], counted: Floats, share: Floats
    ) -> Floats:
        """Derive the calls offered from those `counted` as handled or failed and the `share` that failed besides."""
        parts = " plus ".join(brief(column.name) for column in (handled, *failures.values()))
        self.note(f"Calls are {parts}.")
        if not failures:
            self.reading.warn(
                f"{brief(handled.name)} leaves out callers who gave up, so the demand may be understated."
            )
        return counted / np.where(share < 1, 1 - share, np.nan)

    def _durations(self, column: Column, *, whole: bool = False) -> tuple[Floats, str]:
        return amounts.durations(self.table, column, self.format.duration_unit, whole=whole)

    def handle_time(self, calls: Floats | None, handled: Floats | None) -> Floats | None:
        found = self._stated_handle_time(calls if handled is None else handled)
        if found is None:
            return None
        seconds, source = found
        seconds = self._without_hours_mixup(seconds, source)
        self.note(f"Handle time is {source}.")
        if calls is not None:
            seconds[(calls == 0) & np.isnan(seconds)] = 0
            if (unmeasured := (calls > 0) & (seconds == 0)).any():
                seconds[unmeasured] = np.nan
                rows = rows_in_words(self.table.row_numbers[unmeasured])
                self.reading.warn(f"A handle time of zero beside calls is taken as missing: {rows}.")
        return seconds

    def _stated_handle_time(self, handled: Floats | None) -> tuple[Floats, str] | None:
        mean, total = self.column("handle_time", "handle_time_column"), self.column("total_handle_time")
        if "handle_time_column" in self.table.options:
            if mean is None:
                return None
            mean, total = (None, mean) if "total" in mean.heading.key else (mean, None)
        if mean:
            seconds, source = self._durations(mean)
            return seconds, f"from {source}"
        if total and handled is not None:
            seconds, source = self._durations(total, whole=True)
            return seconds / np.where(handled > 0, handled, np.nan), f"{source}, over the calls handled"
        if not (talk := self.column("talk")):
            return None
        roles = ("wrap",) if self.format.talk_and_wrap_only else ("hold", "wrap")
        seconds, source = self._durations(talk)
        for column in filter(None, map(self.column, roles)):
            more, name = self._durations(column)
            none = self.format.talk_and_wrap_only or (self.format.dash_is_zero and column.dashes())
            seconds, source = seconds + np.where(np.isnan(more) & none, 0, more), f"{source} plus {name}"
        return seconds, source

    def _without_hours_mixup(self, seconds: Floats, source: str) -> Floats:
        """A spreadsheet stores a typed 3:30 as three and a half hours."""
        known = seconds[seconds > 0]
        if not len(known):
            return seconds
        typical, unit = float(np.median(known)), amounts.given_unit(self.table)
        if typical >= 3600 and (np.round(known) % 60 == 0).all() and source.endswith("'") and unit != 3600:
            if unit is None:
                raise InputError(
                    f"{self.table.source}: handle times {source} are hours long, as when a spreadsheet "
                    "takes 3:30 for h:mm. Give --duration-unit min if that means m:ss, or h if it is right.",
                    field="duration_unit",
                )
            self.note("Handle times stored as hours and minutes are read as minutes and seconds.")
            return np.round(seconds) / 60
        return seconds

    def staff(self) -> Floats | None:
        column = self.optional("staff")
        if column is None:
            return None
        self.note(f"Actual staffing is from {brief(column.name)}.")
        return self._counter(column)

    def _counter(self, column: Column) -> Floats:
        """In a table of cells, a few unreadable values are missing ones, so that they do not stop the others."""
        if not names_cells(self.table.names):
            return amounts.numbers(self.table, column)
        damage = Damage(len(column.rows) // 4)
        values = amounts.numbers(self.table, replace(column, damage=damage))
        if (bad := np.isin(column.rows, list(damage.rows))).any():
            rows = rows_in_words(column.rows[bad])
            self.reading.warn(
                f"{brief(column.name)} is no number of zero or more in {rows}: it is taken as missing."
            )
        return np.where(bad, np.nan, values)

    def overrides(self) -> dict[str, Floats]:
        found = {}
        for role in (*_TIMES, *_SHARES):
            if (column := self.optional(role)) is None:
                continue
            if role in _TIMES:
                found[role], source = self._durations(column)
                column.refuse(found[role] == 0, "is zero: give more, or leave it empty.")
            else:
                found[role], source = amounts.shares(self.table, column, large=True), brief(column.name)
            self.note(f"Each row's {role.replace('_', ' ')} is from {source}.")
        if column := self.optional("guard"):
            found["guard"] = amounts.numbers(self.table, column, whole=True)
            self.note(f"The guard channels now in use are from {brief(column.name)}.")
        return found


def _is_share(column: Column) -> bool:
    says_rate = column.heading.percent or bool(
        {"rate", "ratio", "share", "probability"} & set(column.heading.words)
    )
    return says_rate or any(text.endswith("%") for text in column.texts)
