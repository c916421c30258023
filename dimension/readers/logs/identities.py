"""Number callers and agents, and choose calls by queue or type."""

import re

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief
from dimension.readers.column import Column, Flags, Floats, Integers
from dimension.readers.files.table import DataTable
from dimension.readers.headings import plain, rank
from dimension.readers.logs.calls import UNKNOWN
from dimension.readers.logs.roles import LOG_WORDS

_PHONE = re.compile(r"\+?[\d ()-]+")
_NOBODY = frozenset(
    ("", "0", "-1", "anonymous", "unknown", "<unknown>", "restricted", "private", "withheld", "unavailable")
) | {"blocked", "hidden", "unidentified", "no_server"}
_ID = re.compile(r"(id|key|ref|reference|number|no|#|session|call)\W*$", re.IGNORECASE)
_SAMPLE_ROWS, _MOST_LEGS, _AT_ONCE = 5000, 20, 2.0


def _one_spelling(text: str) -> str:
    """+44 7700 900123 and 00447700900123 are one caller."""
    if len(text) < 8 or (text.isdecimal() and not text.startswith("00")) or not _PHONE.fullmatch(text):
        return text
    return re.sub(r"\D", "", text).removeprefix("00")


def numbered(column: Column | None, size: int) -> Integers:
    """Number each caller or agent, with UNKNOWN for placeholders such as 'anonymous'."""
    if column is None:
        return np.full(size, UNKNOWN)
    seen: dict[str, int] = {}
    numbers = [
        UNKNOWN if text.lower() in _NOBODY else seen.setdefault(_one_spelling(text), len(seen))
        for text in column.texts
    ]
    return np.array(numbers, dtype=np.int64)[column.codes]


def call_id_by_values(
    table: DataTable, roles: dict[str, Column], starts: Floats, ends: Floats
) -> Column | None:
    """Find a column such as Tracking ID, if rows that share a value start together or as the one before ends."""
    taken = {column.name for column in roles.values()}
    rows = np.argsort(starts, kind="stable")[:_SAMPLE_ROWS]
    callers = numbered(roles["caller"].of_rows(rows) if "caller" in roles else None, len(rows))
    legs = pd.DataFrame({"start": starts[rows], "end": ends[rows], "caller": callers})
    for name in table.names:
        if name in taken or not _ID.search(name):
            continue
        ids = numbered(table.column(name).of_rows(rows), len(rows))
        named = legs[ids >= 0]
        before = named.groupby(ids[ids >= 0]).shift().dropna()
        if len(before) < 5 or len(named) > _MOST_LEGS * (len(named) - len(before)):
            continue
        later = named.loc[before.index]
        gap, same_caller = later["start"] - before["end"], later["caller"] == before["caller"]
        follows = (later["start"] - before["start"] <= _AT_ONCE) | (gap.abs() <= _AT_ONCE)
        follows |= (gap < 0) & same_caller & (later["caller"] >= 0)
        if follows.mean() > 0.8 and same_caller.mean() > 0.5:
            return table.column(name)
    return None


def legs_by_caller(callers: Column, starts: Floats, waits: Floats, lengths: Floats) -> Integers:
    """Number the calls of a log without ids: a leg starts or is answered as its caller's last one ends.

    Callers who withhold their number are told apart by those times alone.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    legs = pd.DataFrame({"leg": np.arange(len(starts)), "caller": callers.codes, "start": starts})
    ends = legs.assign(at=starts + lengths).dropna().sort_values("at", kind="stable")
    pairs = []
    for moment in (starts + np.nan_to_num(waits), starts):
        begins = legs.assign(at=moment).dropna().sort_values("at", kind="stable")
        # Each end is matched to one later leg. A leg's own start is not later than itself.
        for direction in ("nearest", "forward"):
            found = pd.merge_asof(
                ends, begins, on="at", by="caller", direction=direction, tolerance=int(_AT_ONCE)
            )
            found = found[(found["start_y"] >= found["start_x"]) & (found["leg_x"] != found["leg_y"])]
            pairs.append(found[["leg_x", "leg_y"]].to_numpy(np.int64))
            ends = ends[~ends["leg"].isin(found["leg_x"])]
    # A group of phones rings at once for one caller.
    known = legs[numbered(callers, len(starts)) >= 0].dropna().sort_values(["caller", "start"])
    together = ((known["caller"].diff() == 0) & (known["start"].diff() <= _AT_ONCE)).to_numpy()[1:]
    pairs.append(
        np.column_stack((known["leg"].to_numpy()[:-1][together], known["leg"].to_numpy()[1:][together]))
    )
    first, second = np.concatenate(pairs).T
    links = coo_array((np.ones(len(first)), (first, second)), shape=(len(starts), len(starts)))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


def has_spare_id(table: DataTable) -> bool:
    """Say whether --call-id-column has a column to name: one like an id that most rows do not share."""
    names = [
        name for name in table.free_names() if _ID.search(name) and rank(name, LOG_WORDS["caller"]) is None
    ]
    return any(4 * len(set(map(str, table.sample(name)))) > len(table.sample(name)) for name in names)


def listed_in(text: str) -> list[str]:
    return [plain(part) for part in text.split(",") if part.strip()]


def unwanted_kinds(kinds: Column | None, codes: Integers, table: DataTable) -> dict[str, Flags]:
    """Mark the rows that --exclude-types and --queue leave out."""
    reasons, options, source = {}, table.options, table.source
    for option, name in (("exclude_types", "--exclude-types"), ("queue", "--queue")):
        if option not in options:
            continue
        if kinds is None:
            raise InputError(
                f"{source} has no column of types or queues for {name}: give --queue-column.", field=option
            )
        names = np.array([plain(value) for value in kinds.distinct], dtype=object)
        wanted = listed_in(options[option]) if option == "exclude_types" else [plain(options[option])]
        if not np.isin(names, wanted).any() or (option == "exclude_types" and not wanted):
            shown = [text for text in kinds.texts if text and not text[-4:].isdigit()]
            known = f" It has {', '.join(map(brief, shown))}." if 0 < len(kinds.texts) <= 20 and shown else ""
            raise InputError(
                f"{source} has no type or queue {brief(options[option])}: correct {name}.{known}",
                field=option,
            )
        named = np.isin(names, wanted)[codes]
        reasons[f"left out by {name}"] = named if option == "exclude_types" else ~named
    return reasons


def from_extensions(callers: Column | None, size: int) -> Flags:
    """Mark the calls made from the switch's own extensions, in a log that has outside numbers too."""
    if callers is None or not callers.fits(r".*\d{6}.*").any():
        return np.zeros(size, dtype=bool)
    return callers.fits(r"\d{2,4}|.*[(<]\d{2,5}[)>]|ext\.? ?\d{2,5}\b.*")
