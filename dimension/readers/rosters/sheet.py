"""Hold one of a roster's tables while it is read, with the notes about it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from dimension.advice import advising
from dimension.errors import brief, few
from dimension.models.units import DAY
from dimension.readers.clock import time_of_day
from dimension.readers.column import Column, Floats
from dimension.readers.files.load import _from_file, read_table
from dimension.readers.files.raw import Score
from dimension.readers.files.rows import filled_cells
from dimension.readers.files.table import DataTable
from dimension.readers.headings import Vocabulary
from dimension.readers.languages import in_english
from dimension.readers.options import Options, TableSource
from dimension.readers.rosters.days import read_days
from dimension.readers.values.amounts import numbers

PERSON = (
    "(person|employee|agent|staff|full|worker|nurse)?name|person",
    "employee|agent|staff(member)?|worker|nurse|people|who|naam|nom|nombre|nome|mitarbeiter",
    "(person|employee|agent|staff)?id",
)
DATE = ("dates?|(shift|work)date", "days?|weekdays?|when")
SHIFT = ("shift(name)?", "shift(id|code|type)|duty")
QUEUE = ("queue(name)?|group|skill",)


def key_of(text: str) -> str:
    """Run a heading's words together. `Heading.key` would drop the unit, which tells max_hours from max_days."""
    return re.sub(r"[\W_]+", "", text[:120].casefold())


@lru_cache(maxsize=1024)
def _keys(name: str) -> tuple[str, str]:
    return key_of(name), key_of(in_english(name))


def place_in(patterns: Sequence[str], name: str) -> int | None:
    keys = _keys(name)
    return next((k for k, own in enumerate(patterns) if any(re.fullmatch(own, key) for key in keys)), None)


def roles_in(words: Vocabulary, row: Sequence[object]) -> set[str]:
    texts = filled_cells(row)
    return {role for role, own in words.items() if any(place_in(own, text) is not None for text in texts)}


def cells(column: Column) -> list[str]:
    """Return each row's text, without the quote mark that our CSV files put before text such as =x."""
    return [re.sub(r"^'(?=\s*[=+\-@])", "", text) for text in column.labels()]


def row_texts(column: Column) -> list[str]:
    """Return each row's text. Unlike in `cells`, a word such as N/A is a blank."""
    return [column.texts[code] for code in column.codes]


def clock_time(text: str) -> float | None:
    """Return the seconds after midnight in 9, 0930, 9.30, 9h30, 9am, a date and time, or a workbook's 0.375."""
    if re.fullmatch(r"0[.,]\d+", text):
        minutes = float(text.replace(",", ".")) * 1440
        if abs(minutes - 5 * round(minutes / 5)) < 0.1:
            return 60.0 * round(minutes)
    text = re.sub(r"^(\d{4}-\d\d-\d\d[ t]|[\d./]{6,10} |[01] days?,? )(?=\d+:)", "", text.strip().lower())
    if found := re.fullmatch(r"(\d\d?)(?:[.h]?(\d\d)|h)?( ?[ap]\.?m?\.?)?", text):
        text = f"{found[1]}:{found[2] or '00'}{found[3].strip()[0] + 'm' if found[3] else ''}"
    seconds = time_of_day(text)
    return None if seconds is None else float(seconds)


@dataclass
class RosterTable:
    table: DataTable
    what: str
    """The option that gave the table, such as people."""
    words: Vocabulary
    notes: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)

    def find(self, role: str) -> Column | None:
        """Return the unused column whose heading best fits a role, and count it as used."""
        places = {
            name: place_in(self.words[role], name) for name in self.table.names if name not in self.used
        }
        fitting = {name: place for name, place in places.items() if place is not None}
        return self.take(min(fitting, key=lambda name: fitting[name])) if fitting else None

    def take(self, name: str) -> Column:
        self.used.add(name)
        return self.table.column(name)

    def need(self, role: str, remedy: str) -> Column:
        if (column := self.find(role)) is None:
            raise self.table.lacks(f"column {role}", remedy, self.what)
        return column

    def days(self, column: Column, days: range | None, *, may_be_blank: bool = False) -> list[list[int]]:
        texts = row_texts(column)
        if "" in texts and not may_be_blank:
            raise column.error(texts.index(""), "is not a day: give one in every row.")
        return read_days(texts, days, self.notes, column.error)

    def counts(self, column: Column) -> Floats:
        values = numbers(self.table, column, whole=True)
        column.refuse(np.nan_to_num(values) % 1 > 0, "is not a whole number: round it.")
        return values

    def clock(self, column: Column | None) -> Sequence[float | None]:
        if column is None:
            return [None] * len(self.table.frame)
        times = [clock_time(text) for text in column.texts]
        unread = [code for code, text in enumerate(column.texts) if text and times[code] is None]
        column.refuse_values(unread, "is not a time of day: write it as 08:00.")
        return [None if (time := times[code]) is None else time % DAY for code in column.codes]

    def weights(self, role: str) -> Sequence[float | None]:
        column = self.find(role)
        values = numbers(self.table, column) if column else np.full(len(self.table.frame), np.nan)
        return [None if np.isnan(value) else float(value) for value in values]


@contextmanager
def opened(
    source: TableSource, what: str, words: Vocabulary, score: Score | None = None
) -> Iterator[RosterTable]:
    """Open a table. On leaving, the sheet's notes are completed with whatever of the table was not used."""

    def load(data: bytes, path: Path, options: Options) -> DataTable:
        return _from_file(data, path, options, score or (lambda row: len(roles_in(words, row))), None)

    with advising(source, ("shifts",)) as reworded:
        sheet = RosterTable(read_table(source, {}, words, [load], keep_repeats=True), what, words)
        yield sheet
        notes = [*reworded(sheet.table.warnings), *dict.fromkeys(sheet.notes)]
        for note in sheet.table.notes:
            # A person named Sum would be skipped as a row of totals.
            if note.startswith("Skipped") and re.search(r"\((totals|captions|footer)\)", note):
                notes.append(note)
            elif found := re.match(r"Read sheet (.*); --sheet", note):
                # Our workbook has the roster on two sheets, and either may have been edited.
                is_plain = what != "roster" and what in found[1].lower()
                notes += [] if is_plain else [f"Only the sheet {found[1]} is read."]
        if unused := [brief(name) for name in sheet.table.names if name not in sheet.used]:
            notes.append(f"{few(unused, 8)} {'are' if unused[1:] else 'is'} not used.")
        sheet.notes[:] = [f"In the {what}, {note[0].lower()}{note[1:]}" for note in notes]
