"""`forecast` returns these."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from dimension.commands.results.base import TableResult
from dimension.commands.results.records import OPTIONAL, Named, Record
from dimension.commands.results.replay import Replayed, ReplayedDay
from dimension.models.base import Model
from dimension.sources import as_arguments

if TYPE_CHECKING:
    from dimension.estimation.forecasting.forecast import Forecast
    from dimension.estimation.forecasting.today import Today


class ForecastDecision(Record):
    """These days are forecast, with their calls. A history of erlangs has no `calls`."""

    days: int
    first_day: str | None
    last_day: str | None
    closed: list[str]
    """The days that would have been open."""
    queues: int
    calls: float = OPTIONAL


class ForecastMeasures(Record):
    """The errors are means over the calls. The rest says how the last weeks were forecast from those before them."""

    forecast_error: float
    interval_error: float
    tested_days: int
    wape: float | None
    """The absolute errors of the intervals, over their calls."""
    day_wape: float | None


class SimpleForecast(Record):
    label: str
    wape: float | None


class SetAside(Record):
    """These past days were not taken as they stood."""

    queue: str | None
    reason: str
    days: list[str]


class FlatMargin(Replayed):
    """These plans are for the eight-week mean, with `margin` more servers in every interval."""

    margin: float


class BacktestEvidence(Replayed):
    """Each past week was planned from the weeks before it and replayed against the calls that came."""

    weeks: int
    first_day: str
    assurance: float | None
    days_promised: float | None
    wape: float
    eight_week_wape: float
    no_margin: FlatMargin
    flat_margin: FlatMargin | None
    """The least margin that meets as many days; None if even doubling does not."""
    by_day: list[ReplayedDay]


class SoFar(Record):
    """Today's calls so far moved the rest of the day by `factor`. A history of erlangs has their means instead."""

    calls_seen: float = OPTIONAL
    calls_forecast: float = OPTIONAL
    """For the same intervals, from the days before."""
    erlangs_seen: float = OPTIONAL
    erlangs_forecast: float = OPTIONAL
    factor: float
    forecast_error: float
    """Of the rest of the day. For several queues it is the mean over their calls."""
    forecast_error_before: float
    """The same error without today's calls."""


class QueueSoFar(SoFar):
    queue: str


class TodayEvidence(SoFar):
    day: str
    time: str
    """The start of the first interval that has not ended."""
    queues: list[QueueSoFar] = OPTIONAL


class ForecastPart(Record):
    """This part moved the forecast by `calls`. The first part is where the forecast starts, and all add up to it."""

    name: str
    """recent_level, long_run_level, growth, season, holidays, year_end, events, closed_days, today or own_totals."""
    calls: float = OPTIONAL
    share: float
    """Of the first part."""


class DayEffect(Record):
    """This worked holiday or event changes the calls of its days by the share `change`."""

    kind: str
    """holiday or event."""
    name: str
    first_day: str
    last_day: str
    queue: str | None
    change: float
    given: bool
    """Whether the planner gave the effect. If not, it was learned."""
    times_seen: int


class ForecastEvidence(Record):
    reading: list[str]
    set_aside: list[SetAside]
    parts: list[ForecastPart] = OPTIONAL
    effects: list[DayEffect] = OPTIONAL
    yearly_growth: float = OPTIONAL
    """As given, or as the history shows it."""
    backtest: BacktestEvidence = OPTIONAL
    today: TodayEvidence = OPTIONAL


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ForecastResult(TableResult):
    """`forecast` returns this. `rows` has the calls in each open interval and their errors, as `plan` reads them."""

    command: ClassVar = "forecast"

    decision: ForecastDecision
    measures: ForecastMeasures
    baselines: Named[SimpleForecast]
    evidence: ForecastEvidence

    made: "Forecast"
    is_own: bool
    so_far: "Today | None" = None
    history_files: tuple[str, ...] = ()
    planned_model: Model | None = None
    """The system that a back-test planned for."""

    def rerun_command(self) -> str:
        return f"dimension forecast {as_arguments(self.history_files) or 'HISTORY'} --scenario scenario.toml"
