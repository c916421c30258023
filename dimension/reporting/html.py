"""Render a document as one offline page."""

import base64
import re
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from dimension.reporting.document import Chart, Document
from dimension.sanitize import without_controls

# A command or flag in a sentence is set as code, and kept in one piece.
_COMMAND = re.compile(r"(`[^`]+`|(?<![\w-])--[a-z][a-z-]*)")
# Browsers break a line at any hyphen, which splits a date or a cell's name in two.
_DATE = re.compile(r"(\b\d{4}-\d\d-\d\d\b)")
_LONGEST_UNBROKEN = len("2026-01-31 08:30")


def _is_unbroken(cell: str) -> bool:
    """Say whether a table's cell is a date or a numbered name, short enough for one line on a phone."""
    return len(cell) <= _LONGEST_UNBROKEN and bool(re.search(r"\w-\w*\d", cell))


@cache
def _environment() -> Environment:
    loader = PackageLoader("dimension.reporting")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["pieces"] = _COMMAND.split
    environment.filters["around_dates"] = _DATE.split
    environment.tests["unbroken"] = _is_unbroken
    return environment


def _render(template: str, document: Document, *, inline: bool = False, narrow: bool | None = None) -> str:
    def picture(chart: Chart, *, narrow: bool) -> str:
        from dimension.reporting.pictures import svg

        return (
            "data:image/svg+xml;base64,"
            + base64.b64encode(svg(chart, document.time_unit, narrow=narrow)).decode()
        )

    def kind(block: object) -> str:
        return type(block).__name__

    page = _environment().get_template(template)
    return without_controls(
        page.render(document=document, picture=picture, kind=kind, inline=inline, narrow=narrow)
    )


def render(document: Document) -> str:
    return _render("page.html", document)


def fragment(document: Document) -> str:
    """Render the content alone, for a notebook, which brings its own styles."""
    return _render("content.html", document, inline=True)


def content(document: Document, *, narrow: bool) -> str:
    """Render the content for a page that has the reports' style sheet, with each chart at one width."""
    return _render("content.html", document, narrow=narrow)


def content_of(report: str) -> str:
    """Return the content of a rendered report, without its title."""
    return report.partition("</h1>")[2].rpartition("</main>")[0]


def picture_of(report: str) -> str:
    """Return a rendered report's main picture, if it has one."""
    found = re.search("<figure>.*?</figure>", report, re.DOTALL)
    return found[0] if found else ""
