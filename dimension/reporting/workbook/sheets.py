"""Write sheets row by row, in which a user's text stays text."""

import datetime
import io
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from dimension.commands.results.records import jsonable
from dimension.errors import InputError, LimitError
from dimension.sanitize import without_controls

MAX_ROWS, MAX_TEXT = 1_048_575, 32_767


class Sheet:
    def __init__(
        self,
        book: Any,
        title: str,
        widths: Sequence[float],
        *,
        frozen: str | None = None,
        landscape: bool = False,
    ) -> None:
        self.sheet, self.rows = book.create_sheet(title), 0
        self.sheet.freeze_panes = frozen
        if landscape:
            self.sheet.page_setup.orientation, self.sheet.page_setup.fitToHeight = "landscape", 0
            self.sheet.sheet_properties.pageSetUpPr.fitToPage = True
        for position, width in enumerate(widths, start=1):
            self.sheet.column_dimensions[get_column_letter(position)].width = width

    def cell(self, value: object, **style: object) -> object:
        """`style` has attributes of a cell, such as font and number_format."""
        if jsonable(value) is None:
            return None
        if isinstance(value, datetime.datetime):
            value = value.replace(tzinfo=None)
        is_text = not isinstance(value, int | float | datetime.date | datetime.time | datetime.timedelta)
        if not (is_text or style):
            return value
        if is_text and (length := len(str(value))) > MAX_TEXT:
            raise LimitError(
                f"a text of {length:,} characters does not fit in an Excel cell: write a .csv file."
            )
        made = WriteOnlyCell(self.sheet, without_controls(str(value)) if is_text else value)  # type: ignore[arg-type]
        if is_text:
            made.data_type = "s"  # even if it starts with =
        for name, setting in style.items():
            setattr(made, name, setting)
        return made

    def add(self, cells: Iterable[object] = (), height: float | None = None) -> None:
        self.rows += 1
        if height:
            self.sheet.row_dimensions[self.rows].height = height
        self.sheet.append(list(cells))


def require_room(rows: int) -> None:
    if rows > MAX_ROWS:
        raise LimitError(f"{rows:,} rows do not fit on an Excel sheet: write a .csv file instead.")


def saved(fill: Callable[[Any], None]) -> bytes:
    book, buffer = Workbook(write_only=True), io.BytesIO()
    try:
        fill(book)
        book.save(buffer)
    except OSError as error:
        raise InputError(
            f"the workbook cannot be built in the temporary folder ({error.strerror}): "
            "free some space there, set TMPDIR to another folder, or write a .csv file."
        ) from None
    finally:
        _close_sheets(book)
    return buffer.getvalue()


def _close_sheets(book: Any) -> None:
    """A sheet left open by an error would print a traceback when it is collected, and leave its file behind."""
    for sheet in book.worksheets:
        if writer := sheet._writer:
            for close in (sheet.close, writer.close, writer.cleanup):
                with suppress(Exception):
                    close()
