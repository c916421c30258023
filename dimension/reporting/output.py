"""Present a result as text, a report or a saved file."""

import threading
from collections.abc import Sequence
from pathlib import Path

from dimension.commands.options import COMMANDS
from dimension.commands.results.base import Result
from dimension.commands.results.roster import RosterResult
from dimension.reporting import data, files, terminal
from dimension.reporting.data import as_dict
from dimension.reporting.document import Document
from dimension.reporting.frame import document, method_words
from dimension.sanitize import printable

__all__ = ["as_dict", "as_html", "as_text", "encoded", "report", "report_files", "save", "save_calendars"]

# Matplotlib's settings belong to the whole process, and so do the warning filters that it and pandas swap as they work.
_ONE_AT_A_TIME = threading.RLock()


def report_files(result: Result, paths: Sequence[Path]) -> dict[Path, bytes]:
    """The further solves that a report shows are made once for all its formats."""
    with _ONE_AT_A_TIME:
        page = document(result.finished(), full=True)
        return {file: content for path in paths for file, content in rendered(result, page, path).items()}


def rendered(result: Result, page: Document, path: Path) -> dict[Path, bytes]:
    if path.suffix.lower() == ".xlsx":
        from dimension.reporting.workbook import book

        return {path: book.render(result, page)}
    if path.suffix.lower() == ".md":
        from dimension.reporting import markdown

        return markdown.render(page, path)
    from dimension.reporting import html

    return {path: html.render(page).encode()}


def encoded(result: Result, suffix: str) -> bytes:
    """Encode the result in the format that a file's ending names."""
    if suffix.lower() == ".json":
        return data.as_json(result).encode()
    if suffix.lower() == ".toml":
        return data.as_toml(result.saved_scenario()).encode()
    if suffix.lower() == ".csv":
        return data.as_csv(result)
    from dimension.reporting.workbook import rows

    return rows.render(result)


def report(result: Result, path: Path) -> None:
    files.check_output(path, files.REPORT_SUFFIXES, result.sources)
    files.write_all(report_files(result, [path]), result.sources)


def save(result: Result, path: Path) -> None:
    reads_table = next(iter(COMMANDS[result.command].values())).is_table
    files.check_output(
        path, (*files.TABLE_SUFFIXES, ".toml") if reads_table else files.TABLE_SUFFIXES, result.sources
    )
    files.write_all({path: encoded(result, path.suffix)}, result.sources)


def calendar_files(result: RosterResult, folder: Path) -> dict[Path, bytes]:
    from dimension.reporting import calendars

    return {folder / name: content for name, content in calendars.contents(result).items()}


def save_calendars(result: RosterResult, folder: Path) -> None:
    files.check_folder(folder, result.sources)
    files.write_all(calendar_files(result, folder), result.sources, folder)


def as_text(result: Result) -> str:
    with _ONE_AT_A_TIME:
        page = document(result, full=False)
    return f"{terminal.render(page)}\nMethod: {printable(method_words(result))}\n"


def as_html(result: Result) -> str:
    """Render the result for a notebook."""
    from dimension.reporting import html

    with _ONE_AT_A_TIME:
        return html.fragment(document(result, full=False))
