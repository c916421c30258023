"""Read what a roster says of one person on one day: a shift's name or times, a queue, and breaks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from dimension.errors import brief
from dimension.models.units import DAY, HOUR
from dimension.readers.clock import SPAN, on_clock
from dimension.readers.column import DASHES
from dimension.readers.rosters.days import weekday
from dimension.readers.rosters.entries import Worked
from dimension.readers.rosters.sheet import clock_time
from dimension.readers.shifts import Shift, not_among, spelled

AWAY = re.compile(
    r"(annual |sick |on )?leave|a/?l|s/l|(off )?sick|ill|hol(idays?)?|vacation|pto|absent|away|training|meeting",
    re.IGNORECASE,
)
_THEN_AWAY = re.compile(rf".+?[ (]({AWAY.pattern})\)?", re.IGNORECASE)
OFF = DASHES | {"", "off", "day off", "free", "rest", "rest day", "rdo", "x", "0"}
_TIME = r"\d{1,4}(?:[:.h]\d\d|h)?(?::00)?(?: ?[ap]\.?m\b\.?|[ap]\b)?"
TIMES = rf"({_TIME}){SPAN}({_TIME})"

Readings = list[tuple[float, float]]
"""The starts and lengths that written times may mean, the likeliest first."""


@dataclass
class WrittenDuty:
    name: str = ""
    times: Readings = field(default_factory=list)
    queue: str | None = None
    breaks: list[tuple[str, Readings]] = field(default_factory=list)


@lru_cache(maxsize=4096)
def readings(first: str, last: str) -> Readings:
    """Read two times. Those that make little sense unless the clock has 12 hours, as in 9-5, are also read so."""
    start, end = clock_time(first), clock_time(last)
    if start is None or end is None:
        raise ValueError("has no real times of day: write them as 09:00-17:00.")
    is_bare = [bool(re.fullmatch(r"([1-9]|1[012])([:.]\d\d)*", text)) for text in (first, last)]
    is_short = all(
        bare or text[-1].lower() in "apm." for bare, text in zip(is_bare, (first, last), strict=True)
    )
    is_odd = is_short and (start < 5 * HOUR or not 0 < (end - start) % DAY <= DAY / 2)
    starts, ends = ([0, DAY / 2] if is_odd and bare else [0] for bare in is_bare)
    found = [((start + a) % DAY, DAY - (start + a - end - b) % DAY) for a in starts for b in ends]
    return sorted(found, key=lambda own: (own[1] >= 15 * HOUR, own[0] < 5 * HOUR))


def breaks_in(text: str) -> list[tuple[str, Readings]]:
    breaks = []
    for part in filter(str.strip, re.split(r"[;,\n]", text)):
        if not (found := re.fullmatch(rf"(?:(.*?):?\s+)??{TIMES}", part.strip(), re.IGNORECASE)):
            raise ValueError("does not give breaks: write them as lunch 12:00-12:30; break 15:00-15:15.")
        breaks.append((found[1] or "break", readings(found[2], found[3])))
    return breaks


def is_no_shift(text: str) -> bool:
    """Say whether a text is a blank, a day off or an absence."""
    return text.lower() in OFF or bool(AWAY.fullmatch(text))


def duties_in(text: str, names: Sequence[str]) -> list[WrittenDuty]:
    """Split a cell into its duties. A shift may be named as times or as our words are, so names are tried first."""
    if text in names:
        return [WrittenDuty(text)]
    if is_no_shift(text):
        return []
    if len(text) > 2000:
        raise ValueError("is too long: give a shift's name or its times.")
    duties: list[WrittenDuty] = []
    for line in filter(None, map(str.strip, re.sub(rf"({TIMES}) *[,;/+&]", "\\1\n", text).splitlines())):
        queue = None
        if not any(line.endswith(name) and "[" in name for name in names) and (
            found := re.fullmatch(r"(.*?)\s*\[(.*)\]", line)
        ):
            line, queue = found[1], found[2].strip()
        # A word such as sick may be typed after a shift.
        if (found := _THEN_AWAY.fullmatch(line)) and not any(line.endswith(name) for name in names):
            return [WrittenDuty(found[1])]
        last = duties[-1] if duties else None
        new = WrittenDuty(line)
        if line in names:
            pass
        elif found := re.fullmatch(rf"{TIMES}(?:\s+(.*))?", line, re.IGNORECASE):
            new = WrittenDuty(found[3] or "", readings(found[1], found[2]))
        elif found := re.fullmatch(rf"(.*?):?\s+\(?{TIMES}\)?", line, re.IGNORECASE):
            new = WrittenDuty(found[1], readings(found[2], found[3]))
            if last and (new.name not in names or new.times[0][1] <= 2 * HOUR):
                last.breaks.append((new.name, new.times))
                new = WrittenDuty()
        if last and not (new.name and last.name) and not (new.times and last.times):
            last.name, last.times = last.name or new.name, last.times or new.times
        else:
            duties.append(new)
        duties[-1].queue = queue or duties[-1].queue
    return duties


def is_off(duty: WrittenDuty, names: Sequence[str]) -> bool:
    """Say whether a word such as sick has been written over a shift's name."""
    return bool(duty.name and duty.name not in names and not duties_in(duty.name, names))


