"""The traffic in a table of intervals: calls, erlangs, handle times, staff and failures."""

import re
from dataclasses import dataclass

import numpy as np

from dimension.errors import InputError, brief
from dimension.traffic import amounts
from dimension.traffic.column import Column, Floats, rows_in_words
from dimension.traffic.layouts import INTERVAL_WORDS, Layout, names_cells
from dimension.traffic.reading import Reading

_TIMES, _SHARES = ("patience", "redial_time"), ("redial", "shrinkage", "handover_share")
_PLAUSIBLE_HANDLE_TIMES = (5.0, 7200.0)


@dataclass
class Quantities:
    """Reads each quantity, and notes where it came from."""

    reading: Reading
    layout: Layout

    def __post_init__(self) -> None:
        self.table = self.reading.table
        self.note = self.reading.notes.append

    def column(self, role: str, settled_by: str | None = None) -> Column | None:
        return self.table.find(role, INTERVAL_WORDS, settled_by=settled_by)

    def optional(self, role: str) -> Column | None:
        """A column that the plan can do without is passed over if it holds no numbers at all."""
        column = self.column(role)
        if column and f"{role}_column" not in self.table.options and not amounts.has_digits(column):
            return column if self.layout.dash_is_zero and column.dashes().all() else None
        return column

    def counts(self, column: Column) -> Floats:
        values = amounts.numbers(self.table, column, whole=True)
        if self.layout.dash_is_zero:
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
        """The traffic, and whether it is carried rather than offered."""
        column = self.erlangs_column()
        if column is None:
            return None, False
        key = column.heading.key
        carried = "offered" not in key and (self.layout.carried or bool(re.search("carried|tch", key)))
        self.note(f"{'Carried erlangs' if carried else 'Erlangs'} are from {brief(column.name)}.")
        values = amounts.numbers(self.table, column)
        return values / 1000 if re.search(r"\bm(illi)?erl", column.name.lower()) else values, carried

    def calls(self) -> dict[str, Floats | None]:
        """Calls offered, handled, abandoned and blocked."""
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
        calls = None
        if offered:
            calls = self.counts(offered)
            self.note(f"Calls are from {brief(offered.name)}.")
        elif handled and answered is not None:
            calls = self._from_handled(handled, answered, failures, failed, shares)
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
            failed_share = sum(shares.values(), np.zeros(len(self.table.frame))) if shares else None
        else:
            failed_share = sum(failed.values()) / np.where(calls > 0, calls, 1) if failed else None
        return {"calls": calls, "handled": answered, "failed_share": failed_share, **failed}

    def _from_handled(
        self,
        handled: Column,
        answered: Floats,
        failures: dict[str, Column],
        counts: dict[str, Floats],
        shares: dict[str, Floats],
    ) -> Floats:
        parts = " plus ".join(brief(column.name) for column in (handled, *failures.values()))
        self.note(f"Calls are {parts}.")
        if not failures:
            self.reading.warnings.append(
                f"{brief(handled.name)} leaves out callers who gave up, so the demand may be understated."
            )
        kept = 1 - sum(shares.values(), np.zeros(len(answered)))
        return (answered + sum(counts.values())) / np.where(kept > 0, kept, np.nan)

    def _durations(self, column: Column, *, whole: bool = False) -> tuple[Floats, str]:
        return amounts.durations(self.table, column, self.layout.duration_unit, whole=whole)

    def handle_time(self, calls: Floats | None, handled: Floats | None) -> Floats | None:
        found = self._stated_handle_time(calls if handled is None else handled)
        if found is None:
            return None
        seconds, source = found
        seconds = self._as_meant(seconds, source)
        self.note(f"Handle time is {source}.")
        if calls is not None:
            seconds[(calls == 0) & np.isnan(seconds)] = 0
            if (unmeasured := (calls > 0) & (seconds == 0)).any():
                seconds[unmeasured] = np.nan
                rows = rows_in_words(self.table.row_numbers[unmeasured])
                self.reading.warnings.append(
                    f"A handle time of zero beside calls is taken as missing: {rows}."
                )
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
        roles = ("wrap",) if self.layout.talk_and_wrap_only else ("hold", "wrap")
        seconds, source = self._durations(talk)
        for column in filter(None, map(self.column, roles)):
            more, name = self._durations(column)
            none = self.layout.talk_and_wrap_only or (self.layout.dash_is_zero and column.dashes())
            seconds, source = seconds + np.where(np.isnan(more) & none, 0, more), f"{source} plus {name}"
        return seconds, source

    def _as_meant(self, seconds: Floats, source: str) -> Floats:
        """A spreadsheet stores a typed 3:30 as three and a half hours."""
        known = seconds[seconds > 0]
        if not len(known):
            return seconds
        typical, unit = float(np.median(known)), amounts.given_unit(self.table)
        if typical >= 3600 and (np.round(known) % 60 == 0).all() and source.endswith("'") and unit != 3600:
            if unit is None:
                raise InputError(
                    f"{self.table.source}: handle times {source} are hours long, as when a spreadsheet "
                    "takes 3:30 for h:mm. Give --duration-unit min if that means m:ss, or h if it is right."
                )
            self.note("Handle times stored as hours and minutes are read as minutes and seconds.")
            return np.round(seconds) / 60
        if not _PLAUSIBLE_HANDLE_TIMES[0] <= typical <= _PLAUSIBLE_HANDLE_TIMES[1]:
            self.reading.warnings.append(f"A typical handle time reads as {typical:,.4g} s: check its unit.")
        return seconds

    def staff(self) -> Floats | None:
        column = self.optional("staff")
        if column is None:
            return None
        self.note(f"Actual staffing is from {brief(column.name)}.")
        return amounts.numbers(self.table, column)

    def overrides(self) -> dict[str, Floats]:
        found = {}
        for role in (*_TIMES, *_SHARES):
            if column := self.optional(role):
                is_time = role in _TIMES
                values, source = (
                    self._durations(column)
                    if is_time
                    else (amounts.shares(self.table, column, large=True), brief(column.name))
                )
                if is_time and (values == 0).any():
                    raise column.error(int(np.argmax(values == 0)), "is zero: give more, or leave it empty.")
                found[role] = values
                self.note(f"Each row's {role.replace('_', ' ')} is from {source}.")
        if column := self.optional("guard"):
            found["guard"] = amounts.numbers(self.table, column, whole=True)
            self.note(f"The guard channels now in use are from {brief(column.name)}.")
        return found


def _is_share(column: Column) -> bool:
    says_rate = column.heading.percent or column.heading.key.endswith(("rate", "ratio", "share"))
    return says_rate or any(text.endswith("%") for text in column.texts)
