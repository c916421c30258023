"""Read the weekdays on which each person can work, and any hours on those."""

import re
from collections.abc import Sequence

from dimension.models.units import DAY
from dimension.readers.clock import EVERY_DAY, days_named
from dimension.readers.column import Column
from dimension.readers.rosters.duties import OFF, TIMES, readings
from dimension.readers.rosters.sheet import RosterTable, place_in, row_texts
from dimension.readers.undated import weekday_named

Week = dict[int, list[tuple[float, float]]]
"""The windows of each weekday on which a person can work. A day without any is free of limits."""
_ALL_DAY = ("", "any", "yes", "y", "all day", "available")
_NEVER = (OFF | {"no", "n"}) - {"", "x"}


def _week(text: str, days: Sequence[int] = EVERY_DAY) -> Week:
    """Read 'Mon-Fri 9-15; Sat'. Hours with no days before them are for the days named last."""
    week = Week()
    for part in re.sub(rf"(?i)({TIMES})", "\\1;", text).split(";"):
        part, times = part.strip(" ,&\n"), []
        if found := re.fullmatch(rf"(?is)(.*?)[ :]*{TIMES}", part):
            start, length = readings(found[2], found[3])[0]
            part, times = found[1], [(start, (start + length) % DAY or DAY)]
        elif not part and week:
            continue
        if (named := days if part.lower() in _ALL_DAY else days_named(part)) is None:
            raise ValueError
        for day in (days := named):
            week[day] = [*week.get(day, ()), *times]
    return week


def _read(column: Column, place: int, text: str, days: Sequence[int] = EVERY_DAY) -> Week:
    try:
        return _week(text, days)
    except ValueError:
        forms = "Mon-Fri, or Mon-Fri 09:00-15:00; Sat" if days[1:] else "09:00-15:00, any or off"
        raise column.error(place, f"does not name days or hours: write {forms}.") from None


def _by_weekday(sheet: RosterTable, titles: dict[int, str]) -> list[Week]:
    """Read a column for each weekday. Beside days that are filled in as available, the others are not."""
    columns = {day: sheet.take(title) for day, title in titles.items()}
    weeks = []
    for k, row in enumerate(zip(*map(row_texts, columns.values()), strict=True)):
        texts, week = dict(zip(columns, row, strict=True)), Week()
        for day, text in texts.items():
            week |= _read(columns[day], k, text, [day]) if text and text.lower() not in _NEVER else {}
        weeks.append(week or {day: [] for day in EVERY_DAY if not texts.get(day)})
    sheet.notes.append(
        "Who is marked as available on some weekdays is taken to be unavailable on the others."
    )
    return weeks


def read_availability(sheet: RosterTable, days: Column | None) -> tuple[list[tuple[int, ...]], list[Week]]:
    """Return each person's weekdays, and the windows of those that have any."""
    titles = {day: title for title in sheet.table.names if (day := weekday_named(title)) is not None}
    if days:
        weeks = [_read(days, k, text) for k, text in enumerate(row_texts(days))]
    elif len(titles) > 1:
        weeks = _by_weekday(sheet, titles)
    else:
        weeks = [_week("") for _ in sheet.table.row_numbers]
    for title in sheet.table.names:
        # With dates, such a column is read as leave.
        if place_in(sheet.words["rest_days"], title) is not None:
            off = [days_named(text) if text else () for text in row_texts(sheet.table.column(title))]
            if None not in off:
                sheet.take(title)
                weeks = [
                    {day: own[day] for day in own if day not in (gone or ())}
                    for own, gone in zip(weeks, off, strict=True)
                ]
    return [tuple(sorted(own)) for own in weeks], [
        {day: own[day] for day in own if own[day]} for own in weeks
    ]
