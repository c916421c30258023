"""Write a roster as one sheet that prints a week to a page, and that `roster --from` reads back."""

from itertools import pairwise
from typing import Any

from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.page import PageMargins

from dimension.commands.results.roster import RosterResult
from dimension.reporting.pages.roster_grid import LEGEND, grid, weeks
from dimension.reporting.workbook.sheets import Sheet

_FILLS = {
    "day": None,
    "weekend": "eef1f4",
    "away": "dfe4ea",
    "changed": "fdeeba",
    "broken": "f8cfcb",
    "heading": "1f4e6b",
}
_HEADER_ROW, _WIDEST, _LINE = 3, 30, 13.5


def _style(look: str) -> NamedStyle:
    """Marked cells differ in their letters too, since most rosters are printed without color."""
    edge = Side("thin", color="9aa5b1")
    return NamedStyle(
        f"Roster {look}",
        Font(
            name="Calibri",
            size=10,
            bold=look in (*LEGEND, "heading"),
            italic=look == "away",
            color="ffffff" if look == "heading" else "000000",
        ),
        PatternFill("solid", fgColor=color) if (color := _FILLS[look]) else None,
        Border(edge, edge, edge, edge),
        Alignment(wrap_text=True, vertical="top", horizontal="left"),
        # Excel would turn a shift that is typed as 9-17 into a date.
        number_format="@",
    )


def add_roster(book: Any, result: RosterResult) -> None:
    spans = weeks(result)
    table = grid(result, range(spans[-1].stop))
    for look in _FILLS:
        book.add_named_style(_style(look))
    names = max(len(row[0]) for row in (table.header, *table.rows))
    cells = max(
        len(line) for row in (table.header, *table.rows) for own in row[1:] for line in own.split("\n")
    )
    widths = [min(_WIDEST, max(15, names + 3)), *[min(_WIDEST, max(15, cells + 1))] * spans[-1].stop, 8]
    own = Sheet(book, "Roster", widths, frozen=f"B{_HEADER_ROW + 1}", landscape=True)
    own.add([own.cell("Roster", font=Font(name="Calibri", size=16, bold=True, color="1f4e6b"))], 24)
    own.add(own.cell(f"Bold: {mark}") for mark in LEGEND if mark in table.marks.values())
    own.add(own.cell(name, style="Roster heading") for name in table.header)
    for number, row in enumerate(table.rows):
        looks = [
            table.marks.get((number, k), "weekend" if k in table.weekends else "day") for k in range(len(row))
        ]
        lines = max(
            sum(1 + len(line) // (width + 1) for line in text.split("\n"))
            for text, width in zip(row, widths, strict=True)
        )
        hours = own.cell(float(row[-1].replace(",", "")), style="Roster day", number_format="General")
        texts = (own.cell(text, style=f"Roster {look}") for text, look in zip(row[:-1], looks, strict=False))
        own.add([*texts, hours], _LINE * lines + 4)
    sheet = own.sheet
    sheet.print_title_rows, sheet.print_title_cols = f"1:{_HEADER_ROW}", "A:A"
    # Excel ignores page breaks on a sheet that is fitted, but it starts a page for each print area.
    firsts = [1, *(span.start + 2 for span in spans[1:]), len(widths) + 1]
    sheet.print_area = [
        f"{get_column_letter(first)}1:{get_column_letter(after - 1)}{own.rows}"
        for first, after in pairwise(firsts)
    ]
    sheet.page_margins = PageMargins(0.4, 0.4, 0.4, 0.6, 0.2, 0.3)
    sheet.oddFooter.right.text = "Page &P of &N"
