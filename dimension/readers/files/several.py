"""Join the tables of several files into one, whatever the order of their columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from dimension.advice import advising
from dimension.errors import InputError, brief, few
from dimension.readers.column import Flags, rows_in_words
from dimension.readers.files.header import distinct_names
from dimension.readers.files.raw import Score
from dimension.readers.files.table import DataTable
from dimension.readers.headings import plain
from dimension.readers.values import amounts
from dimension.sources import FILE_ROWS, file_names

_MOST_REMARKS = 8


def _identities(table: DataTable) -> dict[Hashable, str]:
    """A column is the same in two files if its heading says the same, unit included."""
    headings = {name: table.column(name).heading for name in table.names}
    counts = Counter(headings.values())
    found: dict[Hashable, str] = {
        own if own.key and counts[own] == 1 else plain(name): name for name, own in headings.items()
    }
    return found if len(found) == len(headings) else {name: name for name in headings}


def _refuse_unlike(tables: Sequence[DataTable], columns: Sequence[dict[Hashable, str]], score: Score) -> None:
    """A later export may add or drop a column. One that renames a column would leave half of it unread."""
    for table, own in zip(tables[1:], columns[1:], strict=True):
        lacking, more = (
            [one[key] for key in one if key not in other]
            for one, other in ((columns[0], own), (own, columns[0]))
        )
        is_renamed = lacking and more and (score(lacking) or score(more))
        if is_renamed or 2 * (len(own) - len(more)) <= min(len(own), len(columns[0])):
            first, second = (few(map(brief, names), 3) or "no other column" for names in (lacking, more))
            raise InputError(
                f"{tables[0].source} has {first} where {table.source} has {second}: give the files the same "
                "headings, or leave out the one that does not belong.",
                field="table",
            )


def _remarks(by_file: Sequence[Sequence[str]], names: Sequence[str]) -> list[str]:
    """Say once what holds for all files, and name the files for the rest."""
    files = defaultdict(list)
    for name, texts in zip(names, by_file, strict=True):
        for text in texts:
            files[text].append(name)
    said = [text if own == list(names) else f"In {few(own, 3)}: {text}" for text, own in files.items()]
    more = len(said) - _MOST_REMARKS
    return [*said[:_MOST_REMARKS], f"The files drew {more:,} more such remarks."] if more > 1 else said


def _with_numbers_read(table: DataTable, score: Score) -> DataTable:
    """Read a file's amounts by its own decimal mark, since the next file's may be the other."""
    read = {}
    for column in (
        table.column(name) for name in table.names if score([name]) and table.kind(name) == "number"
    ):
        # An id with leading zeros or many digits is no amount.
        if re.search("[.,]", "".join(column.texts)) and not column.fits(r"0\d.*|.{16,}").any():
            mark = amounts.decimal_mark(table, column, whole=not re.search("erl|traffic", column.heading.key))
            numbers = amounts.as_numbers(column, mark)
            read[column.name] = numbers.astype(object).where(numbers.notna(), "")
    return replace(table, frame=table.frame.assign(**read))


def _aligned(tables: Sequence[DataTable], score: Score) -> list[DataTable]:
    """Give each column the name that it has in the first file with it."""
    columns = [_identities(table) for table in tables]
    _refuse_unlike(tables, columns, score)
    if len({(table.separator, amounts.mark_shown(table)) for table in tables}) > 1:
        # One --decimal would not fit them all, so it is not offered.
        with advising(None, ()):
            tables = [_with_numbers_read(table, score) for table in tables]
    written: dict[Hashable, str] = {}
    for own in columns:
        written |= {key: name for key, name in own.items() if key not in written}
    names, found = dict(zip(written, distinct_names(list(written.values())), strict=True)), []
    for table, own in zip(tables, columns, strict=True):
        renamed = {name: names[key] for key, name in own.items()}
        units = {renamed[name]: unit for name, unit in table.units.items() if name in renamed}
        found.append(replace(table, frame=table.frame.rename(columns=renamed), units=units))
    return found


def _dated_names(paths: Sequence[Path]) -> dict[int, list[str]]:
    """A date in a file's name is a title over its rows, for a table that has only times of day."""
    dates = [re.search(r"(?<!\d)(20\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)", path.name) for path in paths]
    return {FILE_ROWS * k: ["Date", "-".join(date.groups())] for k, date in enumerate(dates, 1) if date}


