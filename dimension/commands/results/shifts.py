"""The part of a plan's result about its shifts."""

from dimension.commands.results.records import OPTIONAL, Named, Record


class BreakTimes(Record):
    """People of one shift who take their breaks together. `times` has each by name, such as 12:00-12:30."""

    people: int
    times: Named[str]


class RosterEntry(Record):
    day: str
    queue: str | None
    shift: str
    people: int
    cost: float
    breaks: list[BreakTimes] = OPTIONAL


class ShortInterval(Record):
    row: int
    queue: str | None
    start: str
    needed: int
    on_duty: int


class ShiftCover(Record):
    """The cheapest shifts that cover the plan. `gap` is the most that another cover could save, as a share."""

    cost: float
    shifts_worked: int
    paid_hours: float
    needed_hours: float
    gap: float
    break_hours: float = OPTIONAL
    short_hours: float = OPTIONAL
    roster: list[RosterEntry]
    short: list[ShortInterval] = OPTIONAL
