"""Join the tables of several files into one, whatever the order of their columns."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, few
from dimension.readers.column import Flags, rows_in_words
from dimension.readers.files.header import distinct_names
from dimension.readers.files.raw import Score
from dimension.readers.files.table import DataTable
from dimension.readers.headings import plain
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


def joined(tables: Sequence[DataTable], score: Score) -> DataTable:
    """Put the files' rows one under another. The first file gives the columns their names and their order."""
    paths, columns = tuple(table.paths[0] for table in tables), [_identities(table) for table in tables]
    _refuse_unlike(tables, columns, score)
    written = {key: name for own in columns[::-1] for key, name in own.items()}
    keys = list(dict.fromkeys(key for own in columns for key in own))
    names, files = (
        dict(zip(keys, distinct_names([written[key] for key in keys]), strict=True)),
        file_names(paths),
    )
    frames = [
        table.frame.set_axis([names[key] for key in own], axis=1)
        .reindex(columns=list(names.values()), fill_value="")
        .astype(object)
        for table, own in zip(tables, columns, strict=True)
    ]
    warnings = _remarks([table.warnings for table in tables], files)
    for key, name in names.items():
        if score([name]) and (
            lacking := [file for file, own in zip(files, columns, strict=True) if key not in own]
        ):
            warnings.append(f"{brief(name)} is not in {few(lacking, 3)}, so its values there are missing.")
    numbered = [(FILE_ROWS * k, table) for k, table in enumerate(tables, 1)]
    listed = few(f"({k}) {name}" for k, name in enumerate(files, 1))
    return replace(
        tables[0],
        frame=pd.concat(frames, ignore_index=True),
        row_numbers=np.concatenate([first + table.row_numbers for first, table in numbered]),
        paths=paths,
        notes=(
            f"Joined {len(paths):,} files: {listed}.",
            *_remarks([table.notes for table in tables], files),
        ),
        warnings=tuple(warnings),
        captions={first + row: cells for first, table in numbered for row, cells in table.captions.items()},
        units={
            names[key]: table.units[name]
            for table, own in zip(tables, columns, strict=True)
            for key, name in own.items()
            if name in table.units
        },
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
