"""A need says which duties cover which of its rows, and what each row's shortage or excess costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csc_array

from dimension.markov.compiled import Floats, Ints
from dimension.models.units import DAY, HOUR
from dimension.planning.days.period import Period, starts_of
from dimension.planning.days.stretch import in_order
from dimension.planning.workforce.roster.duties import Duties
from dimension.planning.workforce.shift_program import ShiftProgram
from dimension.readers.clock import EVERY_DAY
from dimension.readers.rosters.entries import ShiftNeed
from dimension.search.rosters.problem import Pauses
from dimension.search.rosters.rules import Flags

# A missing person costs between these multiples of the usual points, so that cover is always worth a shift's cost.
_LEAST_WORTH, _MOST_WORTH = 0.5, 20.0
# With no model, a shortage or an excess costs this much more where it is the whole need, which spreads both evenly.
_STEEPENING = 0.1
_CLOSED = 4.0
"""A queue with nobody on duty is closed, which its service level alone would not mind much in a quiet hour."""
_OVER = 0.003
"""The most that an hour of excess costs, as a share of an hour short."""


@dataclass(frozen=True)
class Need:
    """A slot is a part of a row in which nobody comes or goes."""

    rows: pd.DataFrame
    """The `day` since 1970, `start` and `hours`, `queue`, `needed`, and `shift` if the need is by shift."""
    row_of_slot: Ints
    slot_hours: Floats
    spans: "csc_array[np.float64]"
    """By slot and cell."""
    slopes: Sequence[Floats]
    """By row, the points that each further person adds in an hour."""
    program: ShiftProgram | None = None
    cells: Ints | None = None
    """The cell of each of the program's shifts, or -1 for one on the day before the roster."""
    pauses: Pauses | None = None

    @property
    def slot_needs(self) -> Ints:
        return self.rows["needed"].to_numpy(np.int64)[self.row_of_slot]

    def slot_slopes(self) -> list[Floats]:
        return [
            self.slopes[row] * hours for row, hours in zip(self.row_of_slot, self.slot_hours, strict=True)
        ]

    def useful(self, duties: Duties) -> Flags:
        """Mark the cells that cover something. No other shift is given to anybody."""
        return np.diff(self.spans.indptr).reshape(duties.shape) > 0


def _slopes(needed: int, short: float, worth: Floats | None) -> Floats:
    """`worth` has what each further person gains, as a multiple of what the last one needed does in a usual row."""
    if worth is None:
        people = np.arange(2 * needed + 5)
        worth = np.where(
            people < needed, 1 + _STEEPENING * (1 - people / max(needed, 1)), needed / (people + 1)
        )
    worth = np.r_[worth, np.zeros(max(needed + 1 - len(worth), 1))]
    shares = -worth[:needed].clip(_LEAST_WORTH, _MOST_WORTH), _OVER * (1 - worth[needed:].clip(0, 1))
    return np.asarray(short * np.concatenate(shares))


