"""Read the table of people's wishes."""

import re
from collections.abc import Sequence

from dimension.readers.column import rows_in_words
from dimension.readers.files.raw import NoRows
from dimension.readers.options import TableSource
from dimension.readers.rosters.days import days_in_words
from dimension.readers.rosters.entries import Person, ShiftRequest
from dimension.readers.rosters.sheet import DATE, PERSON, SHIFT, cells, opened
from dimension.readers.shifts import Shift, names_and_kinds, not_among, shifts_named, spelled

_WORDS = {
    "person": PERSON,
    "day": DATE,
    "wish": ("wish(es)?|requests?|preference|wants?", *SHIFT),
    "weight": ("weight|points",),
}
_IS_WORK = {"off": False, "day off": False, "free": False, "work": True, "on": True, "any": True}


def _wish(text: str, known: dict[str, frozenset[str]]) -> tuple[frozenset[str], bool, str] | None:
    """Return the shifts, whether they are wanted, and the wish in words. A shift may be named as our words are."""
    denied = None if text in known else re.fullmatch(r"(?:not?|never|avoid)\s+(.+)", text, re.IGNORECASE)
    rest = denied[1] if denied else text
    if rest not in known and rest.lower() in _IS_WORK:
        wanted = _IS_WORK[rest.lower()] != bool(denied)
        return frozenset[str]().union(*known.values()), wanted, "work" if wanted else "off"
    if named := shifts_named(rest, known):
        return named, not denied, ("not " if denied else "") + (spelled(rest, known) or rest)
    return None


def read_requests(
    source: TableSource, people: Sequence[Person], shifts: Sequence[Shift], days: range
) -> tuple[list[ShiftRequest], list[str]]:
    """Return one request for each day of each wish, and notes. A row's weight holds for each of its days."""
    names, known = dict.fromkeys(own.name for own in people), names_and_kinds(shifts)
    requests, outside = list[ShiftRequest](), list[int]()
    try:
        with opened(source, "requests", _WORDS) as sheet:
            person, day, wish = (
                sheet.need(role, "a request needs a person, a day and a wish")
                for role in ("person", "day", "wish")
            )
            rows = zip(
                cells(person), sheet.days(day, days), cells(wish), sheet.weights("weight"), strict=True
            )
            for k, (written, when, text, weight) in enumerate(rows):
                if (name := spelled(written, names)) is None:
                    raise person.error(k, not_among("among the people", written, names))
                if (found := _wish(text, known)) is None:
                    wishes = ["off", "work", *known, *(f"not {own}" for own in known)]
                    raise wish.error(k, not_among("a wish", text, wishes))
                requests += [
                    ShiftRequest(name, own, *found[:2], weight, found[2]) for own in when if own in days
                ]
                if not when or any(own not in days for own in when):
                    outside.append(int(day.rows[k]))
            if outside:
                sheet.notes.append(
                    f"Days outside {days_in_words(days)} are left out ({rows_in_words(outside)})."
                )
    except NoRows:
        return [], ["The table of requests has no rows."]
    return requests, sheet.notes
