"""Write a report as a workbook for people: a summary with charts, then the rows, and last the method."""

import datetime
import re
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import pandas as pd
from openpyxl.formatting.rule import ColorScaleRule
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from dimension.commands.results.base import Result
from dimension.commands.results.roster import RosterResult
from dimension.reporting.document import Block, Bullets, Chart, Code, Document, PeopleGrid, Section, Table
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import sentence
from dimension.reporting.workbook import columns
from dimension.reporting.workbook.columns import SheetColumn
from dimension.reporting.workbook.native_charts import native_chart
from dimension.reporting.workbook.sheets import Sheet, require_room, saved
from dimension.reporting.workbook.wall import add_roster

_font = partial(Font, name="Calibri", size=11)
_FIGURE = re.compile(r"(?P<sign>\+?)(?P<number>-?[\d,]+(?P<decimals>\.\d+)?)(?P<percent>%?)")
_DAY = re.compile(r"(?:[A-Z][a-z]{2} )?((?:19|20)\d\d-(?:0[1-9]|1[0-2])-[0-3]\d)")
_HEADING: dict[str, object] = {
    "font": _font(bold=True, color="ffffff"),
    "fill": PatternFill("solid", fgColor="1f4e6b"),
    "alignment": Alignment(wrap_text=True, vertical="center", horizontal="center"),
}
_WIDTHS, _LETTERS_A_LINE, _CHART_ROWS, _MOST_GRIDS, _MOST_TIMES = [32, *[17] * 6], 135, 19, 12, 288


def _typed(text: str) -> tuple[object, str]:
    """Return a table's figure as a number with the format that shows it so."""
    if not (found := _FIGURE.fullmatch(text)):
        return text, "General"
    form = "#,##0" + re.sub(r"\d", "0", found["decimals"] or "") + found["percent"]
    value = float(found["number"].replace(",", "")) / (100 if found["percent"] else 1)
    return value, f"+{form};-{form}" if found["sign"] else form


def _sheet(book: Any, title: str, widths: Sequence[float], frozen: str | None = None) -> Sheet:
    return Sheet(book, title, widths, frozen=frozen, landscape=True)


