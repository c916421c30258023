"""Find the extent of a workbook's sheets and what its loader leaves out in the XML, before any sheet is loaded.

A sheet is loaded as a full rectangle with a copy of each shared text, so a small file can take gigabytes.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from xml.etree import ElementTree
from zipfile import ZipFile

_CHUNK = 2**22
_LONG_TEXT = 200
_CELL = rb"<(?:\w{1,9}:)?c"
_FILLED = re.compile(
    _CELL + rb'(?: (?:[^<>]{0,200}?\br=["\']([A-Z]{1,3})(\d{1,9})["\'])?[^<>]{0,200})?(?<!/)>\s*<(?!/)'
)
_FORMULA = re.compile(
    _CELL
    + rb' (?=[^<>]{0,200}?\br="([A-Z]{1,3})(\d{1,9})")([^<>]{0,200})>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[^<>]*>)'
    rb"\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_SHARED = re.compile(rb'\bt="s"[^<>]{0,200}>\s*<(?:\w+:)?v>(\d{1,9})<')
_ROW_END = re.compile(rb"</(?:\w+:)?row>")


@dataclass
class Extent:
    """An extent says how far the filled cells reach, counted from A1."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    characters: int = 0
    """In the long texts that cells share."""
    unsaved: list[tuple[int, int]] = field(default_factory=list)
    """The row and column, from zero, of each formula that has no saved value."""
    percents: list[tuple[int, int, int, int]] = field(default_factory=list)
    """The first row, the rows, the first column and the columns of each block of cells shown as percent."""
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)
    """The first and last cell of each merged range in an OpenDocument sheet."""


@cache
def _number(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**k for k, letter in enumerate(letters[::-1])))


def _chunks(archive: ZipFile, part: str) -> Iterator[bytes]:
    """Yield a part of the archive in pieces that end between cells."""
    rest = b""
    with archive.open(part) as file:
        while piece := file.read(_CHUNK):
            rest += piece
            end = rest.rfind(b"c>") + 2 if b"c>" in rest else len(rest)
            yield rest[:end]
            rest = rest[end:]
    yield rest


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def _elements(archive: ZipFile, part: str, *tags: str) -> Iterator[tuple[str, ElementTree.Element]]:
    with archive.open(part) as file:
        for _, element in ElementTree.iterparse(file):
            if (tag := element.tag.rpartition("}")[2]) in tags:
                yield tag, element
                element.clear()


def _percent_cells(archive: ZipFile) -> re.Pattern[bytes] | None:
    """Return a pattern for the cells whose style shows them as percent. A % in quotes is only a label."""
    if "xl/styles.xml" not in archive.namelist():
        return None
    formats, styles = {"9", "10"}, list[str]()
    for tag, element in _elements(archive, "xl/styles.xml", "numFmt", "cellXfs"):
        if tag == "cellXfs":
            styles = [str(k) for k, style in enumerate(element) if style.get("numFmtId") in formats]
        elif "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", element.get("formatCode", "")):
            formats.add(element.get("numFmtId", ""))
    style = rb' (?=[^<>]{0,200}?\bs="(?:' + "|".join(styles).encode() + rb')")'
    return (
        re.compile(_CELL + style + rb'[^<>]{0,200}?\br="([A-Z]{1,3})(\d{1,9})"[^<>]{0,200}(?<!/)>')
        if styles
        else None
    )


def _xlsx_extent(archive: ZipFile, sheet: str) -> Extent:
    sheets = (_attributes(element) for _, element in _elements(archive, "xl/workbook.xml", "sheet"))
    links = (
        _attributes(element)
        for _, element in _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    )
    link = {entry["name"]: entry["id"] for entry in sheets}[sheet]
    part = "xl/" + {entry["Id"]: entry["Target"] for entry in links}[link].lstrip("/").removeprefix("xl/")
    texts = (
        _elements(archive, "xl/sharedStrings.xml", "si")
        if "xl/sharedStrings.xml" in archive.namelist()
        else ()
    )
    lengths = (sum(map(len, element.itertext())) for _, element in texts)
    long = {str(k).encode(): length for k, length in enumerate(lengths) if length > _LONG_TEXT}
    extent, zeros, has_values, counted_rows = Extent(), list[tuple[int, int]](), False, 0
    percent = _percent_cells(archive)
    for chunk in _chunks(archive, part):
        if percent:
            extent.percents += [
                (int(row) - 1, 1, _number(column) - 1, 1) for column, row in percent.findall(chunk)
            ]
        cells = _FILLED.findall(chunk)
        extent.filled += len(cells)
        letters, rows = (set(values) for values in zip(*cells, strict=True)) if cells else (set(), set())
        if b"" in letters:  # cells that do not say where they are
            pieces = _ROW_END.split(chunk)
            counted_rows = max(
                [counted_rows + len(pieces) - 1, *map(int, re.findall(rb'row r="(\d{1,9})"', chunk))]
            )
            extent.columns = max(extent.columns, *(len(re.findall(_CELL + rb"[ />]", row)) for row in pieces))
        extent.rows = max([extent.rows, counted_rows, *map(int, rows - {b""})])
        extent.columns = max([extent.columns, *map(_number, letters)])
        extent.characters += sum(long.get(index, 0) for index in _SHARED.findall(chunk)) if long else 0
        for column, row, attributes, value in (
            _FORMULA.findall(chunk) if re.search(rb"[<:]f[ >]", chunk) else ()
        ):
            has_values |= value not in (b"", b"0")
            if value == b"0" or (not value and b't="str"' not in attributes):
                (zeros if value else extent.unsaved).append((int(row) - 1, _number(column) - 1))
    # Some libraries save 0 for every formula, and ask for the workbook to be calculated when it is opened.
    if zeros and not has_values and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml"):
        extent.unsaved += zeros
    return extent


def ods_extents(archive: ZipFile) -> dict[str, Extent]:
    """Measure each sheet of an OpenDocument workbook. Any other workbook has none."""
    if "content.xml" not in archive.namelist():
        return {}
    extents, extent, column, filled, row = dict[str, Extent](), Extent(), 0, 0, 0
    percents = list[tuple[int, int]]()
    for tag, element in _elements(
        archive, "content.xml", "table", "table-row", "table-cell", "covered-table-cell"
    ):
        attributes = _attributes(element)
        if tag == "table":
            extents[attributes.get("name", "")], extent, row = extent, Extent(), 0
        elif tag == "table-row":
            repeats = int(attributes.get("number-rows-repeated", 1))
            extent.percents += [(row, repeats, *block) for block in percents]
            row += repeats
            extent.rows = max(extent.rows, row if filled else 0)
            extent.filled += filled * min(repeats, 1000)
            column, filled, percents = 0, 0, []
        else:
            repeats = int(attributes.get("number-columns-repeated", 1))
            if (spanned := int(attributes.get("number-rows-spanned", 1))) > 1:
                extent.merged.append(((row, column), (row + spanned - 1, column)))
            if attributes.get("value-type") == "percentage":
                percents.append((column, repeats))
            column += repeats
            if "value-type" in attributes:
                extent.columns, filled = max(extent.columns, column), filled + repeats
    return extents


def xlsx_extent(archive: ZipFile | None, sheet: str) -> Extent:
    """Measure a sheet of an xlsx workbook. The extent of any other is empty."""
    return _xlsx_extent(archive, sheet) if archive and "xl/workbook.xml" in archive.namelist() else Extent()