def joined(tables: Sequence[DataTable], paths: tuple[Path, ...], score: Score) -> DataTable:
    """Put the tables' rows one under another. `paths` number the files, and may include some that had no table."""
    tables, every = _aligned(tables, score), file_names(paths)
    numbered = [(FILE_ROWS * (paths.index(table.paths[0]) + 1), table) for table in tables]
    files = [every[first // FILE_ROWS - 1] for first, _ in numbered]
    names = list(dict.fromkeys(name for table in tables for name in table.names))
    warnings = _remarks([table.warnings for table in tables], files)
    for name in filter(lambda name: score([name]), names):
        if lacking := [file for file, table in zip(files, tables, strict=True) if name not in table.frame]:
            warnings.append(f"{brief(name)} is not in {few(lacking, 3)}, so its values there are missing.")
    listed = f"Joined {len(paths):,} files: {few(f'({k}) {name}' for k, name in enumerate(every, 1))}."
    frames = [table.frame.astype(object).reindex(columns=names, fill_value="") for table in tables]
    captions = {first + row: cells for first, table in numbered for row, cells in table.captions.items()}
    return replace(
        tables[0],
        frame=pd.concat(frames, ignore_index=True).astype(object),
        row_numbers=np.concatenate([first + table.row_numbers for first, table in numbered]),
        paths=paths,
        notes=(listed, *_remarks([table.notes for table in tables], files)),
        warnings=tuple(warnings),
        captions=_dated_names(paths) | captions,
        units={name: unit for table in tables for name, unit in table.units.items()},
        short_rows=frozenset(first + row for first, table in numbered for row in table.short_rows),
        broken_rows=tuple(first + row for first, table in numbered for row in table.broken_rows),
        shows_percents=all(table.shows_percents for table in tables),
    )


def counted_once(table: DataTable, repeats: Flags) -> str:
    """Return the warning for rows that are left out because another file has them."""
    count = int(repeats.sum())
    said = f"{count:,} rows that two files share are" if count > 1 else "One row that two files share is"
    return f"{said} counted once ({rows_in_words(table.row_numbers[repeats])})."


def _is_row_count(table: DataTable, name: str) -> bool:
    cells = pd.to_numeric(table.frame[name].iloc[:3], errors="coerce").tolist()
    return cells in ([1, 2, 3], [0, 1, 2])


def without_repeats(table: DataTable) -> DataTable:
    """Leave out each row that an earlier file has too. Like rows within one file all stay."""
    files, size = table.row_numbers // FILE_ROWS, len(table.frame)
    # A column that only some files fill, or that numbers each file's rows, differs between copies of a row.
    firsts = np.flatnonzero(np.diff(files, prepend=0))
    filled = np.logical_or.reduceat(table.frame.to_numpy() != "", firsts).all(axis=0)
    names = [name for name in np.array(table.names, object)[filled] if not _is_row_count(table, name)]
    rows, groups = np.arange(size), np.zeros(size, np.int64)
    # Each column narrows the rows that may be alike, so the later ones are compared for few rows.
    for name in sorted(names, key=lambda name: table.kind(name) != "moment"):
        column = table.column(name).of_rows(rows)
        codes = pd.factorize(np.array(column.texts, dtype=object))[0][column.codes]
        groups = pd.factorize(groups * size + codes)[0]
        by_group = pd.Series(files[rows]).groupby(groups)
        shared = (by_group.transform("min") != by_group.transform("max")).to_numpy()
        rows, groups = rows[shared], groups[shared]
        if not len(rows):
            return table
    alike = pd.DataFrame({"group": groups, "file": files[rows]})
    repeats = np.zeros(size, dtype=bool)
    repeats[rows] = alike.assign(file=alike.groupby(["group", "file"]).cumcount()).duplicated()
    # A row with no time goes on with the one above it, and is a repeat only if that is.
    if timed := [name for name in names if table.kind(name) == "moment"]:
        has_time = np.any([table.frame[name].to_numpy() != "" for name in timed], axis=0)
        repeats &= repeats[np.maximum.accumulate(np.where(has_time, np.arange(size), 0))]
    if not repeats.any():
        return table
    return replace(table.keep(~repeats), warnings=(*table.warnings, counted_once(table, repeats)))
