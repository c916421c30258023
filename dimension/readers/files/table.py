"""Hold a user's table, and find the column that plays a role in it."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from dimension.errors import InputError, brief, flag
from dimension.readers.column import Column, Damage, Flags, Integers
from dimension.readers.headings import Vocabulary, heading, plain, rank
from dimension.readers.options import Options
from dimension.readers.values.kinds import Kind, usual_kind


def claimed_names(options: Options) -> set[str]:
    """Return the columns that flags name, in the spelling of `plain`."""
    return {plain(value) for key, value in options.items() if key.endswith("_column")}


@dataclass(frozen=True)
class DataTable:
    frame: pd.DataFrame
    """The data rows under the user's own column names, with the values as written."""
    row_numbers: Integers
    """As a spreadsheet would number them; a DataFrame's rows count from 1."""
    options: Options
    path: Path | None = None
    separator: str | None = None
    notes: tuple[str, ...] = ()
    captions: Mapping[int, Sequence[str]] = field(default_factory=dict)
    """The filled cells of title rows, such as ['Date:', '3/2/2026'], by row number."""
    units: Mapping[str, str] = field(default_factory=dict)
    private: bool = False
    warnings: tuple[str, ...] = ()
    has_header: bool = True
    short_rows: frozenset[int] = frozenset()
    """The rows with fewer cells than the header, where that is rare enough to mean that they were cut."""
    broken_rows: tuple[int, ...] = ()
    """The rows that could not be split into cells. They are not in `frame`."""
    damage: Damage | None = None
    """With it, a few unreadable cells leave their rows out instead of stopping the command."""
    decimal_marks: dict[str, str] = field(default_factory=dict)
    """The mark of each column that has been read as amounts."""

    @property
    def source(self) -> str:
        return str(self.path or "the table")

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    def column(self, name: str) -> Column:
        described = heading(f"{name} {self.units.get(name, '')}")
        described = replace(described, key=heading(name).key, words=heading(name).words)
        return Column(
            name, described, self.frame[name], self.row_numbers, self.source, self.private, self.damage
        )

    @cached_property
    def _kinds(self) -> dict[str, Kind]:
        return {}

    def sample(self, name: str) -> list[object]:
        """Return the first cells of a column, and others spread over it."""
        cells = self.frame[name]
        return [*cells.iloc[:100], *cells.iloc[100 :: len(cells) // 200 + 1]]

    def kind(self, name: str) -> Kind:
        if name not in self._kinds:
            self._kinds[name] = usual_kind(self.sample(name))
        return self._kinds[name]

    def keep(self, rows: Flags, *notes: str) -> "DataTable":
        frame = self.frame[rows].reset_index(drop=True)
        return replace(self, frame=frame, row_numbers=self.row_numbers[rows], notes=(*self.notes, *notes))

    def matching(self, patterns: Sequence[str]) -> list[str]:
        """Return the names that fit a pattern, the best first, leaving out those that a flag has claimed."""
        claimed = claimed_names(self.options)
        ranks = {name: rank(name, patterns) for name in self.names if plain(name) not in claimed}
        return sorted((name for name in ranks if ranks[name] is not None), key=lambda name: ranks[name] or 0)

    def find(self, role: str, vocabulary: Vocabulary, *, settled_by: str | None = None) -> Column | None:
        """Return the column that a flag names or, without one, the column whose name best fits the role."""
        option = f"{role}_column"
        if option in self.options:
            return self._named(self.options[option], option)
        found = self.matching(vocabulary[role])
        if settled_by and found[1:] and rank(found[0], vocabulary[role]) == rank(found[1], vocabulary[role]):
            raise self.ambiguous(found, role, settled_by)
        return self.column(found[0]) if found else None

    def ambiguous(self, names: Sequence[str], role: str, option: str) -> InputError:
        both = f"both {brief(names[0])} and {brief(names[1])} could be the {role.replace('_', ' ')}"
        return InputError(f"{self.source}: {both}: choose with {flag(option)}.", field=option)

    def is_named(self, role: str) -> bool:
        """Say whether a flag names a column for the role, other than `none`."""
        option = f"{role}_column"
        return option in self.options and self._named(self.options[option], option) is not None

    def _named(self, wanted: str, option: str) -> Column | None:
        found = [name for name in self.names if name == wanted or plain(name) == plain(wanted)]
        if found:
            return self.column(wanted if wanted in found else found[0])
        if plain(wanted) == "none":
            return None
        raise self.lacks(f"column {brief(wanted)}", f"correct {flag(option)}", option)

    def lacks(self, what: str, remedy: str, field: str, kinds: Collection[Kind] = ()) -> InputError:
        """Return the error for a missing column. The columns that hold such `kinds` of value are suggested."""
        names, claimed = self.names, claimed_names(self.options)
        likely = [name for name in names[:60] if plain(name) not in claimed and self.kind(name) in kinds][:6]
        if not self.has_header:
            hint = f", such as {' or '.join(str(name.split()[-1]) for name in likely)}" if likely else ""
            return InputError(
                f"{self.source} has no header row, and so no {what}: {remedy}, by its number{hint}.",
                field=field,
            )
        if self.private and any(re.search(r"\d{3}|@", name) for name in names):
            return InputError(f"{self.source} has no {what}: give it a header row, or {remedy}.", field=field)
        hint = f", likely {' or '.join(map(brief, likely))}" if likely else ""
        listed = ", ".join(map(brief, names[:20])) + (", ..." if names[20:] else "")
        return InputError(
            f"{self.source} has no {what}: {remedy}{hint}. Its columns are {listed}.", field=field
        )
