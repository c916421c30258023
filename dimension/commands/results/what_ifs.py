"""These records set a plan's what-ifs beside the plan itself."""

from dimension.commands.results.parts import Measures
from dimension.commands.results.records import OPTIONAL, Named, Record
from dimension.commands.results.today import PlanToday


class Wages(Record):
    """The wages are `wage` times these paid hours: the roster's or the shifts', or else those scheduled."""

    wage: float
    hours: float


class CaseTotals(Record):
    """A case takes this. The hours and FTE are there for people, and `add` for an upgrade list."""

    peak_servers: int = OPTIONAL
    total_servers: int = OPTIONAL
    server_hours: float = OPTIONAL
    paid_hours: float = OPTIONAL
    short_hours: float = OPTIONAL
    """The need that a given roster leaves uncovered."""
    fte: float = OPTIONAL
    wages: float = OPTIONAL
    add: int = OPTIONAL
    cost: float = OPTIONAL
    """The cost of data cells' steps."""
    users_helped: float = OPTIONAL
    service_level: float = OPTIONAL
    extra_hours: float = OPTIONAL
    extra_wages: float = OPTIONAL


class CaseService(CaseTotals):
    """The measures are over all calls, when they come as forecast."""

    measures: Measures
    today: PlanToday = OPTIONAL
    """Today's projection under this case."""
    rows_overloaded: int
    """The rows whose queue grows without end. They count as serving nobody in time. For data cells, those that
    miss a target within a year, with the steps bought."""


class BaseStaff(CaseService):
    """The base plan's people work the case. Fewer of them take calls if the case has more shrinkage."""

    difference: CaseTotals


class WhatIf(CaseService):
    """The case is staffed anew to meet its targets. Each `difference` is from the base case."""

    name: str
    changes: Named[str]
    difference: CaseTotals
    base_staff: BaseStaff
