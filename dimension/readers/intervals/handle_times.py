"""Read each row's mean handle time, whole or as talk, hold and wrap-up time, from means or from totals."""

import re

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief
from dimension.readers.column import Column, Floats, Labels, rows_in_words
from dimension.readers.intervals.quantities import Quantities
from dimension.readers.reading import Reading
from dimension.readers.values import amounts

_MATTERS = 0.05
"""An open meaning draws a warning if the other reading moves the work by this share."""
_LONG = 1800.0
_MEANS = {"avg", "average", "mean", "aht"}
_SHARED = ", over the calls handled"


class HandleTimes:
    """`worked` are the calls over which a row's means are taken."""

    def __init__(self, quantities: Quantities, counts: dict[str, Floats | None]) -> None:
        self.quantities, self.reading, self.table = quantities, quantities.reading, quantities.table
        self.calls, self.worked = counts.get("calls"), counts.get("handled")
        self.has_totals = False
        every = [name for name, own in self.table.meanings.items() if "outbound" in own.includes]
        if every:
            self.worked = quantities.counts(self.table.column(every[0]))
        elif self.worked is not None and (outbound := quantities.optional("outbound")):
            self.worked = self.worked + np.nan_to_num(quantities.counts(outbound))
        elif self.worked is None and self.calls is not None:
            failed = counts.get("failed_share")
            self.worked = self.calls if failed is None else self.calls * (1 - np.nan_to_num(failed))

    def read(self) -> Floats | None:
        if (found := self._stated()) is None:
            return None
        seconds, source = self._without_hours_mixup(*found), found[1]
        self.reading.note(f"Handle time is {source}.")
        if self.calls is not None:
            seconds[(self.calls == 0) & np.isnan(seconds)] = 0
            if (unmeasured := (self.calls > 0) & (seconds == 0)).any():
                seconds[unmeasured] = np.nan
                rows = rows_in_words(self.table.row_numbers[unmeasured])
                self.reading.warn(f"A handle time of zero beside calls is taken as missing: {rows}.")
        return seconds

    def _stated(self) -> tuple[Floats, str] | None:
        find, is_named = self.quantities.column, "handle_time_column" in self.table.options
        whole, talk = find("handle_time", "handle_time_column"), None if is_named else find("talk")
        if whole is None or (found := self._mean(whole)) is None:
            return self._from_parts(talk) if talk else None
        if not (is_named or whole.meaning.quantity):
            if talk and self._is_shorter(found[0], talk):
                self.reading.warn(
                    f"{brief(whole.name)} is shorter than {brief(talk.name)}, so it is no handle time and is not used."
                )
                return self._from_parts(talk)
            wrap = None if talk or re.search("aht|handl", whole.heading.key) else find("wrap")
            if wrap and (more := self._mean(wrap)):
                said = f"{brief(whole.name)} is taken to include {brief(wrap.name)}. If it does not"
                self._doubt(said, found[0], found[0] + more[0], "head it as the talk time")
        return found[0], found[1] if found[1].endswith(_SHARED) else f"from {found[1]}"

    def _is_shorter(self, whole: Floats, talk: Column) -> bool:
        """A handle time takes in the talk. Only a talk time with a unit of its own can show that it does not."""
        if _is_total(talk) or not (talk.heading.unit or self.table.kind(talk.name) == "clock"):
            return False
        seconds = self.quantities.durations(talk)[0]
        return bool(
            (whole < 0.8 * seconds).sum() > (whole >= 0.8 * seconds).sum() and np.nanmedian(seconds) < _LONG
        )

    def _from_parts(self, talk: Column) -> tuple[Floats, str] | None:
        if (found := self._mean(talk)) is None:
            return None
        find = self.quantities.column
        hold, wrap = None if "hold" in talk.meaning.includes else find("hold"), find("wrap")
        if wrap and (more := self._mean(wrap)):
            found = found[0] + _part(wrap, more[0]), f"{found[1]} plus {more[1]}"
        else:
            self.reading.warn(
                f"{brief(talk.name)} is taken as the handle time, though talk leaves out wrap-up time. If agents "
                "have any, the work is more by that much: put it in a column headed 'wrap time'."
            )
        return self._with_hold(*found, hold) if hold else found

    def _mean(self, column: Column) -> tuple[Floats, str] | None:
        """Return a column's seconds for each call handled, or None for a total with no calls to share it."""
        seconds, source = self.quantities.durations(column, whole=_is_total(column))
        if self.worked is None:
            return None if _is_total(column) else (seconds, source)
        each = seconds / np.where(self.worked > 0, self.worked, np.nan)
        if not (_is_total(column) or self._adds_up(column, seconds, each)):
            return seconds, source
        return each, source + _SHARED

    def _adds_up(self, column: Column, seconds: Floats, each: Floats) -> bool:
        """A heading may say neither mean nor total. Hours that rise and fall with the calls are a total."""
        known = each > 0
        if column.meaning.over or _MEANS & set(column.heading.words) or not known.any():
            return False
        is_steadier = np.std(np.log(each[known])) < 0.5 * np.std(np.log(seconds[known])) and known.sum() > 2
        if self.has_totals or (
            is_steadier and np.median(seconds[known]) > _LONG > np.median(each[known]) > 10
        ):
            self.has_totals = True
            self.reading.warn(
                f"{brief(column.name)} is taken as a total, of {np.median(each[known]):,.0f} s for each call. If it is "
                f"a mean, of {np.median(seconds[known]):,.0f} s, put Avg in its heading."
            )
        return self.has_totals

    def _with_hold(self, rest: Floats, source: str, column: Column) -> tuple[Floats, str]:
        """A mean hold time may be over the held calls alone, and then counts by their share of all."""
        if (found := self._mean(column)) is None:
            return rest, source
        hold, name = _part(column, found[0]), brief(column.name)
        in_full, held = (rest + hold, f"{source} plus {found[1]}"), self.quantities.optional("held")
        is_named, over = "held_column" in self.table.options, column.meaning.over
        if found[1].endswith(_SHARED) or over == "handled" or (is_named and held is None):
            return in_full
        if held and self.worked is not None:
            share = np.minimum(
                self.quantities.counts(held) / np.where(self.worked > 0, self.worked, np.inf), 1
            )
            seconds = rest + np.where(share == 0, 0, share * hold)
            if not (over or is_named):
                said = f"{name} is taken as the mean over the calls in {brief(held.name)}. If it is over all calls"
                self._doubt(said, seconds, in_full[0], "give --held-column none")
            return seconds, f"{in_full[1]} for the share of calls in {brief(held.name)}"
        if over == "held":
            said = f"{name} is a mean over the held calls, which no column counts, so it is left out. If all were held"
            self._doubt(said, rest, in_full[0], "export the number of calls held too")
            return rest, source
        said = f"{name} is taken as the mean over all calls. If it is over the held calls and those are few"
        self._doubt(
            said, in_full[0], rest, "add a column of calls held, or give --held-column none to confirm"
        )
        return in_full

    def _doubt(self, said: str, taken: Floats, other: Floats, remedy: str) -> None:
        weights = np.where(
            np.isnan(taken + other), 0, 1.0 if self.calls is None else np.nan_to_num(self.calls)
        )
        ours, theirs = (np.nansum(seconds * weights) / max(weights.sum(), 1e-9) for seconds in (taken, other))
        if ours > 0 and abs(change := theirs / ours - 1) >= _MATTERS:
            self.reading.warn(
                f"{said}, the handle time is {theirs:,.0f} s and not {ours:,.0f} s, which is {abs(change):.0%} "
                f"{'more' if change > 0 else 'less'} work: {remedy}."
            )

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
                    "takes 3:30 for hours: give --duration-unit min if that means minutes, and h if it is right. If "
                    "they are sums, put Total in the heading.",
                    field="duration_unit",
                )
            self.reading.note("Handle times stored as hours and minutes are read as minutes and seconds.")
            return np.round(seconds) / 60
        return seconds


def _is_total(column: Column) -> bool:
    says_total = "total" in column.heading.key and not _MEANS & set(column.heading.words)
    return column.meaning.over == "total" if column.meaning.over else says_total


def _part(column: Column, seconds: Floats) -> Floats:
    """Vendors leave hold and wrap-up time blank where there was none."""
    return np.nan_to_num(seconds) if column.meaning.quantity else seconds


def with_gaps_filled(reading: Reading, seconds: Floats, calls: Floats, queue: Labels | None) -> Floats:
    """A vendor books a call's time when the call ends, so a quiet interval can have calls and no handle time."""
    queues = np.zeros(len(calls), np.int64) if queue is None else pd.factorize(queue)[0]
    timed = np.where(seconds > 0, np.nan_to_num(calls), 0)
    counts = np.bincount(queues, timed)
    means = (np.bincount(queues, timed * np.nan_to_num(seconds)) / np.where(counts > 0, counts, np.nan))[
        queues
    ]
    if (gaps := np.isnan(seconds) & (calls > 0) & (means > 0)).any():
        rows = rows_in_words(reading.table.row_numbers[gaps])
        reading.note(f"No call ended in {rows}, so the queue's mean handle time is used there.")
    return np.where(gaps, means, seconds)
