"""Render a document as plain text."""

import textwrap

from dimension.reporting.document import Block, Bullets, Chart, Code, Document, PeopleGrid, Table
from dimension.sanitize import printable

__all__ = ["printable", "render"]

WIDTH = 100


def _width(text: str) -> int:
    """Count the columns that text takes: two for a Japanese or Korean letter, none for a combining mark."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _padded(text: str, width: int, right: bool) -> str:
    room = " " * (width - _width(text))
    return room + text if right else text + room


def _wrapped(text: str, first: str = "", rest: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text), WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def _table(table: Table) -> list[str]:
    rows = [[printable(cell) for cell in row] for row in table.rows]
    widths = [max((len(row[k]) for row in rows), default=0) for k in range(len(table.header))]
    tight = sum(max(width, len(name)) + 2 for width, name in zip(widths, table.header, strict=True)) > WIDTH
    # Long headings fold, so that the table stays about as wide as its figures.
    headings = [
        textwrap.wrap(printable(name), max(width, 12) if tight else WIDTH, break_long_words=False) or [""]
        for name, width in zip(table.header, widths, strict=True)
    ]
    depth = max(map(len, headings))
    lines = [*zip(*([""] * (depth - len(heading)) + heading for heading in headings), strict=True), *rows]
    widths = [max(_width(line[k]) for line in lines) for k in range(len(widths))]
    lines.insert(depth, ["-" * width for width in widths])
    numeric = table.numeric_columns()
    return [("  " + "  ".join(map(_padded, line, widths, numeric))).rstrip() for line in lines]


def _lines(block: Block) -> list[str]:
    match block:
        case PeopleGrid():
            return _table(block.as_text())
        case Table():
            return _table(block)
        case Bullets():
            return [line for item in block.items for line in _wrapped(item, "  - ", "    ")]
        case Code():
            return ["  " + printable(line) for line in block.text.splitlines()]
        case Chart():
            return []
    return _wrapped(block, "  ", "  ")


def render(document: Document) -> str:
    parts = [_wrapped(document.headline)]
    for section in document.sections:
        if blocks := [lines for block in section.blocks if (lines := _lines(block))]:
            parts += [[printable(section.title), *blocks[0]], *blocks[1:]]
    return "\n\n".join("\n".join(lines) for lines in parts) + "\n"
