"""Fit everything that a call log or an interval report shows, and write it as a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from dimension.errors import InputError
from dimension.estimation.achieved import achieved
from dimension.estimation.bursts import Bursts, fit_bursts
from dimension.estimation.demand import Demand, busiest_hour, fit_demand, total_margin
from dimension.estimation.durations import MIN_ANSWERED, HandleTime, Patience, fit_handle_time, fit_patience
from dimension.estimation.estimate import ParameterEstimate, block_sums, jackknife
from dimension.estimation.redials import Repeats, Returns, fit_returns
from dimension.estimation.staffing import fit_pause
from dimension.models.units import HOUR
from dimension.readers.logs.calls import BLOCKED, CallLog

if TYPE_CHECKING:
    from dimension.estimation.calibration import Calibration
    from dimension.estimation.observed import Observed

Estimates = Mapping[str, ParameterEstimate | None]
_SHARES = ("redial", "reconnect", "availability")
_USUAL_WAIT = 20.0
_WIDEST_AVAILABILITY = 0.2
"""Limits that lie further apart than this tell a planner nothing."""


@dataclass(frozen=True)
class LogFit:
    """Each fitted part has curves that show it against the data. A part is None where the log cannot tell."""

    log: CallLog
    interval: float
    handle_time: HandleTime
    patience: Patience | None
    returns: Returns
    demand: Demand
    bursts: Bursts | None
    pause: ParameterEstimate | None
    calibration: "Calibration | None" = None

    @property
    def redials(self) -> Repeats | None:
        return self.returns.redials

    @property
    def peak_hour(self) -> int | None:
        return self.demand.peak_hour

    def estimates(self) -> Estimates:
        redials, reconnects, bursts = self.redials, self.returns.reconnects, self.bursts
        first, again = self.returns.by_failure or (None, None)
        return {
            "calls_per_interval": self.demand.offered,
            "arrival_rate": self.demand.rate,
            "peak_arrival_rate": self.demand.peak_rate,
            "handle_time": self.handle_time.mean,
            "handle_time_cv": self.handle_time.variation,
            "patience": self.patience.mean if self.patience else None,
            "availability": self.calibration.availability if self.calibration else None,
            "agent_pause": self.pause,
            "redial": redials.chance if redials else None,
            "redial_first": first,
            "redial_again": again,
            "redial_time": redials.delay if redials else None,
            "reconnect": reconnects.chance if reconnects else None,
            "reconnect_time": reconnects.delay if reconnects else None,
            "burstiness": bursts.size if bursts and bursts.mmpp else None,
            "burst_time": bursts.mmpp.memory if bursts and bursts.mmpp else None,
        }

    def fields(self) -> Estimates:
        """Return the estimates that make the scenario. The model has one pause, for redials and reconnects."""
        found = self.estimates()
        return _common_fields(found) | {
            "redial": found["redial_time"] and found["redial"],
            "redial_time": found["redial_time"] or found["reconnect_time"],
            "reconnect": found["reconnect_time"] and found["reconnect"],
        }


@dataclass(frozen=True)
class ReportFit:
    observed: "Observed"
    calibration: "Calibration"
    demand: Estimates
    peak_hour: int | None

    def estimates(self) -> Estimates:
        return {
            **self.demand,
            "patience": self.calibration.patience,
            "availability": self.calibration.availability,
        }

    def fields(self) -> Estimates:
        return _common_fields(self.estimates())


def _common_fields(found: Estimates) -> dict[str, ParameterEstimate | None]:
    same = {name: found[name] for name in ("handle_time", "patience", "availability")}
    return {"arrival_rate": found["peak_arrival_rate"], **same}


def fit_log(log: CallLog, interval: float, redial_window: float | None) -> LogFit:
    """`interval` is the length of the demand table's rows, in seconds."""
    calls = log.calls
    if (answered := calls.timed.sum()) < MIN_ANSWERED:
        remedy = f"give a log with at least {MIN_ANSWERED}, one call a row"
        raise InputError(
            f"{log.source} has {answered} answered calls with a handle time: {remedy}.", field="log"
        )
    if calls.arrival[-1] - calls.arrival[0] < 1:
        raise InputError(
            f"the calls in {log.source} all arrive at once: check --time-column.", field="time_column"
        )
    returns = fit_returns(calls, redial_window)
    demand, bursts = fit_demand(calls, interval, returns), fit_bursts(calls, returns)
    durations = fit_handle_time(calls), fit_patience(calls)
    return LogFit(log, interval, *durations, returns, demand, bursts, fit_pause(calls))


