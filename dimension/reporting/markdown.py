"""Render a document as Markdown, with its charts as pictures beside it."""

import os
import re
from pathlib import Path
from urllib.parse import quote

from dimension.reporting.document import Block, Bullets, Chart, Code, Document, PeopleGrid, Section, Table
from dimension.reporting.pictures import picture
from dimension.sanitize import without_controls

_SPECIAL = re.compile(
    r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|^[#>]|^[-+=](?=[-+=\s]|$)|(?<=\w):(?=//)|(?<=www)\."
)


def _text(text: str) -> str:
    flat = re.sub(r"\s+", " ", without_controls(text)).replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"^(\d+)([.)] )", r"\1\\\2", _SPECIAL.sub(r"\\\g<0>", flat))


def _prose(text: str) -> str:
    """A command between backticks stays code, if it is plain enough to need no escaping."""
    pieces = re.split(r"(`[\w .=-]+`)", " ".join(text.split()))
    return "".join(piece if k % 2 else _text(piece) for k, piece in enumerate(pieces))


def _table(table: Table) -> str:
    rows = [
        [
            f"**{_text(cell.strip())}**" if number in table.marked and cell.strip() else _text(cell)
            for cell in row
        ]
        for number, row in enumerate(table.rows)
    ]
    rule = ["---:" if numeric else "---" for numeric in table.numeric_columns()]
    return "\n".join(
        f"| {' | '.join(row)} |" for row in ([_text(name) for name in table.header], rule, *rows)
    )


def _code(code: Code) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code.text))])
    return f"{fence}{code.language}\n{code.text.rstrip()}\n{fence}"


def render(document: Document, path: Path) -> dict[Path, bytes]:
    """Return the page and its pictures, by path."""
    files: dict[Path, bytes] = {}
    parts = [f"# {_text(document.title)}", f"**{_text(document.headline)}**"]
    parts += [f"> Note: {_prose(warning)}" for warning in document.warnings]
    lead: list[Block] = [document.picture] if document.picture else []
    if figures := document.figures:
        cells = [f"{own.value} ({own.note})" if own.note else own.value for own in figures]
        lead.insert(0, Table([own.label for own in figures], [cells]))
    for section in (Section("", lead), *document.sections):
        parts += [f"## {_text(section.title)}"] if section.title else []
        for block in section.blocks:
            match block:
                case Table():
                    parts.append(_table(block.as_text() if isinstance(block, PeopleGrid) else block))
                case Bullets():
                    parts.append("\n".join(f"- {_prose(item)}" for item in block.items))
                case Code():
                    parts.append(_code(block))
                case Chart():
                    suffix, content = picture(block, document.time_unit)
                    beside = path.with_name(f"{path.stem}-{len(files) + 1}{suffix}")
                    files[beside] = content
                    parts += [
                        f"![{_text(block.caption)}]({quote(os.fsencode(beside.name))})",
                        f"*{_text(block.caption)}*",
                    ]
                case _:
                    parts.append(_prose(block))
    return files | {path: without_controls("\n\n".join(parts) + "\n").encode()}
