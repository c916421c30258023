"""Read the traffic in a table of intervals: calls, erlangs, staff and failures."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, flag
from dimension.readers import matching
from dimension.readers.column import DASHES, Column, Flags, Floats, ShownAsPercent, rows_in_words
from dimension.readers.files.table import DataTable
from dimension.readers.headings import heading, rank
from dimension.readers.intervals.further import FoundColumn
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS, names_cells
from dimension.readers.reading import Reading
from dimension.readers.values import amounts
from dimension.readers.values.kinds import Kind

STAFF_ELSEWHERE = "staff_elsewhere"
"""With this option a table without staff gets a blank column, which the caller fills from another source."""
_TIMES, _SHARES = ("patience", "redial_time"), ("redial", "shrinkage", "handover_share")
_AMOUNTS: tuple[Kind, ...] = ("number", "clock")
_COUNTS = {"calls", "contacts", "interactions", "offered", "volume", "arrivals", "attempts", "forecast"}
_NO_CALLS = re.compile(
    "fte|staff|agent|people|head|hours|level|sla?$|asa|occup|util|user|subscr|revenue|price|byte|bps|[kmg]b$"
)
_SELDOM_FAIL = 0.3
"""A share that failed above this may well be in percent, whatever its heading."""
_INSTEAD = {"calls": ("handled", "erlangs"), "handle_time": ("talk",)}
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
        if column := self._found(role, settled_by):
            self.table.roles.setdefault(column.name, role)
        return column

    def _found(self, role: str, settled_by: str | None) -> Column | None:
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
            return column if self._zeros(column).all() else None
        return column

    def counts(self, column: Column) -> Floats:
        return np.where(self._zeros(column), 0, amounts.numbers(self.table, column, whole=True))

    def _zeros(self, column: Column) -> Flags:
        """Mark the cells in which the vendor writes a dash or nothing for zero, once their interval is over."""
        if not self.format.zero:
            return np.zeros(len(column.rows), dtype=bool)
        marks = {*self.format.zero, *(DASHES if "-" in self.format.zero else ())}
        return np.isin(column.labels(), list(marks)) & ~self._unfinished()

    def _unfinished(self) -> Flags:
        column = self.column("complete")
        return column.fits("false|no|0") if column else np.zeros(len(self.table.frame), dtype=bool)

    def offered_column(self) -> Column | None:
        by_erlangs = self.table.is_named("erlangs") and "calls_column" not in self.table.options
        return None if by_erlangs else self.column("calls", "calls_column") or self._only_count

    @cached_property
    def _only_count(self) -> Column | None:
        """In a table of just times and one figure, that figure is the calls, unless its heading says otherwise."""
        table = self.table
        others = [name for name in table.names if name not in self.reading.placing]
        if len(others) != 1 or not self.reading.is_timed or "calls_column" in table.options:
            return None
        column, known = table.column(others[0]), [p for patterns in INTERVAL_WORDS.values() for p in patterns]
        is_free = column.name in table.free_names() and rank(column.name, known) is None
        is_other = matching.is_qualified(column.name) or table.is_duration(column.name)
        is_other |= bool(_NO_CALLS.search(column.heading.key))
        if not is_free or is_other or table.kind(column.name) != "number" or self.column("handled"):
            return None
        self.reading.warn(
            f"{brief(column.name)} is the only figure beside the times, so it is taken as the calls."
        )
        return column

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
        self._refuse_percentage(column, "erlangs")
        key, self.table.roles[column.name] = column.heading.key, "erlangs"
        carried = "offered" not in key and (self.format.carried or bool(re.search("carried|tch", key)))
        self.note(f"{'Carried erlangs' if carried else 'Erlangs'} are from {brief(column.name)}.")
        values = self._counter(column)
        return values / 1000 if re.search(r"\bm(illi)?erl", column.name.lower()) else values, carried

    def _refuse_percentage(self, column: Column, role: str) -> None:
        if is_percentage(self.table, column.name):
            raise InputError(
                f"{self.table.source}: {brief(column.name)} is a percentage, and so no {role}: name another column "
                f"with {flag(f'{role}_column')}. A share of resource blocks in use goes in --utilization-column.",
                field=f"{role}_column",
            )

    def calls(self) -> dict[str, Floats | None]:
        """Return the calls offered, handled, abandoned and blocked."""
        offered, handled = self.offered_column(), self.optional("handled")
        if offered and self.are_fresh():
            self.note(f"Calls are from {brief(offered.name)}, with redials already taken out.")
            return {"calls": self.counts(offered), "handled": None}
        if self.table.is_named("erlangs") and offered is None:
            handled = None
        answered = None if handled is None else self._inbound(handled, is_demand=offered is None)
        if (unfinished := self._unfinished()).any():
            rows = rows_in_words(self.table.row_numbers[unfinished])
            self.reading.warn(f"The interval was not over in {rows}, so its calls may be too few.")
        failures = {role: column for role in ("abandoned", "blocked") if (column := self.optional(role))}
        shares = {role: self._share(c) for role, c in failures.items() if _is_share(c)}
        failed = {role: self.counts(column) for role, column in failures.items() if role not in shares}
        for role in [
            role for role, own in failed.items() if offered and (own > 0).any() and not (own >= 1).any()
        ]:
            shares[role] = failed.pop(role)
            self.reading.warn(
                f"{brief(failures[role].name)} has only numbers below 1, so they are taken as shares."
            )
        calls, failed_shares = None, sum(shares.values(), np.zeros(len(self.table.frame)))
        if offered:
            self._refuse_percentage(offered, "calls")
            calls = self.counts(offered)
            self.table.roles[offered.name] = "calls"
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

    def _inbound(self, handled: Column, *, is_demand: bool) -> Floats:
        """Return the calls handled, less the outbound ones where the vendor counts those in."""
        counts, outbound = self.counts(handled), self.optional("outbound")
        placed = None if outbound is None else np.nan_to_num(self.counts(outbound))
        if "outbound" in handled.meaning.includes and outbound and placed is not None:
            self.note(f"{brief(outbound.name)} is taken out of {brief(handled.name)}.")
            counts = np.maximum(counts - placed, 0)
        elif "outbound" in handled.meaning.includes:
            said = f"{brief(handled.name)} includes any outbound calls"
            if is_demand:
                self.reading.warn(
                    f"{said}, so the demand is too high by those: export the incoming calls too."
                )
            else:
                self.note(f"{said}.")
        if outbound and placed is not None and placed.any():
            self.reading.warn(
                f"The {placed.sum():,.0f} calls in {brief(outbound.name)} are no demand, and their work is left out. "
                f"If the same agents make them, they handle {placed.sum() / max(np.nansum(counts), 1):.0%} more calls."
            )
        return counts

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

    def _share(self, column: Column) -> Floats:
        """Read a share that failed. Under a heading with %, only a workbook's format shows that 0.8 is 80%."""
        table, is_fraction = self.table, column.meaning.is_fraction
        is_open = not table.shows_percents or self._successes_are_fractions()
        values = amounts.shares(table, column, may_be_fractions=is_open or is_fraction)
        as_written = ~amounts.marked_as_percent(column)
        in_percent = amounts.numbers(table, column.of_rows(as_written)) / 100
        most = np.nanmax(np.where(values[as_written] > 2 * in_percent, values[as_written], 0), initial=0)
        if not is_fraction and most > (0 if column.heading.percent else _SELDOM_FAIL):
            self.reading.warn(
                f"{brief(column.name)} is taken to hold fractions, so {most:.3g} is {100 * most:.3g}%. If it is "
                f"{most:.3g}%, the demand is lower: write the values with their % sign."
            )
        return values

    def _successes_are_fractions(self) -> bool:
        """A rate of success of 0.99 under a heading with % shows that a workbook lost its formats."""
        for column in map(self.table.column, self.table.matching(["%.*(?:success|availability).*"])):
            rates = pd.to_numeric(column.values, errors="coerce")[~amounts.shown_as_percent(column)].dropna()
            if len(rates) and rates.median() > 0.5 and rates.max() <= 1:
                return True
        return False

    def durations(self, column: Column, *, whole: bool = False) -> tuple[Floats, str]:
        return amounts.durations(self.table, column, self.format.duration_unit, whole=whole)

    def staff(self) -> Floats | None:
        column = self.optional("staff")
        if column is None:
            return np.full(len(self.table.frame), np.nan) if STAFF_ELSEWHERE in self.table.options else None
        self.note(f"Actual staffing is from {brief(column.name)}.")
        return self._counter(column)

    def outcomes(self, *, strict: bool) -> dict[str, FoundColumn]:
        """Read the service level and the speed of answer. Unless `strict`, an unreadable column is passed over."""
        found = {}
        for role, what in (("service_level", "service level"), ("asa", "speed of answer")):
            if (column := self.optional(role)) is None:
                continue
            try:
                if role == "asa":
                    values, source = self.durations(column)
                else:
                    values, source = amounts.service_levels(self.table, column), brief(column.name)
            except InputError as error:
                if strict or f"{role}_column" in self.table.options:
                    raise
                self.note(f"The {what} is not compared with the model's: {error.message}")
            else:
                self.note(f"The {what} achieved is from {source}.")
                found[role] = FoundColumn(column.name, values, column)
        return found

    def _counter(self, column: Column) -> Floats:
        return (
            self.reading.counter(column)
            if names_cells(self.table.names)
            else amounts.numbers(self.table, column)
        )

    def overrides(self) -> dict[str, Floats]:
        found = {}
        for role in (*_TIMES, *_SHARES):
            if (column := self.optional(role)) is None:
                continue
            if role in _TIMES:
                found[role], source = self.durations(column)
                column.refuse(found[role] == 0, "is zero: give more, or leave it empty.")
            else:
                found[role], source = (
                    amounts.shares(self.table, column, may_be_fractions=True),
                    brief(column.name),
                )
            self.note(f"Each row's {role.replace('_', ' ')} is from {source}.")
        if column := self.optional("guard"):
            found["guard"] = amounts.numbers(self.table, column, whole=True)
            self.note(f"The guard channels now in use are from {brief(column.name)}.")
        return found


def is_percentage(table: DataTable, name: str) -> bool:
    """Judge by the heading and a sample. A heading such as Erlangs at 2% has a percentage of its own."""
    title = re.sub(r"\d\s*%", "", f"{name} {table.units.get(name, '')}")
    says_so = heading(title).percent or any(word.startswith("utili") for word in heading(name).words)
    is_shown = any(isinstance(cell, ShownAsPercent) for cell in table.sample(name))
    return is_shown or (says_so and not {"erl", "erlang", "erlangs"} & set(heading(name).words))


def _is_share(column: Column) -> bool:
    says_rate = column.heading.percent or bool(
        {"rate", "ratio", "share", "probability"} & set(column.heading.words)
    )
    return (
        says_rate
        or bool(amounts.shown_as_percent(column).any())
        or any(text.endswith("%") for text in column.texts)
    )
