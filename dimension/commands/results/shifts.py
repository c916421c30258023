"""These records hold the part of a plan's result that is about its shifts."""

from dimension.commands.results.parts import ConfidenceIntervals, Measures
from dimension.commands.results.records import OPTIONAL, Named, Record


class BreakTimes(Record):
    """These people of one shift take their breaks together. `times` has each break by name, such as 12:00-12:30."""

    people: int
    times: Named[str]


class RosterEntry(Record):
    day: str
    queue: str | None
    shift: str
    people: int
    cost: float
    start: str
    end: str
    breaks: list[BreakTimes] = OPTIONAL


class ShortInterval(Record):
    row: int
    queue: str | None
    start: str
    needed: int
    on_duty: int


class ShiftCover(Record):
    """These shifts cover the plan most cheaply. `gap` is the most that another cover could save, as a share.

    `shift_max` says whether a shift's max held for each "queue" or for "all", where the two can differ.
    """

    cost: float
    shifts_worked: int
    paid_hours: float
    needed_hours: float
    gap: float
    break_hours: float = OPTIONAL
    shift_max: str = OPTIONAL
    short_hours: float = OPTIONAL
    roster: list[RosterEntry]
    short: list[ShortInterval] = OPTIONAL
    measures: Measures = OPTIONAL
    """What the people on these shifts give when the calls come as forecast."""


class GivenRoster(Record):
    """This sets a roster against the need. Each interval counts the people on duty at its worst moment."""

    people: int
    shifts_worked: int
    paid_hours: float
    needed_hours: float
    short_hours: float
    over_hours: float
    short: list[ShortInterval]
    measures: Measures = OPTIONAL
    """What the roster gives on simulated days, when the calls come as forecast."""
    intervals: ConfidenceIntervals = OPTIONAL
    planned: Measures = OPTIONAL
    """What exactly the people needed would give, on the same simulated days."""
    meets_targets: bool | None = OPTIONAL
