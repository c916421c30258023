"""Read a roster beside a table, and match its days and queues to the table's."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from dimension.errors import InputError, brief, few
from dimension.models.units import DAY
from dimension.readers.options import TableSource
from dimension.readers.rosters.entries import Worked
from dimension.readers.rosters.worked import read_roster
from dimension.readers.shifts import Shift, spelled
from dimension.readers.undated import day_in_words, has_date


def _refusal(problem: str) -> InputError:
    return InputError(f"--roster: {problem}", field="roster")


def _span(*days: int) -> str:
    return " to ".join(day_in_words(pd.Timestamp(day, unit="D")) for day in sorted({min(days), max(days)}))


def _in_queues(
    worked: list[Worked], queues: Sequence[str | None], word: str
) -> tuple[list[Worked], list[str]]:
    names, theirs = [name for name in queues if name], {own.queue for own in worked}
    if not names or (len(names) == 1 and theirs == {None}):
        said = [f"The table names no {word}, so the roster's are added up."] if len(theirs) > 1 else []
        return [replace(own, queue=queues[0]) for own in worked], said
    known = few(map(brief, names))
    if nameless := [own.person for own in worked if own.queue is None]:
        raise _refusal(f"a shift of {brief(nameless[0])} has no {word}: add a column `queue` with {known}.")
    ours = {name: spelled(name or "", names) for name in theirs}
    others = few(sorted(brief(name) for name in theirs if ours[name] is None))
    if not any(ours.values()):
        raise _refusal(f"it has {others}, but the table's {word}s are {known}: use the same names.")
    said = (
        [f"The table has no {word} {others}, so those shifts of the roster are left out."] if others else []
    )
    if empty := [brief(name) for name in names if name not in ours.values()]:
        said.append(f"The roster has nobody in the {word} {few(empty)}.")
    return [replace(own, queue=ours[own.queue]) for own in worked if ours[own.queue]], said


def matched_roster(
    source: TableSource,
    shifts: Sequence[Shift],
    days: Collection[int],
    queues: Sequence[str | None],
    word: str = "queue",
    *,
    is_shrunk: bool,
) -> tuple[list[Worked], list[str]]:
    """Return the shifts in these queues that touch the span of `days`, on which people are needed; and notes."""
    span = range(min(days), max(days) + 1)
    try:
        every, notes = read_roster(source, shifts, span)
    except InputError as error:
        raise _refusal(error.message) from None
    if not every:
        raise _refusal("nobody works in it: check that it has shifts.")
    worked = [
        own for own in every if own.day <= span[-1] and own.day + (own.start + own.length) / DAY > span[0]
    ]
    if not worked:
        theirs = _span(*(own.day for own in every))
        ours = f"is for {_span(*days)}" if has_date(pd.Timestamp(span[0], unit="D")) else "has no dates"
        raise _refusal(f"it is for {theirs}, but the table {ours}: give both the same days.")
    if left := len(every) - len(worked):
        notes.append(f"The roster's shifts on other days than the table's are left out ({left:,} of them).")
    worked, said = _in_queues(worked, queues, word)
    if is_shrunk and any(own.breaks for own in worked):
        said.append(
            "The roster's breaks come on top of the shrinkage: leave them out of it, or they count twice."
        )
    if empty := set(days) - {own.day for own in worked}:
        said.append(f"No shift of the roster starts on {few(map(_span, sorted(empty)), 4)}.")
    spans = sorted((own.person, own.day * DAY + own.start, own.length) for own in worked)
    if twice := [brief(a[0]) for a, b in pairwise(spans) if a[0] == b[0] and a[1] + a[2] > b[1]]:
        said.append(f"In the roster, shifts of {few(dict.fromkeys(twice))} overlap, and count as two people.")
    with_breaks = {own.name for own in shifts if own.breaks}
    if unplaced := [brief(own.shift) for own in worked if own.shift in with_breaks and not own.breaks]:
        said.append(
            f"The roster has no times for the breaks of {few(dict.fromkeys(unplaced))}, so those people count as "
            "on duty throughout: add a column of breaks, such as 'lunch 12:00-12:30'."
        )
    return worked, [*notes, *said]