def rows_of(periods: Sequence[Period], needed: Ints) -> pd.DataFrame:
    seconds = starts_of(periods)
    return pd.DataFrame(
        {
            "day": (seconds // DAY).astype(np.int64),
            "start": seconds % DAY,
            "hours": [period.length / HOUR for period in periods],
            "queue": pd.Series([period.queue for period in periods], dtype=object),
            "needed": needed,
        }
    )


def by_interval(
    periods: Sequence[Period],
    needed: Ints,
    losses: Sequence[Floats] | None,
    duties: Duties,
    short: float,
    *,
    shared: bool,
) -> Need:
    """`losses` are by period, as `marginal_losses` gives them, and `short` is the points for a usual hour short."""
    rows = rows_of(periods, needed)
    edges = np.unique(np.r_[duties.starts[1:], duties.ends[1:]] % DAY)
    edges = np.r_[edges, edges + DAY]
    parts = []
    for queue, places in enumerate(in_order(periods)):
        for row, day, start, hours in rows.loc[places, ["day", "start", "hours"]].itertuples():
            end = start + hours * HOUR
            cuts = np.r_[start, edges[(edges > start + 1) & (edges < end - 1)], end]
            parts += [
                (row, queue, day * DAY + cut, span) for cut, span in zip(cuts, np.diff(cuts), strict=False)
            ]
    owners, queues, starts, lengths = map(np.array, zip(*parts, strict=True))
    # A given roster may have a shift on any day, and any number of people on it.
    shifts = [replace(shift, most=np.inf, weekdays=EVERY_DAY) for shift in duties.shifts]
    program = ShiftProgram(starts, lengths, queues, shifts, np.full(len(duties.queues), np.inf))
    days, count = program.days - duties.days[0], len(program.shifts)
    inside = np.flatnonzero((days >= 0) & (days < len(duties.days)))
    cells = np.full(count, -1)
    cells[inside] = (days * duties.shape[1] + duties.number(program.queues, program.kinds))[inside]
    to_cells = coo_array((np.ones(len(inside)), (inside, cells[inside])), (count, np.prod(duties.shape)))
    pauses = None
    if windows := program.windows():
        first = np.array([window[0] for window in windows]) - count
        taken = csc_array(-program.breaks_taken()[:, :count] @ to_cells, dtype=np.float64)
        pauses = Pauses(csc_array(program.on_duty[:, count:], dtype=float), first, taken)
    worths: Sequence[Floats | None] = [None] * len(periods)
    if losses is not None and needed.any():
        last = [own[min(n, len(own)) - 1] for own, n in zip(losses, needed, strict=True) if n]
        worths = [own / max(float(np.mean(last)), 1e-300) for own in losses]
    slopes = [_slopes(int(n), short, own) for n, own in zip(needed, worths, strict=True)]
    if losses is not None and not shared:
        for row in np.flatnonzero(needed):
            slopes[row][0] -= _CLOSED * short
    part = program.period_of_slot
    hours = (lengths / np.bincount(part) / HOUR)[part]
    spans = csc_array(program.on_duty[:, :count] @ to_cells, dtype=np.float64)
    return Need(rows, owners[part], hours, spans, slopes, program, cells, pauses)


def without_first_night(need: Need) -> tuple[Need, pd.DataFrame]:
    """Take out the slots that only a shift from the day before can cover, and return their rows."""
    if need.program is None or need.cells is None:
        return need, need.rows[:0]
    before = np.asarray(need.program.on_duty[:, np.flatnonzero(need.cells < 0)].sum(axis=1)) > 0
    rows = np.unique(need.row_of_slot[before & (need.spans.sum(axis=1) == 0) & (need.slot_needs > 0)])
    needed = need.rows["needed"].mask(need.rows.index.isin(rows), 0)
    slopes = [np.zeros(1) if row in rows else own for row, own in enumerate(need.slopes)]
    return replace(need, rows=need.rows.assign(needed=needed), slopes=slopes), need.rows.iloc[rows]


def by_shift(needs: Sequence[ShiftNeed], duties: Duties, short: float) -> Need:
    numbers, rows, cells, slopes = {shift.name: k for k, shift in enumerate(duties.shifts)}, [], [], []
    for need in needs:
        shift = duties.shifts[numbers[need.shift]]
        hours, duty = shift.length / HOUR, duties.number(duties.queues.index(need.queue), numbers[need.shift])
        rows.append((need.day, shift.start, hours, need.queue, need.required, shift.name))
        cells.append((need.day - duties.days[0]) * duties.shape[1] + duty)
        slopes.append(own := _slopes(need.required, short, None))
        if need.short_weight is not None:
            own[: need.required] = -need.short_weight / hours
        if need.over_weight is not None:
            own[need.required :] = need.over_weight / hours
    table = pd.DataFrame(rows, columns=["day", "start", "hours", "queue", "needed", "shift"])
    places = np.arange(len(needs))
    spans = coo_array((np.ones(len(needs)), (places, cells)), (len(needs), np.prod(duties.shape)))
    return Need(table, places, table["hours"].to_numpy(float), csc_array(spans), slopes)
