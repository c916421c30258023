"""Fit everything that a call log shows, and write it as a scenario."""

from dataclasses import dataclass

import numpy as np

from dimension.errors import InputError
from dimension.estimation.bursts import Bursts, fit_bursts
from dimension.estimation.demand import Demand, fit_demand
from dimension.estimation.durations import MIN_ANSWERED, HandleTime, Patience, fit_handle_time, fit_patience
from dimension.estimation.estimate import ParameterEstimate
from dimension.estimation.redials import Redials, fit_redials
from dimension.readers.logs.calls import CallLog


@dataclass(frozen=True)
class LogFit:
    """Each fitted part has curves that show it against the data. A part is None where the log cannot tell."""

    log: CallLog
    interval: float
    handle_time: HandleTime
    patience: Patience | None
    redials: Redials | None
    demand: Demand
    bursts: Bursts | None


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
    redials = fit_redials(calls, redial_window)
    demand, bursts = fit_demand(calls, interval, redials), fit_bursts(calls, redials)
    return LogFit(log, interval, fit_handle_time(calls), fit_patience(calls), redials, demand, bursts)


def estimates(found: LogFit) -> dict[str, ParameterEstimate | None]:
    redials, bursts = found.redials, found.bursts
    return {
        "calls_per_interval": found.demand.offered,
        "arrival_rate": found.demand.rate,
        "peak_arrival_rate": found.demand.peak_rate,
        "handle_time": found.handle_time.mean,
        "handle_time_cv": found.handle_time.variation,
        "patience": found.patience.mean if found.patience else None,
        "redial": redials.chance if redials else None,
        "redial_time": redials.delay if redials else None,
        "burstiness": bursts.size if bursts and bursts.mmpp else None,
        "burst_time": bursts.mmpp.memory if bursts and bursts.mmpp else None,
    }


def short(value: float) -> str:
    return np.format_float_positional(value + 0.0, precision=4, fractional=False, trim="-")


def hourly(rate: float) -> str:
    return f"{short(rate * 3600)}/h"


def as_scenario(found: LogFit) -> dict[str, str]:
    """Return a scenario for the busiest hour of the average day. What the log cannot tell is left out."""
    scenario = {
        "model": "call-center",
        "arrival_rate": hourly(found.demand.peak_rate.value),
        "handle_time": f"{short(found.handle_time.mean.value)}s",
    }
    if found.patience:
        scenario["patience"] = f"{short(found.patience.mean.value)}s"
    if found.redials and found.redials.delay:
        scenario["redial"] = f"{short(100 * found.redials.chance.value)}%"
        scenario["redial_time"] = f"{short(found.redials.delay.value)}s"
    return scenario


def as_mmpp(found: LogFit) -> dict[str, object] | None:
    """Return the fields of the mmpp model for the busiest hour of the fitted pattern."""
    if not (found.bursts and (mmpp := found.bursts.mmpp)):
        return None
    up, down = map(hourly, mmpp.leaving)
    return {
        "rates": [hourly(level * mmpp.rate) for level in mmpp.levels],
        "generator": [[f"-{up}", up], [down, f"-{down}"]],
    }
