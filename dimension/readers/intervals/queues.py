"""Tell apart the queues or cells that share a file."""

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, unknown
from dimension.models.units import DAY
from dimension.readers.column import Column, Flags, Floats, Integers, Labels, rows_in_words, text_of
from dimension.readers.files.table import DataTable
from dimension.readers.headings import plain, rank
from dimension.readers.intervals.calendar import is_month
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS, RADIO_NAMES, names_cells
from dimension.readers.reading import Reading
from dimension.readers.undated import weekday_named
from dimension.sources import FILE_ROWS

JOINER = " / "
_MANY_REPEATS = 0.1
"""With fewer rows than this sharing a start, the cause is a change of the clocks or a stray row."""
_MOST_COLUMNS = 3
_NO_NAMES = "%.*|.*(?:year|quarter|month|week|day|date|time|period|hour|version|scenario).*"
AS_SITES = "Each row is taken as a site with its own agents: add them up if they share agents"


def _repeats(labels: Labels | Integers | None, starts: Floats) -> Flags:
    queues = 0 if labels is None else pd.factorize(labels)[0]
    return pd.DataFrame({"start": starts, "queue": queues}).duplicated().to_numpy()


def read_queues(reading: Reading, starts: Floats | None) -> Labels | None:
    """Return each row's queue. Further columns, such as the language or a site, join in where they tell rows apart."""
    table = reading.table
    first, is_free = table.find("queue", INTERVAL_WORDS), "queue_column" not in table.options
    titled = reading.from_captions("splitskill", "skill", "queue") if first is None and is_free else None
    labels = next((column.labels() for column in (first, titled) if column), None)
    used = [first.name] if first else []
    # Rows of two files that share a start are an overlap, which no column needs to explain.
    files = table.row_numbers // FILE_ROWS
    moments = pd.factorize(np.zeros(len(files)) if starts is None else starts)[0] + files * float(len(files))
    radio = table.matching(RADIO_NAMES) if names_cells(table.names) else []
    for name in table.matching(INTERVAL_WORDS["queue"])[1:] if is_free and labels is not None else []:
        repeats = _repeats(labels, moments).sum()
        if repeats or name in radio:
            joined = _joined(labels, table.column(name))
            splits = name in radio and len(pd.unique(joined)) > len(pd.unique(np.asarray(labels)))
            if splits or _repeats(joined, moments).sum() < repeats:
                labels, used = joined, [*used, name]
    if is_free and starts is not None and (found := _telling_apart(reading, labels, moments, used)):
        labels, used = found[0], [*used, *found[1]]
        reading.warn(
            f"Rows that share a start differ in {' and '.join(map(brief, found[1]))}, so they are taken as sites or "
            "queues with their own agents; --queue-column names another column."
        )
    if labels is None or not used:
        return labels
    reading.placing.update(used)
    table.roles.update(dict.fromkeys(used, "queue"))
    if starts is None and (again := _repeats(labels, np.zeros(len(labels)))).any():
        reading.warn(
            f"The name in {brief(used[0])} comes again in {rows_in_words(table.row_numbers[again])}. Rows of one "
            "name count once in the total, at their busiest: if they are separate, give them separate names."
        )
    count = len(pd.unique(labels))
    named = f"{count:,} queues or cells are" if count > 1 else "The one queue or cell is"
    reading.note(f"{named} named in {' and '.join(map(brief, used))}.")
    return labels


def _joined(labels: Labels | None, column: Column) -> Labels:
    return column.labels() if labels is None else labels + JOINER + column.labels()


def _may_name(table: DataTable, name: str) -> bool:
    """Say whether a column could hold the names or the numbers of sites."""
    known = [_NO_NAMES, *(p for role, own in INTERVAL_WORDS.items() if role != "queue" for p in own)]
    if rank(name, known) is not None or table.kind(name) not in ("text", "number"):
        return False
    texts = [text for text in map(text_of, table.sample(name)) if text]
    if table.kind(name) == "number":
        return all(map(str.isdecimal, texts))
    return not all(weekday_named(text) is not None or is_month(text) for text in texts)


def _telling_apart(
    reading: Reading, labels: Labels | None, moments: Floats, used: list[str]
) -> tuple[Labels, list[str]] | None:
    """Find the fewest columns under unknown headings that tell apart the rows that share a start."""
    table, before, chosen = reading.table, int(_repeats(labels, moments).sum()), list[str]()
    if before < max(_MANY_REPEATS * len(moments), 1):
        return None
    columns = [
        table.column(name)
        for name in table.free_names()
        if name not in (*used, *reading.placing) and _may_name(table, name)
    ]
    # A name comes again at other starts, where a figure or a row's own id seldom does.
    at_once = np.unique(moments, return_counts=True)[1].max()
    columns = [
        own for own in columns if len(own.distinct) <= (3 if table.kind(own.name) == "text" else 1) * at_once
    ]
    columns = [
        own for own in columns if table.kind(own.name) == "text" or len(own.distinct) <= len(moments) / 2
    ]
    left = before
    while columns and left > before / 100 and len(chosen) < _MOST_COLUMNS:
        groups = moments * (len(moments) + 1.0) + (0 if labels is None else pd.factorize(labels)[0])
        counts = {own.name: int(_repeats(own.codes, groups).sum()) for own in columns}
        best = min(
            columns,
            key=lambda own: (
                counts[own.name],
                table.kind(own.name) != "text",
                "name" not in own.heading.words,
            ),
        )
        if counts[best.name] >= left:
            break
        labels, left, chosen = _joined(labels, best), counts[best.name], [*chosen, best.name]
    return (labels, chosen) if labels is not None and left <= before / 10 else None


def rows_of_queue(labels: Labels | None, wanted: str, source: str) -> Flags:
    if labels is None:
        raise InputError(
            f"{source} has no column of queues for --queue: name one with --queue-column.", field="queue"
        )
    codes, names = pd.factorize(labels)
    fits = [plain(wanted) in (plain(name), plain(name.split(JOINER)[0])) for name in names]
    if not any(fits):
        raise unknown("queue", wanted, names[:20], field="queue")
    return np.array(fits)[codes]


def report_repeats(reading: Reading, labels: Labels | None, instants: Floats, wall: Floats) -> bool:
    """Say whether rows that share a start run side by side. In a weekend's small hours the clocks go back instead."""
    repeats = _repeats(labels, instants)
    if not repeats.any():
        return False
    rows = rows_in_words(reading.table.row_numbers[repeats])
    days, seconds = np.divmod(wall[repeats], DAY)
    if seconds.max() < 4 * 3600 and np.ptp(seconds) < 3600 and np.isin((days + 3) % 7, (5, 6)).all():
        reading.note(f"An hour comes twice, as when the clocks go back ({rows}); both are kept.")
        return False
    reading.warn(
        f"The start of an earlier row comes again in {rows}. {AS_SITES}; give --date-column, --time-column or "
        "--queue-column if their days, times or queues differ."
    )
    return True
