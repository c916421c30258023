"""These records describe a plan under forecast error, and its replay against the calls that came."""

from dimension.commands.results.parts import Measures
from dimension.commands.results.records import OPTIONAL, Record


class PlanCost(Record):
    """Another level of assurance would take about this: hours for agents, and a count for channels."""

    assurance: float
    server_hours: float = OPTIONAL
    servers: int = OPTIONAL


class PlanAssurance(Record):
    """The errors are means over the calls. Without an assurance, the plan meets its targets on average."""

    forecast_error: float
    interval_error: float
    assurance: float = OPTIONAL
    demand_factor: float = OPTIONAL
    chance: float = OPTIONAL
    """That a day meets its targets, by simulation; the mean over the days."""
    costs: list[PlanCost] = OPTIONAL
    as_forecast: Measures = OPTIONAL
    """What the plan's people give when the calls come as forecast. The result's own measures are for a rush."""


class ReplayedDay(Record):
    day: str
    queue: str | None
    forecast_calls: float
    calls: float
    server_hours: float
    measures: Measures
    """The medians of the day's simulated runs."""
    chance: float
    """The share of the day's simulated runs that met the targets."""
    met: bool


class Replayed(Record):
    """A day is met if most of its runs meet the targets. `expected_days_met` sums the days' chances."""

    days: int
    days_met: int
    expected_days_met: float
    server_hours: float
    measures: Measures


class PlanReplay(Replayed):
    intervals: int
    intervals_met: int
    calls_outside: float
    by_day: list[ReplayedDay]
    reading: list[str]
