"""`roster` returns these."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import ClassVar

from dimension.commands.results.base import TableResult
from dimension.commands.results.parts import ConfidenceIntervals, Measures
from dimension.commands.results.records import OPTIONAL, Named, Record


class RosterDecision(Record):
    people: int
    """Those who work at least one shift."""
    shifts_worked: int
    paid_hours: float
    needed_hours: float
    short_hours: float
    """What each interval lacks at its worst moment, added up."""
    over_hours: float
    cost: float
    """The sum of the shifts' costs."""
    wages: float = OPTIONAL
    penalty: float
    """The points that the search minimizes."""
    lower_bound: float = OPTIONAL
    """No roster that keeps the rules has fewer points. A roster that is only scored has no bounds."""
    least_short_hours: float = OPTIONAL
    """No roster that keeps the rules leaves fewer hours short."""
    meets_targets: bool = OPTIONAL
    """Whether the simulated measures over all the days meet the targets."""
    rules_broken: int = OPTIONAL
    """In the roster that was given."""
    changes: int = OPTIONAL


class RosterDay(Record):
    day: str
    """As in the rows: a date such as 2027-03-01, or a weekday or "day 1" if the table has no dates."""
    weekday: str
    """Mon to Sun, or empty if it is not known."""
    people: int
    needed_hours: float
    short_hours: float
    over_hours: float
    measures: Measures = OPTIONAL


class RosterShift(Record):
    name: str
    kind: str
    start: str
    end: str
    hours: float


class RosteredPerson(Record):
    name: str
    hours: float
    weekly_hours: list[float]
    """In each week from Monday."""
    min_hours: float
    max_hours: float | None
    shifts: int
    late_shifts: int
    weekend_shifts: int
    weekends: int
    unsteady_starts: int
    """The shifts that do not start at the person's most common time of that week."""
    requests: int
    requests_met: int
    wages: float = OPTIONAL
    leave: list[str]
    sick: list[str]


class CoveredRow(Record):
    """This is an interval or, where the need is by shift, a shift. `on_duty` is at its worst moment."""

    day: str
    start: str
    """The time of day, such as 08:30."""
    hours: float
    shift: str = OPTIONAL
    queue: str = OPTIONAL
    needed: int
    on_duty: int


class BrokenRule(Record):
    person: str | None
    """None for a rule of a shift, such as its max."""
    rule: str
    """The column that sets it."""
    day: str | None
    text: str


class RosterChange(Record):
    """`before` and `after` are None for a day off."""

    person: str
    day: str
    before: str | None
    after: str | None


class UnmetRequest(Record):
    person: str
    day: str
    wish: str
    weight: float


class RosterEvidence(Record):
    reading: list[str]
    days: list[RosterDay]
    """Every calendar day from the first to the last."""
    shifts: list[RosterShift]
    people: list[RosteredPerson]
    cover: list[CoveredRow]
    penalty: Named[float]
    """The points by cause: short, over, cost, requests, steady_starts, late_shifts, weekends and changes."""
    unmet_requests: list[UnmetRequest]
    planned: Measures = OPTIONAL
    """What exactly the people needed would give, on the same simulated days."""
    broken: list[BrokenRule] = OPTIONAL
    changes: list[RosterChange] = OPTIONAL
    """Present if the given roster was repaired, and absent if it was only scored."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RosterResult(TableResult):
    """`roster` returns this. `measures` are what the roster gives on simulated days, if the calls are known.

    `rows` has person, day, shift, start, end and hours for each shift worked. It also has queue, if there are several
    queues or groups, and breaks, as in "lunch 12:00-12:30; break 15:00-15:15", if any shift has them.
    """

    command: ClassVar = "roster"

    decision: RosterDecision
    measures: Measures
    intervals: ConfidenceIntervals
    evidence: RosterEvidence

    timezone: str | None = None
    """The zone of the times, if the user named one."""

    def saved_scenario(self) -> Mapping[str, object]:
        """Who is sick, and which roster is repaired, are left to the next run."""
        return {**self.inputs, "roster": self._choices("start_from", "sick", "keep_until", "as_is")}

    def save_calendars(self, folder: str | os.PathLike[str]) -> None:
        """Write each person's shifts as an .ics file. The roster must have dates.

        Parameters
        ----------
        folder : str or path
            It is made if it is missing. The files of a repaired roster update the events of the earlier ones.
        """
        import_module("dimension.reporting.output").save_calendars(self, Path(folder))
