"""`hire` returns these."""

from dataclasses import dataclass
from typing import ClassVar

from dimension.commands.results.base import TableResult
from dimension.commands.results.records import OPTIONAL, Record


class HiredClass(Record):
    """The dates are such as 2027-03-01, or "1 Mar" if the table has no years."""

    people: int
    recruit_from: str
    start: str
    fully_productive: str


class HireDecision(Record):
    hires: int
    classes: list[HiredClass]
    cost: float
    """Wages, hiring and overtime. Without `monthly_cost` it is in months of pay."""
    lower_bound: float
    """No plan costs less. It equals the cost unless a note says otherwise."""
    chance_short: float = OPTIONAL
    """In the month that is likeliest to fall short."""


class HireEvidence(Record):
    reading: list[str]
    assumptions: list[str]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class HireResult(TableResult):
    """`hire` returns this. `rows` has each month's need, people and costs."""

    command: ClassVar = "hire"

    decision: HireDecision
    evidence: HireEvidence