def with_availability(found: LogFit, answer_within: float | None) -> LogFit:
    """Calibrate on the log's own half hours. Raise InputError if they cannot tell."""
    calls = found.log.calls.where(found.log.calls.outcome != BLOCKED)
    wait = _USUAL_WAIT if answer_within is None else answer_within
    if (rows := achieved(calls, HOUR / 2, wait))["agents"].isna().all():
        raise InputError("most answered calls name no agent.")
    from dimension.estimation.calibration import calibrate  # numba is slow to import
    from dimension.estimation.observed import Observed

    patience = f"{found.patience.mean.value}s" if found.patience else "unlimited"
    rows = rows if found.patience else rows.drop(columns="abandoned")
    calibration = calibrate(
        Observed(rows=rows, interval=HOUR / 2, source=found.log.source),
        {"patience": patience, "answer_within": f"{wait}s"},
        effort=0.25,  # With the patience known, more moves the answer by under a tenth of a point.
    )
    if calibration.availability.high - calibration.availability.low > _WIDEST_AVAILABILITY:
        raise InputError(f"{found.log.source} has too few busy hours: give a few weeks.")
    return replace(found, calibration=calibration)


def fit_report(observed: "Observed", known: Mapping[str, object]) -> ReportFit:
    """`known` has the fields of `call-center` that were given."""
    from dimension.estimation.calibration import calibrate

    calibration, length = calibrate(observed, known), observed.interval
    if (
        (patience := calibration.patience)
        and "patience" not in known
        and patience.high < 1.001 * patience.low
    ):
        raise InputError(
            f"the rows of {observed.source} are too alike to show callers' patience: give --patience, such as 3min.",
            field="patience",
        )
    rows = calibration.rows.dropna(subset="calls")
    work = rows.assign(work=rows["calls"] * rows["handle_time"]).groupby("start")[["calls", "work"]].sum()
    starts, calls = work.index.to_numpy("datetime64[s]").astype(float), work["calls"].to_numpy(float)
    margin = total_margin(starts, calls)
    offered = ParameterEstimate(calls.sum(), max(calls.sum() - margin, 0), calls.sum() + margin)
    hours, places, sizes = np.unique(starts // HOUR, return_inverse=True, return_counts=True)
    peak = busiest_hour(hours.astype(np.int64) % 24, np.bincount(places, calls) * HOUR / (sizes * length))
    sums = block_sums(calls[calls > 0], work["work"].to_numpy(float)[calls > 0])
    time, margin = (
        round(float(own), 6) for own in jackknife(sums, lambda total: total[1] / max(total[0], 1e-9))
    )
    rate = offered.scaled(1 / len(calls) / length)
    demand = {
        "calls_per_interval": offered.scaled(1 / len(calls)),
        "arrival_rate": rate,
        "peak_arrival_rate": peak[0] if peak else rate,
        "handle_time": ParameterEstimate(time, max(time - margin, 0), time + margin),
    }
    return ReportFit(observed, calibration, demand, peak[1] if peak else None)


def short(value: float) -> str:
    return np.format_float_positional(value + 0.0, precision=4, fractional=False, trim="-")


def hourly(rate: float) -> str:
    return f"{short(rate * 3600)}/h"


def _written(name: str, value: float) -> str:
    if name == "arrival_rate":
        return hourly(value)
    return f"{short(100 * value)}%" if name in _SHARES else f"{short(value)}s"


def as_scenario(fields: Estimates) -> dict[str, str]:
    """Return a scenario for the busiest hour of the average day. What the data cannot tell is left out."""
    return {"model": "call-center"} | {name: _written(name, own.value) for name, own in fields.items() if own}


def as_limits(fields: Estimates) -> dict[str, list[str]]:
    """Return the scenario's table of 95% limits."""
    return {
        name: [_written(name, own.low), _written(name, own.high)]
        for name, own in fields.items()
        if own and own.low < own.high
    }


def finer_habits(returns: Returns) -> dict[str, str]:
    """Return the fields that describe the redials more closely, and may have no exact solver."""
    found = {}
    if returns.by_failure:
        found["redial"], found["redial_again"] = (_written("redial", own.value) for own in returns.by_failure)
    if returns.redials and len(phases := returns.redials.phases) == 2:
        quick, rates = round(phases[0][0], 3), ", ".join(hourly(1 / mean) for _, mean in phases)
        found["retrial"] = f"hyperexponential(probabilities=[{quick:g}, {1 - quick:.3g}], rates=[{rates}])"
    return found


def as_mmpp(found: LogFit) -> dict[str, object] | None:
    """Return the fields of the mmpp model for the busiest hour of the fitted pattern."""
    if not (found.bursts and (mmpp := found.bursts.mmpp)):
        return None
    up, down = map(hourly, mmpp.leaving)
    return {
        "rates": [hourly(level * mmpp.rate) for level in mmpp.levels],
        "generator": [[f"-{up}", up], [down, f"-{down}"]],
    }
