"""Judge from a sample what kind of value a cell or a column holds."""

import re
from collections import Counter
from typing import Literal

from dimension.readers.column import MISSING, is_null, text_of
from dimension.readers.values.shapes import looks_like_stamp

Kind = Literal["empty", "number", "clock", "date", "moment", "text"]
"""A clock value such as 0:04:00 may be a time of day or a duration. A moment is a date with a time."""

_NUMBER = re.compile(r"[-+]?(?:\d[\d ',]*(?:\.\d*)?|\d[\d.]*,\d*|\.\d+)(?:e[-+]?\d+)?(?: ?(?:%|[a-z]{1,7}))?")
_CLOCK = re.compile(
    r"(?:\d+ days?,? )?\d*:\d\d(?::\d\d)?(?:[.,]\d+)?|p?t?(?:\d+(?:\.\d+)? ?[hms][a-z]* ?){2,3}|pt\d+[hms]"
)
_WITH_TIME = re.compile(r"\d[:h]\d\d|\d ?[ap]\.?m|\d{8}[t ]?\d{4}|\d \d\d?\.\d\d")
_WITH_DATE = re.compile(r"\d{4}|\d[-/.]\d\d?[-/.]\d|[a-z]{3}[- /]\d\d")


def kind_of_cell(cell: object) -> Kind:
    text = "" if is_null(cell) else text_of(cell).lower()[:100]
    if text in MISSING or text.startswith("0000-00-00"):
        return "empty"
    if re.fullmatch(r"1\d{9}(\d{3})?(\.\d*)?|(19|20)\d{12}", text):
        return "moment"
    if _CLOCK.fullmatch(text):
        return "clock"
    if _NUMBER.fullmatch(text) and not text.endswith(("am", "pm")):
        return "number"
    if not looks_like_stamp(text):
        return "text"
    if not _WITH_TIME.search(text):
        return "date"
    return "moment" if _WITH_DATE.search(text) else "clock"


def usual_kind(cells: list[object]) -> Kind:
    """Return the commonest kind among the cells that are filled."""
    counts = Counter(kind for kind in map(kind_of_cell, cells) if kind != "empty")
    return counts.most_common(1)[0][0] if counts else "empty"
