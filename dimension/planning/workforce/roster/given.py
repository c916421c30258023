"""Lay a roster that was given over the duties, to check or repair it."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dimension.errors import InputError, unknown
from dimension.markov.compiled import Floats, Ints
from dimension.models.units import HOUR
from dimension.planning.workforce.roster.duties import Duties
from dimension.planning.workforce.roster.person_rules import away_on
from dimension.readers.rosters.entries import Person, Worked
from dimension.readers.shifts import Shift, spelled
from dimension.search.rosters.rules import Flags


@dataclass(frozen=True)
class GivenLines:
    lines: Ints
    """By person and day, with -1 on the days before or after the roster."""
    entries: Mapping[tuple[int, int], Worked]
    """By person and day."""
    doubles: Sequence[tuple[int, int]]
    """Where a person has a second shift, which the lines leave out."""

    def attended(self, person: int, sick: Collection[int], duties: Duties) -> Ints:
        line = np.maximum(self.lines[person], 0)
        return np.asarray(line * ~away_on(sick, np.array(duties.days), duties)[np.arange(len(line)), line])

    def kept(self, person: int, frozen: Flags, sick: Collection[int], duties: Duties) -> tuple[Flags, Ints]:
        """Mark what a person may work if the frozen days stay as they are, but for sickness. Return the past too."""
        line = self.attended(person, sick, duties)
        # Sick days that follow the frozen ones are as settled as those.
        past = line[np.logical_and.accumulate(frozen | np.isin(duties.days, list(sick)))]
        return np.asarray(~frozen[:, None] | (line[:, None] == np.arange(duties.shape[1]))), past

    def excused(self, person: int, sick: Collection[int], duties: Duties) -> Floats:
        """Return, by day, the hours that sickness takes off the least hours: those missed, or else a usual shift."""
        line = np.maximum(self.lines[person], 0)
        hours = duties.hours[line]
        missed = hours - duties.hours[self.attended(person, sick, duties)]
        usual = np.median(hours[line > 0]) if line.any() else duties.hours.max()
        return np.asarray(np.where(np.isin(duties.days, list(sick)) & (line == 0), usual, missed))


def _key(own: Worked | Shift) -> tuple[str, int, int]:
    return own.shift if isinstance(own, Worked) else own.name, round(own.start), round(own.length)


def further_shifts(worked: Sequence[Worked], shifts: Sequence[Shift]) -> list[Shift]:
    """Return the shifts that only the given roster has. An hour of them costs what a usual one does."""
    known, rates = {_key(own) for own in shifts}, [own.cost * HOUR / own.length for own in shifts]
    rate = float(np.median(rates or [1.0]))
    unpaid = {_key(own): own.unpaid for own in worked if _key(own) not in known}
    return [
        Shift(name, start, length, rate * length / HOUR, math.inf, unpaid=seconds)
        for (name, start, length), seconds in unpaid.items()
    ]


def place_of(name: str, people: Sequence[Person]) -> int:
    names = dict.fromkeys(person.name for person in people)
    if (found := spelled(name, names)) is None:
        error = unknown("person in the roster", name, names, field="start_from")
        raise InputError(f"{error.message} Correct the name, or add it to --people.", field="start_from")
    return list(names).index(found)


def _queue(own: Worked, skills: Flags, duties: Duties) -> int:
    names = dict.fromkeys(str(queue) for queue in duties.queues)
    if len(names) == 1:
        return 0
    if own.queue is None and skills.sum() == 1:
        return int(skills.argmax())
    if own.queue is None:
        day = duties.labels[own.day - duties.days[0]]
        raise InputError(
            f"the roster does not say in which queue {own.person} works on {day}: add a column queue, write it in "
            "[brackets] after the shift, or give the person one skill.",
            field="start_from",
        )
    if (found := spelled(own.queue, names)) is None:
        raise unknown("queue in the roster", own.queue, names, field="start_from")
    return list(names).index(found)


def laid_out(
    worked: Sequence[Worked], people: Sequence[Person], skills: Sequence[Flags], duties: Duties
) -> GivenLines:
    """A roster is taken to reach over each week in which somebody works."""
    numbers = {_key(shift): k for k, shift in enumerate(duties.shifts)}
    places = {name: place_of(name, people) for name in dict.fromkeys(own.person for own in worked)}
    weeks = duties.weeks[[own.day - duties.days[0] for own in worked]]
    lines = np.tile(np.where(np.isin(duties.weeks, weeks), 0, -1), (len(people), 1))
    entries, doubles = dict[tuple[int, int], Worked](), []
    for own in worked:
        cell = places[own.person], own.day - duties.days[0]
        if cell in entries:
            doubles.append(cell)
        else:
            entries[cell] = own
            lines[cell] = duties.number(_queue(own, skills[cell[0]], duties), numbers[_key(own)])
    return GivenLines(lines, entries, doubles)
