"""An answer as a report or as text."""

from pathlib import Path

from dimension.reporting import terminal
from dimension.reporting.frame import document, method_words
from dimension.search.answer import Answer


def report_files(answer: Answer, path: Path) -> dict[Path, bytes]:
    page = document(answer, full=True)
    if path.suffix.lower() == ".md":
        from dimension.reporting import markdown

        return markdown.render(page, path)
    from dimension.reporting import html

    return {path: html.render(page).encode(errors="replace")}


def as_text(answer: Answer) -> str:
    return f"{terminal.render(document(answer, full=False))}\nMethod: {terminal.printable(method_words(answer))}\n"
