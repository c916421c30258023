"""A call log in one form, whatever file it came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import numpy as np

from dimension.errors import InputError, brief
from dimension.traffic.column import Column, Flags, Floats, Integers
from dimension.traffic.headers import plain
from dimension.traffic.queues import Labels

ANSWERED, ABANDONED, BLOCKED, DIVERTED = range(4)
"""A diverted call left the queue in another way, such as a timeout, with its patience unspent."""
UNKNOWN = -1

_PHONE = re.compile(r"\+?[\d ()-]+")
_NOBODY = frozenset(
    ("", "0", "-1", "anonymous", "unknown", "<unknown>", "restricted", "private", "withheld", "unavailable")
) | {"blocked", "hidden", "unidentified", "no_server"}


@dataclass(frozen=True, kw_only=True)
class Calls:
    """One entry an attempt. Callers, agents and kinds are numbered from zero; their names are not kept."""

    row: Integers
    arrival: Floats
    """When it joined the queue, in seconds since 1970 on the wall clock."""
    wait: Floats
    handle_time: Floats
    outcome: Integers
    caller: Integers
    agent: Integers
    kind: Integers

    def __len__(self) -> int:
        return len(self.row)

    def where(self, rows: Flags | Integers) -> "Calls":
        return Calls(**{part.name: getattr(self, part.name)[rows] for part in fields(self)})

    @property
    def failed(self) -> Flags:
        """The attempts that may lead to a redial."""
        return np.asarray(self.outcome != ANSWERED)

    @property
    def timed(self) -> Flags:
        """The answered calls that have a handle time."""
        return np.asarray((self.outcome == ANSWERED) & (self.handle_time > 0))

    @property
    def departure(self) -> Floats:
        served = np.where(self.outcome == ANSWERED, np.nan_to_num(self.handle_time), 0)
        return self.arrival + np.nan_to_num(self.wait) + served


@dataclass(frozen=True, kw_only=True)
class Log:
    calls: Calls
    rows: int
    """The rows of data in the file, used or not."""
    source: str
    path: Path | None = None
    left_out: Mapping[str, Integers] = field(default_factory=dict)
    """Row numbers by reason."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def without(self, reasons: Mapping[str, Flags]) -> "Log":
        """Leave rows out, each under the first reason that applies, and put the rest in order of arrival."""
        kept, left_out = np.ones(len(self.calls), dtype=bool), dict(self.left_out)
        for reason, rows in reasons.items():
            if (rows & kept).any():
                left_out[reason] = self.calls.row[rows & kept]
            kept &= ~rows
        if not kept.any():
            why = "; ".join(f"{reason} ({len(rows):,})" for reason, rows in left_out.items()) or "no calls"
            raise InputError(
                f"{self.source} has no calls left to fit: {why}. Check the file and the options."
            )
        order = np.flatnonzero(kept)[np.argsort(self.calls.arrival[kept], kind="stable")]
        return replace(self, calls=self.calls.where(order), left_out=left_out)


def _one_spelling(text: str) -> str:
    """+44 7700 900123 and 00447700900123 are one caller."""
    if len(text) < 8 or (text.isdecimal() and not text.startswith("00")) or not _PHONE.fullmatch(text):
        return text
    return re.sub(r"\D", "", text).removeprefix("00")


def numbered(column: Column | None, size: int) -> Integers:
    """A number for each caller or agent, and UNKNOWN for placeholders such as 'anonymous'."""
    if column is None:
        return np.full(size, UNKNOWN)
    seen: dict[str, int] = {}
    numbers = [
        UNKNOWN if text.lower() in _NOBODY else seen.setdefault(_one_spelling(text), len(seen))
        for text in column.texts
    ]
    return np.array(numbers, dtype=np.int64)[column.codes]


def listed_in(text: str) -> list[str]:
    return [plain(part) for part in text.split(",") if part.strip()]


def unwanted_kinds(kinds: Column | None, options: Mapping[str, str], source: str) -> dict[str, Flags]:
    """The rows that --exclude-types and --queue leave out."""
    reasons = {}
    for option, name in (("exclude_types", "--exclude-types"), ("queue", "--queue")):
        if option not in options:
            continue
        if kinds is None:
            raise InputError(f"{source} has no column of types or queues for {name}: give --queue-column.")
        names: Labels = np.array([plain(value) for value in kinds.distinct], dtype=object)
        wanted = listed_in(options[option]) if option == "exclude_types" else [plain(options[option])]
        if not np.isin(names, wanted).any() or (option == "exclude_types" and not wanted):
            shown = [text for text in kinds.texts if text and not text[-4:].isdigit()]
            known = f" It has {', '.join(map(brief, shown))}." if 0 < len(kinds.texts) <= 20 and shown else ""
            raise InputError(
                f"{source} has no type or queue {brief(options[option])}: correct {name}.{known}"
            )
        named = np.isin(names, wanted)[kinds.codes]
        reasons[f"left out by {name}"] = named if option == "exclude_types" else ~named
    return reasons
