"""Shifts and breaks form a set-covering program: Dantzig's (1954), with Aykin's break variables (1996).

    minimize    sum of cost[j] x[j]
    such that   sum of x[j] over the shifts that span a slot - sum of y[w, t] over the breaks that touch it >= need
                sum over t of y[w, t] = sum of x[j] over the shifts that have a break in window w

x[j] counts the people on a shift on one day in one queue, and y[w, t] those who start the break of window w at time t.
Shifts share a window's variables where they can. Where a shift's windows overlap it keeps its own, and by each time no
more people may have begun a break than have ended the one before. A slot is an interval, cut as finely as the breaks.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array, csr_array, hstack

from dimension.errors import LimitError
from dimension.markov.compiled import Floats, Ints
from dimension.models.units import DAY
from dimension.readers.breaks import Break, spaced
from dimension.readers.shifts import Shift

MAX_BREAK_STARTS = 1_000_000
_SHORTEST_SLOT, _QUARTER_HOUR = 300, 900


@dataclass
class _Window:
    starts: Floats
    """When the break may start, in seconds since 1970."""
    first: int
    """The variable of the first start."""
    shifts: list[int] = field(default_factory=list)

    @property
    def variables(self) -> Ints:
        return self.first + np.arange(len(self.starts))


class _Rows:
    """This gathers a sparse matrix entry by entry."""

    def __init__(self) -> None:
        self.parts: list[tuple[Ints, ...]] = [(np.zeros(0, np.int64),) * 3]

    def add(self, rows: Ints | int, columns: Ints | Sequence[int], value: int) -> None:
        self.parts.append(tuple(np.broadcast_arrays(rows, np.asarray(columns, np.int64), value)))

    def matrix(self, shape: tuple[int, int]) -> "csr_array[np.int64]":
        rows, columns, values = map(np.concatenate, zip(*self.parts, strict=True))
        return coo_array((values, (rows, columns)), shape=shape).tocsr()


class ShiftProgram:
    """The variables are first each shift on each of its days in each queue, then each start of each window.

    `queue` numbers each period's queue, in rising order, and `caps` has the most people of each queue at one moment.
    """

    def __init__(
        self, starts: Floats, lengths: Floats, queue: Ints, shifts: Sequence[Shift], caps: Floats
    ) -> None:
        self.links, (self.queues, self.days, self.kinds) = _links(starts, lengths, queue, shifts)
        self._step, self._origins = _slot_length(lengths, shifts), starts[np.searchsorted(queue, self.queues)]
        shifts = [replace(shift, breaks=spaced(shift.breaks, self._step)) for shift in shifts]
        self.shifts, self._caps = [shifts[kind] for kind in self.kinds], caps
        self._begins = self.days * DAY + np.array([shift.start for shift in self.shifts])
        pieces = np.maximum(np.round(lengths / self._step), 1).astype(np.int64)
        self.period_of_slot = np.repeat(np.arange(len(starts)), pieces)
        self._first_slots = np.cumsum(pieces) - pieces
        width = (lengths / pieces)[self.period_of_slot]
        place = np.arange(len(width)) - self._first_slots[self.period_of_slot]
        self.slot_starts = starts[self.period_of_slot] + place * width
        self.slot_ends = self.slot_starts + width
        self.size = len(self.shifts)
        self._windows: dict[object, _Window] = {}
        self._windows_of: dict[int, list[_Window]] = {}
        self._away = _Rows()
        spans = self.links[self.period_of_slot].tocsc()
        for column, shift in enumerate(self.shifts):
            if shift.breaks:
                slots = spans.indices[spans.indptr[column] : spans.indptr[column + 1]]
                self._add_breaks(column, slots.astype(np.int64))
        away = self._away.matrix((len(width), self.size))
        self.on_duty = csr_array(hstack([spans, away[:, len(self.shifts) :]]))
        """The people at work in each slot, from the variables."""

    def _add_breaks(self, column: int, slots: Ints) -> None:
        shift, begin, origin = self.shifts[column], self._begins[column], self._origins[column]
        slot_starts, slot_ends = self.slot_starts[slots], self.slot_ends[slots]
        ordered = any(_may_overlap(*pair) for pair in pairwise(shift.breaks))
        for number, pause in enumerate(shift.breaks):
            first, last = begin + pause.earliest, begin + pause.latest
            near = (slot_starts < last + pause.length - 0.5) & (slot_ends > first + 0.5)
            key = (column, number) if ordered else (first, last, pause.length, slots[near].tobytes())
            if key not in self._windows:
                steps = np.arange(math.ceil((first - origin) / self._step), (last - origin) / self._step)
                times = np.unique(np.r_[first, origin + steps * self._step, last])
                self._windows[key] = _Window(times, self.size)
                touched = (slot_starts[:, None] < times + pause.length - 0.5) & (
                    slot_ends[:, None] > times + 0.5
                )
                rows, options = np.nonzero(touched)
                self._away.add(slots[rows], self.size + options, -1)
                self.size += len(times)
            self._windows[key].shifts.append(column)
            self._windows_of.setdefault(column, []).append(self._windows[key])
        if self.size > MAX_BREAK_STARTS + len(self.shifts):
            raise LimitError(
                f"the breaks have more than {MAX_BREAK_STARTS:,} possible starts: split the file by dates."
            )

    def breaks_taken(self) -> "csr_array[np.int64]":
        """Return rows that are zero when everybody takes each break once."""
        rows = _Rows()
        for row, window in enumerate(self._windows.values()):
            rows.add(row, window.variables, 1)
            rows.add(row, window.shifts, -1)
        return rows.matrix((len(self._windows), self.size))

    def breaks_in_order(self) -> "csr_array[np.int64]":
        """Return rows that are not negative when nobody starts a break before the last has ended."""
        rows, count = _Rows(), 0
        for column, windows in self._windows_of.items():
            for (pause, earlier), (_, later) in pairwise(
                zip(self.shifts[column].breaks, windows, strict=True)
            ):
                ready = earlier.starts + pause.length + pause.work_after - 0.5
                for time in later.starts[later.starts < ready[-1]]:
                    rows.add(count, earlier.variables[ready <= time], 1)
                    rows.add(count, later.variables[later.starts <= time], -1)
                    count += 1
        return rows.matrix((count, self.size))

    def limits(self) -> tuple["csr_array[np.int64]", Floats]:
        """Return the rows that count people against a limit that several variables share, and each row's limit.

        A shift's max holds over all the queues of the program. A queue has most people on shift when a shift begins.
        """
        rows, most = _Rows(), list[float]()
        same: dict[tuple[int, int], list[int]] = {}
        for column, shift in enumerate(self.shifts):
            if shift.most < math.inf:
                same.setdefault((self.days[column], self.kinds[column]), []).append(column)
        for columns in same.values():
            if len(columns) > 1:
                rows.add(len(most), columns, 1)
                most.append(self.shifts[columns[0]].most)
        for queue in np.flatnonzero(np.isfinite(self._caps)):
            own = np.flatnonzero(self.queues == queue)
            moments = np.unique(self._begins[own])
            for column in own.tolist():
                span = self._begins[column] + np.array([0, self.shifts[column].length - 0.5])
                rows.add(len(most) + np.arange(*np.searchsorted(moments, span)), [column], 1)
            most += [self._caps[queue]] * len(moments)
        return rows.matrix((len(most), self.size)), np.array(most)

    def windows(self) -> list[Ints]:
        """Return the variables of each window."""
        return [window.variables for window in self._windows.values()]

    def fewest_on_duty(self, values: Ints) -> Ints:
        """Return the people at work in each period at its worst moment."""
        return np.maximum(np.minimum.reduceat(np.asarray(self.on_duty @ values), self._first_slots), 0)

    def break_times(self, values: Ints) -> dict[int, Counter[tuple[float, ...]]]:
        """Count, for each shift with breaks, the people with each set of starts. Who goes first goes first again."""
        left = {
            window.first: np.repeat(window.starts, values[window.variables])
            for window in self._windows.values()
        }
        found = {}
        for column, windows in self._windows_of.items():
            if people := values[column]:
                found[column] = Counter(zip(*(left[w.first][:people].tolist() for w in windows), strict=True))
                left |= {window.first: left[window.first][people:] for window in windows}
        return found


def _may_overlap(earlier: Break, later: Break) -> bool:
    return earlier.latest + earlier.length + earlier.work_after > later.earliest


def _slot_length(lengths: Floats, shifts: Sequence[Shift]) -> float:
    """Return the longest slot that divides the intervals and the breaks; a quarter hour if windows need that."""
    breaks = [(shift, pause) for shift in shifts for pause in shift.breaks]
    if not breaks:
        return math.inf
    step = math.gcd(*{round(length) for length in lengths}, *(round(pause.length) for _, pause in breaks))
    finer = math.gcd(step, *(round(shift.start + pause.earliest) for shift, pause in breaks))
    return max(finer if finer >= _QUARTER_HOUR else step, _SHORTEST_SLOT)


def _links(
    starts: Floats, lengths: Floats, queue: Ints, shifts: Sequence[Shift]
) -> tuple["csr_array[np.int64]", tuple[Ints, ...]]:
    """Return which periods each shift spans on each day, and each such column's queue, day and shift."""
    rows, codes, first = [], [], int(starts.min() // DAY) - 1
    shape = (int(queue.max()) + 1, int(starts.max() // DAY) + 2 - first, len(shifts))
    for kind, shift in enumerate(shifts):
        day, into_shift = np.divmod(starts - shift.start + 0.5, DAY)
        worked = np.isin((day + 3) % 7, shift.weekdays)  # 1 January 1970 was a Thursday.
        inside = np.flatnonzero(worked & (into_shift + lengths <= shift.length + 1))
        rows.append(inside)
        codes.append(np.ravel_multi_index((queue[inside], day[inside].astype(np.int64) - first, kind), shape))
    used, columns = np.unique(np.concatenate(codes), return_inverse=True)
    entries = (np.ones(len(columns), np.int64), (np.concatenate(rows), columns))
    queues, days, kinds = np.unravel_index(used, shape)
    return coo_array(entries, shape=(len(starts), len(used))).tocsr(), (queues, days + first, kinds)