class _Page:
    """This lays out a document's blocks down one sheet."""

    def __init__(self, book: Any, title: str, time_unit: str | None) -> None:
        self.own, self.time_unit = _sheet(book, title, [*_WIDTHS, 17, 17]), time_unit
        self.own.sheet.sheet_view.showGridLines = False
        self.charts: list[tuple[Chart, int]] = []

    def text(self, text: str, size: float = 11, **font: Any) -> None:
        # A merged cell does not grow with its text.
        lines = 1 + int(len(text) * size / 11 * (1.15 if font.get("bold") else 1)) // _LETTERS_A_LINE
        wrapped = Alignment(wrap_text=True, vertical="top")
        self.own.add(
            [self.own.cell(text, font=_font(size=size, **font), alignment=wrapped)], 1.4 * size * lines
        )
        self.own.sheet.merged_cells.add(f"A{self.own.rows}:{get_column_letter(len(_WIDTHS))}{self.own.rows}")

    def table(self, table: Table) -> None:
        own, numeric = self.own, table.numeric_columns()
        own.add(
            (own.cell(name, **_HEADING) for name in table.header),
            15 * (1 + max(map(len, table.header)) // 15),
        )
        for number, row in enumerate(table.rows):
            cells = []
            for text, is_figure in zip(row, numeric, strict=True):
                value, form = _typed(text) if is_figure else (text, "General")
                if day := _DAY.fullmatch(text):
                    value, form = pd.to_datetime(day[1], errors="coerce"), columns.DATE
                aligned = Alignment(
                    horizontal="right" if is_figure else "left", vertical="top", wrap_text=True
                )
                font = _font(bold=number in table.marked)
                cells.append(
                    own.cell(None if value == "" else value, number_format=form, alignment=aligned, font=font)
                )
            longest = max(len(text) / width for text, width in zip(row, _WIDTHS, strict=False))
            own.add(cells, 15 * (1 + int(longest)))
        own.add()

    def block(self, block: Block) -> None:
        match block:
            case Table():
                self.table(block)
            case Chart() if block.surface is None and block.series:
                self.text(block.caption, italic=True)
                self.charts.append((block, self.own.rows + 1))
                for _ in range(_CHART_ROWS):
                    self.own.add(height=14.5)
            case Chart():
                self.text(f"{block.caption} The report as a web page has this map.", italic=True)
            case Bullets() | Code():
                for line in block.items if isinstance(block, Bullets) else block.text.splitlines():
                    self.text(line)
            case _:
                self.text(block.replace("`", ""))

    def sections(self, sections: Iterable[Section]) -> None:
        # A roster's grid has a sheet of its own.
        for section in (
            own for own in sections if not any(isinstance(block, PeopleGrid) for block in own.blocks)
        ):
            self.own.add()
            self.text(section.title, 13, bold=True)
            for block in section.blocks:
                self.block(block)


def _lead(page: _Page, document: Document) -> None:
    own = page.own
    page.text(document.title, 18, bold=True, color="1f4e6b")
    page.text(document.headline, 13)
    own.add()
    for figure in document.figures:
        value, form = _typed(figure.value)
        shown = own.cell(
            value, number_format=form, font=_font(bold=True, size=13), alignment=Alignment("right")
        )
        own.add([own.cell(figure.label), shown, own.cell(figure.note, alignment=Alignment("left", indent=1))])
    own.add()
    for warning in document.warnings:
        page.text(f"Note: {warning}", color="8a5a00")
    if document.picture:
        page.block(document.picture)


def _rows(book: Any, title: str, shown: Iterable[SheetColumn]) -> None:
    shown = list(shown)
    require_room(count := len(shown[0].values))
    texts = ([len(cell) for cell in own.values[:200] if isinstance(cell, str)] for own in shown)
    sheet = _sheet(book, title, [min(60, max([14, *lengths]) + 2) for lengths in texts], "A2")
    sheet.sheet.auto_filter.ref = f"A1:{get_column_letter(len(shown))}{count + 1}"
    sheet.add((sheet.cell(own.heading, **_HEADING) for own in shown), 48)
    styles: list[dict[str, object]] = [{"number_format": own.format} if own.format else {} for own in shown]
    styles[0]["alignment"] = Alignment("left")
    for row in zip(*(own.values for own in shown), strict=True):
        sheet.add(sheet.cell(value, **style) for style, value in zip(styles, row, strict=True))


def _grid(book: Any, view: PlanView) -> None:
    """Write the people by day and time: for the whole center, then for each group or queue."""
    assert view.start is not None
    rows, word, shared = view.rows, view.model.server_word, view.result.plan.shared
    starts = view.start.dt.tz_localize(None)
    if len(times := sorted(set(starts.dt.time))) > _MOST_TIMES:
        return
    parts = {sentence(f"{word}s needed"): rows["servers"]}
    parts |= (
        {"Scheduled, with shrinkage": rows["scheduled"]}
        if (rows["scheduled"] != rows["servers"]).any()
        else {}
    )
    parts |= {"On duty": rows["on_duty"]} if "on_duty" in rows else {}
    if "extra_servers" in rows:
        parts |= {"On duty today": rows["on_duty_servers"], "Extra agents today": rows["extra_servers"]}
    if shared:
        parts |= {f"Needed in {name}": rows[count.field] for name, count in shared.counts.items()}
    elif view.table.queue is not None and 1 < view.places <= _MOST_GRIDS:
        queues = view.table.queue
        parts |= {f"Needed in {name}": rows["servers"].where(queues == name) for name in pd.unique(queues)}
    sheet = _sheet(book, "Day by time", [17, 9, *[6] * len(times)], "C1")
    days = starts.dt.normalize()
    for title, people in parts.items():
        people = people.astype(float)
        # The hour that repeats when the clocks go back has one cell, with the larger need.
        grid = view.at_once(people).where(people.notna()).groupby([days, starts.dt.time]).max().unstack()
        hours = (people * rows["hours"]).groupby(days).sum()
        sheet.add([sheet.cell(title, font=_font(bold=True, size=13))])
        headings: list[str | datetime.time] = ["Day", "Hours", *times]
        sheet.add(sheet.cell(name, number_format=columns.CLOCK, **_HEADING) for name in headings)
        first = sheet.rows + 1
        for day, total, cells in zip(
            columns.days_of(grid.index.to_series()), hours, grid.to_numpy().tolist(), strict=True
        ):
            day_cell = sheet.cell(day, number_format=columns.DATE, alignment=Alignment("left"))
            sheet.add([day_cell, sheet.cell(total, number_format=columns.TENTHS), *map(sheet.cell, cells)])
        shades: Any = ColorScaleRule
        rule = shades(start_type="min", start_color="ffffff", end_type="max", end_color="6fb1d8")
        sheet.sheet.conditional_formatting.add(
            f"C{first}:{get_column_letter(len(times) + 2)}{sheet.rows}", rule
        )
        sheet.add()


def _fill(result: Any, document: Document, book: Any) -> None:
    if isinstance(result, RosterResult):
        # It comes first, since `roster --from` reads the first sheet that has people and days.
        add_roster(book, result)
    summary = _Page(book, "Summary", document.time_unit)
    _lead(summary, document)
    summary.sections(section for section in document.sections if not section.folded)
    if (result := getattr(result, "week", result)).command == "plan":
        view = PlanView(result)
        if view.over_time and view.model.staffed:
            _grid(book, view)
        if result.evidence.get("shifts", {}).get("roster"):
            _rows(book, "Shifts", columns.of_shifts(view))
        if "what_ifs" in result.evidence:
            _rows(book, "What if", columns.of_what_ifs(view))
        _rows(book, sentence(f"{view.row_word}s"), columns.of_plan(view))
    elif result.table is not None and len(result.table):
        _rows(book, "Table", columns.of_table(result))
    details = _Page(book, "Details", document.time_unit)
    details.sections(section for section in document.sections if section.folded)
    if summary.charts or details.charts:
        data = Sheet(book, "Chart data", [24, *[16] * 6])
        for page in (summary, details):
            for chart, row in page.charts:
                page.own.sheet.add_chart(native_chart(chart, document.time_unit, data), f"A{row}")


def render(result: Result, document: Document) -> bytes:
    return saved(partial(_fill, result, document))
