"""Hold a user's table, and find the column that plays a role in it."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from dimension.errors import InputError, brief, few, flag
from dimension.readers.column import Column, Damage, Flags, Integers
from dimension.readers.headings import Meaning, Vocabulary, heading, plain, rank
from dimension.readers.options import Options
from dimension.readers.values.kinds import Kind, usual_kind
from dimension.sources import source_in_words

_LASTING = re.compile("time|dur|length|avg|average|mean|aht|wait|talk")
_LISTED = " Its columns are "


def claimed_names(options: Options) -> set[str]:
    """Return the columns that flags name, in the spelling of `plain`."""
    return {plain(value) for key, value in options.items() if key.endswith("_column")}


@dataclass(frozen=True)
class DataTable:
    frame: pd.DataFrame
    """The data rows under the user's own column names, with the values as written."""
    row_numbers: Integers
    """As a spreadsheet would number them; a DataFrame's rows count from 1. See `FILE_ROWS` for several files."""
    options: Options
    paths: tuple[Path, ...] = ()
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
    shows_percents: bool = False
    """Whether a cell shown as 30% can be told from one shown as 0.3. In a DataFrame or an xls file it cannot."""
    damage: Damage | None = None
    """With it, a few unreadable cells leave their rows out instead of stopping the command."""
    decimal_marks: dict[str, str] = field(default_factory=dict)
    """The mark of each column that has been read as amounts."""
    meanings: Mapping[str, Meaning] = field(default_factory=dict)
    """What the vendor means by some columns, the preferred first. Their headings then count for nothing."""
    roles: dict[str, str] = field(default_factory=dict)
    """What each column has been taken for so far, or "" once it is known to be unused. Copies of the table share it."""

    @property
    def source(self) -> str:
        return source_in_words(self.paths)

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    def named_columns(self) -> dict[str, str]:
        """Return the heading of each column that an option names, perhaps by its number."""
        return {
            key: name for key, name in self.options.items() if key.endswith("_column") and self.has_header
        }

    def column(self, name: str) -> Column:
        described = heading(f"{name} {self.units.get(name, '')}")
        described = replace(described, key=heading(name).key, words=heading(name).words)
        cells, meaning = self.frame[name], self.meanings.get(name, Meaning())
        return Column(
            name, described, cells, self.row_numbers, self.source, self.private, self.damage, meaning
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

    def is_duration(self, name: str) -> bool:
        """Say whether a column's heading or its values suggest lengths of time."""
        own = self.column(name).heading
        return bool(own.unit or self.kind(name) == "clock" or _LASTING.search(own.key))

    def keep(self, rows: Flags | Integers, *notes: str) -> "DataTable":
        frame = self.frame.iloc[rows].reset_index(drop=True)
        return replace(self, frame=frame, row_numbers=self.row_numbers[rows], notes=(*self.notes, *notes))

    def matching(self, patterns: Sequence[str]) -> list[str]:
        """Return the free names that fit a pattern, the best first."""
        ranks = {name: rank(name, patterns) for name in self.free_names()}
        return sorted((name for name in ranks if ranks[name] is not None), key=lambda name: ranks[name] or 0)

    def free_names(self) -> list[str]:
        """Return the columns that no flag has claimed, and that have no meaning from a vendor."""
        claimed = claimed_names(self.options)
        return [name for name in self.names if plain(name) not in claimed and name not in self.meanings]

    def candidates(self, role: str, patterns: Sequence[str]) -> list[str]:
        """Return the columns that the vendor means for a role, and then those whose names fit its patterns."""
        claimed = claimed_names(self.options)
        meant = [
            name for name, own in self.meanings.items() if own.quantity == role and plain(name) not in claimed
        ]
        return [*meant, *self.matching(patterns)]

    def find(self, role: str, vocabulary: Vocabulary, *, settled_by: str | None = None) -> Column | None:
        """Return the column that a flag names or, without one, the column whose name best fits the role."""
        option = f"{role}_column"
        if option in self.options:
            return self._named(self.options[option], option)
        found = self.candidates(role, vocabulary[role])
        places = [rank(name, vocabulary[role]) for name in found[:2]]
        if settled_by and found[1:] and found[0] not in self.meanings and places[0] == places[1]:
            raise self.ambiguous(found, role, settled_by)
        return self.column(found[0]) if found else None

    def ambiguous(self, names: Sequence[str], role: str, option: str) -> InputError:
        others = f", or else {few(map(brief, names[2:]), 4, ' or ')}" if names[2:] else ""
        both = f"both {brief(names[0])} and {brief(names[1])} could be the {role.replace('_', ' ')}{others}"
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
        raise self.lacks(f"column {brief(wanted)}", f"correct {flag(option)} here or in the scenario", option)

    def lacks(self, what: str, remedy: str, field: str, likely: Sequence[str] = ()) -> InputError:
        """Return the error for a missing column, with the `likely` ones suggested."""
        names, likely = self.names, likely[:6]
        if not self.has_header:
            hint = f", such as {' or '.join(str(name.split()[-1]) for name in likely)}" if likely else ""
            return InputError(
                f"{self.source} has no header row, and so no {what}: {remedy}, by its number{hint}.",
                field=field,
            )
        if self.private and any(re.search(r"\d{3}|@", name) for name in names):
            return InputError(f"{self.source} has no {what}: give it a header row, or {remedy}.", field=field)
        hint = f"; likely {' or '.join(map(brief, likely))}" if likely else ""
        listed = ", ".join(map(brief, names[:20])) + (", ..." if names[20:] else "")
        return InputError(f"{self.source} has no {what}: {remedy}{hint}.{_LISTED}{listed}.", field=field)

    def unit_advice(self, likely: Sequence[str]) -> str:
        """Ask for the unit at once if the column that is likeliest to be named has none."""
        is_bare = likely and self.kind(likely[0]) == "number" and not self.column(likely[0]).heading.unit
        return " and its unit with --duration-unit" if is_bare and "duration_unit" not in self.options else ""

    def likely(
        self, kinds: Collection[Kind], taken: Collection[str] = (), lasting: bool | None = None
    ) -> list[str]:
        """Return the free columns with such values. `lasting` prefers those that are durations, or are not."""
        names = [name for name in self.free_names()[:60] if name not in taken and self.kind(name) in kinds]
        return [name for name in names if self.is_duration(name) == lasting] or names


@dataclass
class Questions:
    """This collects what a table leaves open, so that the user can settle it all at once."""

    source: str
    errors: dict[str, InputError] = field(default_factory=dict)

    def add(self, error: InputError) -> None:
        self.errors.setdefault(error.message, error)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(error)

    def refuse_any(self) -> None:
        errors = list(self.errors.values())
        if len(errors) == 1:
            raise errors[0]
        if errors:
            parts = [error.message.removeprefix(self.source).partition(_LISTED) for error in errors]
            asked = [re.sub("^ ", "it ", text).lstrip(",: ") for text, _, _ in parts]
            listed = "".join(f" ({k}) {text[0].upper()}{text[1:]}" for k, text in enumerate(asked, 1))
            columns = max(lead + names for _, lead, names in parts)
            saving = " To keep your answers for next time, add --scenario-out choices.toml."
            message = f"{self.source} leaves {len(errors)} things open.{listed}{columns}{saving}"
            raise type(errors[0])(message, field=errors[0].field)
