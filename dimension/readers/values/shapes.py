"""Recognize the spellings of dates and times, and split cells into their fields.

Cells are grouped by shape (their text with every digit as 9). Each shape is matched once, and the digits of
all its cells are then read by position, so any spelling is read at the speed of arrays.
"""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

from dimension.readers.column import Column, Floats
from dimension.readers.undated import WEEKDAYS

_MONTH_NAMES = (
    "jan|ene|gen feb|f[eé]v m[aä]r|mrz|mrt|maa apr|avr|abr ma[yig]|mei jun|juin|giu jul|juil|lug aug|ao[uû]|ago "
    "se[pt] o[cktu]t nov d[eé][cz]|dic"
)
_WORD = r"[^\W\d_]{3,10}"
_WEEKDAY = (
    rf"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-z]{{2}}|{'|'.join(WEEKDAYS)})(?:-feira)?\.?,? +)?"
)
_DATES = (
    r"(?P<year>9999)[-/.年] ?(?P<month>99?)[-/.月] ?(?P<day>99?)日?",
    r"(?P<first>99?)(?P<mark>[-/.]) ?(?P<middle>99?)(?P=mark) ?(?P<last>9999|99)",
    rf"(?P<day>99?)(?:st|nd|rd|th|er|\.| de)?[- /]?(?P<name>{_WORD})(?:\.?,?| de)[- /]?(?P<year>9999|99)",
    rf"(?P<name>{_WORD})\.?[- ](?P<day>99?)(?:st|nd|rd|th)?,?[- ](?P<year>9999|99)",
    rf"(?P<year>9999)[- ](?P<name>{_WORD})[- ](?P<day>99?)",
    r"(?P<year>9999)(?P<month>99)(?P<day>99)",
    r"(?P<year>99)(?P<month>99)(?P<day>99)(?!9)",
)
_TIME = (
    r"(?P<hour>99?)(?:[:.h](?P<minute>99)(?:[:.](?P<second>99)(?:[.,](?P<fraction>9{1,9}))?)?|(?= ?[ap]\.?m))"
    r"(?: ?(?P<half>[ap])\.?m\.?| uhr)?"
)
_PACKED_TIME = r"(?P<hour>99)(?P<minute>99)(?P<second>99)?"
_ZONE = (
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hour>99?):?(?P<zone_minute>99)?)?(?: [a-z]{1,3}[sde]t)?"
)
_UNTIL = (
    r" ?(?:-|\N{EN DASH}|to) ?(?:9[-9/.]{5,9}[ t])?(?P<end_hour>99?)[:.h](?P<end_minute>99)(?::99)?"
    r"(?: ?(?P<end_half>[ap])\.?m\.?)?"
)
_SHAPES = [
    *(_TIME + end for end in (_UNTIL, _ZONE)),
    *(_WEEKDAY + date for date in _DATES),
    *(f"{_WEEKDAY}{date}(?:t|,? +|_| at ){_TIME}{end}" for date in _DATES for end in (_UNTIL, _ZONE)),
    *(f"{date}[t ]?{_PACKED_TIME}{_ZONE}" for date in (_DATES[0], _DATES[5])),
    r"(?P<year>9999)[-/ ]?w(?P<week>99?)",
    r"(?:w|wk|week|kw|cw) ?(?P<week>99?)[-/ ,]+(?P<year>9999)",
    r"(?P<year>9999)(?:[-/m]|-m)(?P<whole_month>99?)",
    r"(?P<whole_month>99?)[-/.](?P<year>9999)",
    rf"(?P<month_name>{_WORD})\.?(?:(?: de)?[- /]?(?P<year>9999)|[-'](?P<short_year>99))",
    rf"(?P<year>9999)[- /](?P<month_name>{_WORD})",
]
_TO_SHAPE = str.maketrans("012345678", "9" * 9)
_LONGEST = 80
UNREADABLE = "is not a date or a time: write it as 2026-03-02 10:30."


@lru_cache(maxsize=4096)
def _match(shape: str) -> re.Match[str] | None:
    if len(shape) > _LONGEST:
        return None
    return next((match for pattern in _SHAPES if (match := re.fullmatch(pattern, shape))), None)


def looks_like_stamp(text: str) -> bool:
    match = _match(text.lower().translate(_TO_SHAPE))
    word = match and (match.groupdict().get("name") or match.groupdict().get("month_name"))
    return match is not None and not (word and not month_named(word))


class Fields(dict[str, Floats]):
    """This holds the parts of each distinct cell by name. A part that no cell has is all NaN."""

    def __init__(self, size: int) -> None:
        self.size = size

    def __missing__(self, name: str) -> Floats:
        return self.setdefault(name, np.full(self.size, np.nan))


def month_named(word: str) -> int:
    """Return 1 for January and so on, or 0 for a word that starts like no month."""
    return next((i for i, month in enumerate(_MONTH_NAMES.split(), 1) if re.match(month, word)), 0)


def _word_value(name: str, word: str) -> float:
    if name.endswith("name"):
        return month_named(word)
    return {"a": 0, "p": 12, "-": -1}.get(word, 1) if name != "mark" else float(word == ".")


def read_fields(column: Column) -> Fields:
    texts = np.array(column.texts, dtype=object)
    joined = "\0".join(column.texts).translate(_TO_SHAPE).split("\0")
    if len(joined) != len(texts):
        raise column.error_at_value(next(i for i, text in enumerate(texts) if "\0" in text), UNREADABLE)
    kinds, shapes = pd.factorize(np.array(joined, dtype=object))
    groups = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
    fields, unread = Fields(len(texts)), [np.zeros(0, np.int64)]
    for shape, members in zip(shapes, groups, strict=True):
        if not shape:
            continue
        if not (match := _match(shape.lower())) or len(shape.lower()) != len(shape):
            unread.append(members)
            continue
        letters = texts[members].astype(f"U{len(shape)}").view(np.uint32).reshape(len(members), -1)
        for name, part in match.groupdict().items():
            if part and part[0] == "9":
                value = (letters[:, slice(*match.span(name))] - 48) @ 10.0 ** np.arange(len(part))[::-1]
                fields[name][members] = value / 10 ** len(part) if name == "fraction" else value
            elif part:
                fields[name][members] = _word_value(name, part)
    column.refuse_values(np.concatenate(unread), UNREADABLE)
    return fields
