"""Tell apart the queues or cells that share a file."""

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, unknown
from dimension.models.units import DAY
from dimension.readers.column import Flags, Floats, Labels, rows_in_words
from dimension.readers.headings import plain
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS, RADIO_NAMES, names_cells
from dimension.readers.reading import Reading

_JOINER = " / "


def _repeats(labels: Labels | None, starts: Floats) -> Flags:
    queues = 0 if labels is None else pd.factorize(labels)[0]
    return pd.DataFrame({"start": starts, "queue": queues}).duplicated().to_numpy()


def read_queues(reading: Reading, starts: Floats | None) -> Labels | None:
    """Return each row's queue. Further columns, such as the language, join in where they tell rows apart."""
    table = reading.table
    first = table.find("queue", INTERVAL_WORDS)
    if first is None:
        titled = "queue_column" not in table.options and reading.from_captions("splitskill", "skill", "queue")
        return titled.labels() if titled else None
    labels, used = first.labels(), [first.name]
    moments = np.zeros(len(labels)) if starts is None else starts
    radio = table.matching(RADIO_NAMES) if names_cells(table.names) else []
    for name in [] if "queue_column" in table.options else table.matching(INTERVAL_WORDS["queue"])[1:]:
        repeats = _repeats(labels, moments).sum()
        if repeats or name in radio:
            joined = labels + _JOINER + table.column(name).labels()
            splits = name in radio and len(pd.unique(joined)) > len(pd.unique(labels))
            if splits or _repeats(joined, moments).sum() < repeats:
                labels, used = joined, [*used, name]
    if starts is None and (again := _repeats(labels, moments)).any():
        reading.warn(
            f"The name in {brief(first.name)} comes again in {rows_in_words(table.row_numbers[again])}. Rows of one "
            "name count once in the total, at their busiest: if they are separate, give them separate names."
        )
    count = len(pd.unique(labels))
    named = f"{count:,} queues or cells are" if count > 1 else "The one queue or cell is"
    reading.note(f"{named} named in {' and '.join(map(brief, used))}.")
    return labels


def rows_of_queue(labels: Labels | None, wanted: str, source: str) -> Flags:
    if labels is None:
        raise InputError(
            f"{source} has no column of queues for --queue: name one with --queue-column.", field="queue"
        )
    codes, names = pd.factorize(labels)
    fits = [plain(wanted) in (plain(name), plain(name.split(_JOINER)[0])) for name in names]
    if not any(fits):
        raise unknown("queue", wanted, names[:20], field="queue")
    return np.array(fits)[codes]


def report_repeats(reading: Reading, labels: Labels | None, instants: Floats, wall: Floats) -> None:
    """Rows that share a start are kept. In the small hours of a weekend it is the clocks going back."""
    repeats = _repeats(labels, instants)
    if not repeats.any():
        return
    rows = rows_in_words(reading.table.row_numbers[repeats])
    days, seconds = np.divmod(wall[repeats], DAY)
    if seconds.max() < 4 * 3600 and np.ptp(seconds) < 3600 and np.isin((days + 3) % 7, (5, 6)).all():
        reading.note(f"An hour comes twice, as when the clocks go back ({rows}); both are kept.")
    else:
        reading.warn(
            f"The start of an earlier row comes again in {rows}. Each row is taken on its own: add them up "
            "if they share agents, or give --date-column or --queue-column if their days or queues differ."
        )
