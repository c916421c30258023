"""Read a table of the people required on each shift of each day."""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from dimension.errors import DimensionError
from dimension.readers.options import TableSource
from dimension.readers.rosters.entries import ShiftNeed
from dimension.readers.rosters.sheet import DATE, QUEUE, SHIFT, cells, opened
from dimension.readers.shifts import Shift, not_among, spelled
from dimension.sources import files_in

_STAFF = "(agents|staff|people|heads|headcount|nurses)"
_WORDS = {
    "day": DATE,
    "shift": SHIFT,
    "required": (f"{_STAFF}?(required|requirement|need(ed)?){_STAFF}?", _STAFF),
    "queue": QUEUE,
    "short_weight": ("(short|under)weight|weight(for)?(short|under)",),
    "over_weight": ("overweight|weight(for)?over",),
    "start": ("start(time)?|time|from|hour|interval(start)?|period",),
    "calls": ("(offered)?(calls|contacts)(offered)?|offered|volume|erlangs",),
}
_MOST_BYTES = 2 * 2**20
"""A larger file is a log or a history, which would be slow to read twice."""


def is_by_shift(source: TableSource) -> bool:
    paths = files_in(source)
    is_small = len(paths) == 1 and os.path.isfile(paths[0]) and paths[0].stat().st_size <= _MOST_BYTES
    if not (isinstance(source, pd.DataFrame) or (is_small and ".json" not in paths[0].suffixes)):
        return False
    try:
        with opened(source, "table", _WORDS) as sheet:
            day, shift, required, queue, start, calls = map(
                sheet.find, ("day", "shift", "required", "queue", "start", "calls")
            )
    except DimensionError:
        return False
    if not (day and shift and required) or calls:
        return False
    # A table by interval may label each of its rows with a shift.
    keys = list(zip(*(column.codes for column in (day, shift, queue) if column), strict=True))
    return not start or len(set(keys)) == len(keys)


def read_shift_needs(
    source: TableSource, shifts: Sequence[Shift]
) -> tuple[list[ShiftNeed], list[str]] | None:
    """Return the needs and notes, or None if the source is not a table with day, shift and required."""
    if not is_by_shift(source):
        return None
    names, needs = dict.fromkeys(own.name for own in shifts), dict[object, ShiftNeed]()
    with opened(source, "table", _WORDS) as sheet:
        day, shift, required = (sheet.need(role, "add one") for role in ("day", "shift", "required"))
        counts = sheet.counts(required)
        required.refuse(np.isnan(counts), "is not a number of people: write 0 for none.")
        queues: Sequence[str | None] = [None] * len(counts)
        if (queue := sheet.find("queue")) and any(cells(queue)):
            queue.refuse(queue.labels() == "", "is not a queue: name one in every row, or in none.")
            queues = cells(queue)
        short, over = sheet.weights("short_weight"), sheet.weights("over_weight")
        for k, (when, text) in enumerate(zip(sheet.days(day, None), cells(shift), strict=True)):
            if (name := spelled(text, names)) is None:
                raise shift.error(k, not_among("among the shifts", text, names))
            for own in when:
                if (own, name, queues[k]) in needs:
                    raise shift.error(k, "has an earlier row for the same day: keep one of them.")
                needs[own, name, queues[k]] = ShiftNeed(
                    own, name, int(counts[k]), queues[k], short[k], over[k]
                )
    return list(needs.values()), sheet.notes
