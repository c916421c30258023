"""`fit` returns these."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

from dimension.commands.results.base import TableResult
from dimension.commands.results.records import OPTIONAL, Named, Record
from dimension.estimation.fit import LogFit, ReportFit

if TYPE_CHECKING:
    from dimension.estimation.backtest import Backtest

T = TypeVar("T")


class FitDecision(Record):
    """This holds the busiest hour as a scenario, the hour at which it starts, and any bursts as mmpp fields."""

    scenario: Named[str]
    mmpp: Record | None
    peak_hour: int | None
    limits: Named[list[str]]
    """The 95% limits of the scenario's estimates, which a saved scenario has as its table [limits]."""
    finer: Named[str]
    """Fields that describe the redials more closely. The scenario leaves them out, to stay exact and fast."""


class Fitted(Record, Generic[T]):
    """Each estimate has a value here, in seconds, calls a second or shares."""

    calls_per_interval: T
    arrival_rate: T
    peak_arrival_rate: T
    handle_time: T
    handle_time_cv: T | None
    patience: T | None
    availability: T | None
    agent_pause: T | None
    """From the end of a call to its agent's next answer, while callers wait. It is part of the availability."""
    redial: T | None
    redial_first: T | None
    """The chance after a first failure, if that after a later one, `redial_again`, differs clearly."""
    redial_again: T | None
    redial_time: T | None
    reconnect: T | None
    reconnect_time: T | None
    burstiness: T | None
    burst_time: T | None


class FitMeasures(Fitted[float]):
    """These are the file's counts and shares, and the estimates. None is what the file cannot tell."""

    rows: int
    calls: int
    answered_calls: int | None
    abandoned_calls: int | None
    blocked_calls: int | None
    diverted_calls: int | None
    abandoned: float | None
    identified: float | None
    redial_share: float | None
    reconnect_share: float | None


class LeftOut(Record):
    reason: str
    rows: int
    first_rows: list[int]
    files: list[str] = OPTIONAL
    """The file of each of those rows, if the log is in several."""


class PredictionError(Record):
    """This is the error in an hourly figure, such as the share abandoned. A positive bias is too high."""

    mean_absolute_error: float
    bias: float


class BacktestSummary(PredictionError):
    hours: int
    abandoned: float
    erlang_a: PredictionError
    calibration: Named[float]
    left_out: list[LeftOut]


class FitEvidence(Record):
    reading: list[str]
    left_out: list[LeftOut]
    backtest: BacktestSummary = OPTIONAL
    errors: Named[PredictionError] = OPTIONAL
    """By outcome, of the days simulated with the fitted availability. Erlang C's is under the baselines."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FitResult(TableResult):
    """`fit` returns this. A log's table has each interval's fresh calls, as `plan` reads them, and its service.

    A report's table has each row's outcomes beside the model's.
    """

    command: ClassVar = "fit"

    decision: FitDecision
    measures: FitMeasures
    baselines: Named[PredictionError]
    evidence: FitEvidence
    intervals: Fitted[list[float]]

    fitted: LogFit | ReportFit
    backtest: "Backtest | None" = None

    def saved_scenario(self) -> Mapping[str, object]:
        tables = {"limits": self.decision.limits, "fit": self._choices("log", "backtest")}
        return {**self.decision.scenario, **{name: table for name, table in tables.items() if table}}

    def rerun_command(self) -> None:
        return None
