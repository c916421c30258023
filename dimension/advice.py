"""Fit a message to where it is given: it offers only flags that would work there, and calls files by name.

A reader serves several commands, and side tables such as the shifts, which no flag reaches. Its messages keep
each piece of advice between two of . ; : ( ) and ", or ", so that one piece can be taken out.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager

from dimension.errors import DimensionError
from dimension.sources import file_names, files_in

_WITHOUT_FLAG = {
    "date_order": "write the dates as 2026-03-02",
    "decimal": "write the numbers without thousands marks",
    "duration_unit": "write the values with their unit, such as 240s",
    "encoding": "save it as UTF-8",
    "interval": "add a column of end times",
    "separator": "save it as CSV with commas",
    "sheet": "put the table on the first sheet",
    "answered_values": "write the outcomes as answered and abandoned",
}
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z-]*[a-z])")
# Quoted text is the user's own, and may hold anything.
_QUOTED = r"""(?<!\w)'[^']*'(?!\w)|"[^"]*\""""
_PIECE = re.compile(rf"(\. |; |: | \(|^)((?:{_QUOTED}|(?![.;:] |\.$| \()[^)]|\)(?=\w))*)(\)?)")


def _foreign(text: str, offered: Collection[str]) -> list[str]:
    """Return the options that a text names and that are not on offer. Advice on another command may name any."""
    text = re.sub(_QUOTED, "", text)
    names = [] if "`" in text else [name.replace("-", "_") for name in _FLAG.findall(text)]
    return [name for name in names if name not in offered]


def _instead(name: str, advice: str) -> str | None:
    if not name.endswith("_column"):
        return _WITHOUT_FLAG.get(name)
    role = name.removesuffix("_column").replace("_", " ")
    return "remove that column" if "column none" in advice else f"head that column '{role}'"


def only_with(offered: Collection[str], message: str) -> str:
    """Take out the advice that names other options than those `offered`, or put a change of the file in its place."""

    def kept(found: re.Match[str]) -> str:
        lead, text, closing = found.groups()
        if not (foreign := _foreign(text, offered)):
            return found[0]
        if rest := [part for part in text.split(", or ") if not _foreign(part, offered)]:
            return lead + ", or ".join(rest) + closing
        if lead == ": " and (instead := _instead(foreign[0], text)):
            return lead + instead + closing
        return "" if lead == " (" else closing

    return _PIECE.sub(kept, message).lstrip(". ") if _foreign(message, offered) else message


@contextmanager
def advising(
    source: object, offered: Collection[str] | None = None
) -> Iterator[Callable[[Iterable[str]], tuple[str, ...]]]:
    """Reword any refusal about a table, and yield a function that rewords its notes. None offers every flag."""
    names = file_names(files_in(source))

    def named(found: re.Match[str]) -> str:
        return f"of {names[int(found[1]) - 1]}" if names[1:] and int(found[1]) <= len(names) else found[0]

    def reworded(message: str) -> str:
        return re.sub(
            r"(?<=\d )of file (\d+)", named, message if offered is None else only_with(offered, message)
        )

    try:
        yield lambda messages: tuple(filter(None, map(reworded, messages)))
    except DimensionError as error:
        error.message = reworded(error.message)
        error.args = (error.message,)
        raise
