"""Describe a report's content, free of any format. All text is plain; each format escapes it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

Values = Any
"""Numbers, dates or names, as a list, an array or a pandas column."""

_FIGURE = re.compile(r"[-+]?\d|\N{EN DASH}|$")


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Code:
    text: str
    language: str = "toml"


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    marked: Sequence[int] = ()
    """Rows to emphasize."""

    def numeric_columns(self) -> list[bool]:
        """Say for each column whether it holds figures, which are set flush right."""
        return [
            k > 0 and 2 * sum(bool(_FIGURE.match(row[k])) for row in self.rows) >= len(self.rows)
            for k in range(len(self.header))
        ]


CellMark = Literal["away", "changed", "broken"]


@dataclass(frozen=True, kw_only=True)
class PeopleGrid(Table):
    """A grid has a row for each person, and a column for each day before the last. A cell may have several lines."""

    SIGNS: ClassVar[Mapping[str, str]] = {"changed": "*", "broken": "!"}

    marks: Mapping[tuple[int, int], CellMark] = field(default_factory=dict)
    """These are by row and column."""
    weekends: Sequence[int] = ()

    def numeric_columns(self) -> list[bool]:
        return [name == self.header[-1] for name in self.header]

    def as_text(self) -> "PeopleGrid":
        """Return the grid with each cell on one line, and with signs for its marks."""
        rows = [[cell.replace("\n", ", ") for cell in row] for row in self.rows]
        for (row, column), mark in self.marks.items():
            if mark in self.SIGNS:
                rows[row][column] = f"{rows[row][column] or 'off'} {self.SIGNS[mark]}"
        return PeopleGrid(self.header, rows)


@dataclass(frozen=True)
class Axis:
    """Values are in the model's own units; a share, time or rate is converted, and its unit added."""

    label: str
    kind: str = "number"
    """number, count, share, ratio, time, rate, date, hours (dates, with the closed hours cut out), or category."""
    log: bool = False


@dataclass(frozen=True)
class Series:
    label: str
    x: Values
    y: Values
    """None or NaN leaves a gap."""
    style: Literal["line", "dashed", "marked", "points", "steps", "filled", "bars", "stacked"] = "line"
    band: tuple[Values, Values] | None = None
    """Low and high values around y."""
    color_of: int | None = None
    """The position of another series whose color this one shares. One with no label stays out of the legend."""


@dataclass(frozen=True)
class Mark:
    """A mark is a point, or a line across the chart when only one of x and y is given."""

    label: str
    x: object = None
    y: object = None


@dataclass(frozen=True)
class Surface:
    """A surface colors a grid by values[row of y][column of x]. With `zones`, a value is an index into them."""

    x: Values
    y: Values
    values: Values
    scale: Axis
    zones: Sequence[str] = ()


@dataclass(frozen=True)
class Chart:
    caption: str
    x: Axis
    y: Axis
    series: Sequence[Series] = ()
    marks: Sequence[Mark] = ()
    surface: Surface | None = None


Block = str | Bullets | Code | Table | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    folded: bool = False
    """Whether a page shows only its title until it is opened."""


@dataclass(frozen=True)
class Figure:
    """A figure is one of the few numbers that stand under the headline."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Document:
    title: str
    headline: str
    """The decision in one plain sentence."""
    sections: Sequence[Section]
    time_unit: str | None = None
    warnings: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    picture: Chart | None = None
    """The main chart, which follows the figures. It is the first of the sections' charts."""