def worked(person: str, day: int, duty: WrittenDuty, shifts: Sequence[Shift], remarks: list[str]) -> Worked:
    """Settle a duty's shift, and add to `remarks` whatever was guessed or dropped.

    Times that no shift has were edited, so they win over the name. If they are another shift's, either may be new.
    """
    by_name = {own.name: own for own in shifts}
    named = by_name.get(spelled(duty.name, by_name) or "")
    fitting = [own for times in duty.times for own in shifts if (own.start, own.length) == times]
    if named and (named in fitting or not duty.times):
        name, start, length = named.name, named.start, named.length
    elif not duty.times:
        if not shifts:
            raise ValueError("has no times: write them as 09:00-17:00, or give --shifts.")
        raise ValueError(
            not_among("a shift, times such as 09:00-17:00, off, leave or sick", duty.name, by_name)
        )
    elif fitting and named:
        raise ValueError(
            f"names the shift {brief(named.name)} but has the times of {brief(fitting[0].name)}: "
            "correct or remove one of them."
        )
    elif fitting:
        fitting = [own for own in fitting if weekday(day) in own.weekdays] or fitting
        name, start, length = fitting[0].name, fitting[0].start, fitting[0].length
        if fitting[1:]:
            remarks.append("Times that fit several shifts are taken as the first of them")
    else:
        start, length = duty.times[0]
        name = (not shifts and duty.name) or f"{on_clock(start)}-{on_clock(start + length)}"
        if length > 14 * HOUR:
            remarks.append("A shift lasts more than 14 hours")
    if duty.times[1:] and not named:
        remarks.append(
            f"Times on a clock of 12 hours are read as {on_clock(start)}-{on_clock(start + length)}"
        )
    if duty.name and not (named and named.name == name) and duty.name != name:
        remarks.append("Where a shift's name does not fit its times, the times are taken")
    breaks: list[tuple[str, float, float]] = []
    for word, times in duty.breaks:
        offsets = [((begin - start) % DAY, lasting) for begin, lasting in times]
        inside = [(word, at, lasting) for at, lasting in offsets if at + lasting <= length][:1]
        if inside and all(
            at + lasting <= inside[0][1] or sum(inside[0][1:]) <= at for _, at, lasting in breaks
        ):
            breaks += inside
        else:
            remarks.append("Breaks that lie outside their shift, or within another break, are dropped")
    return Worked(person, day, name, start, length, duty.queue, tuple(sorted(breaks, key=lambda own: own[1])))
