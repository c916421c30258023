"""From a call log to the demand, handle time, patience and redial habits behind it."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from dimension.errors import InputError, brief
from dimension.search.answer import Answer
from dimension.traffic.bursts import Bursts, fit_bursts
from dimension.traffic.calls import ABANDONED, ANSWERED, BLOCKED, DIVERTED, Calls, Log
from dimension.traffic.column import rows_in_words
from dimension.traffic.demand import Demand, fit_demand
from dimension.traffic.durations import (
    MIN_ANSWERED,
    MIN_HANG_UPS,
    HandleTime,
    Patience,
    fit_handle_time,
    fit_patience,
)
from dimension.traffic.estimate import Estimate
from dimension.traffic.log import read_log
from dimension.traffic.options import FIT_OPTIONS, Options, as_text
from dimension.traffic.redials import MIN_FAILURES, Redials, fit_redials
from dimension.traffic.stamps import DAY
from dimension.traffic.table import Source
from dimension.traffic.timeline import read_length

if TYPE_CHECKING:
    from dimension.search.backtest import Backtest

__all__ = ["FIT_OPTIONS", "Fit", "fit"]

_POOR_FIT = 0.1
"""The gap between a curve and its fit past which the reader is told."""
_FEW_IDS = 0.9
_CHANCE_COPIES = 0.02
_OUTLIER_SHARE, _OUTLIER_TIMES = 0.03, 50
"""One value is suspect above this share of the total, and this many times the mean of the rest."""


@dataclass(frozen=True)
class Fit:
    log: Log
    interval: float
    handle_time: HandleTime
    patience: Patience | None
    redials: Redials | None
    demand: Demand
    bursts: Bursts | None


def fit(source: Source, options: Options | None = None) -> Answer:
    given = dict(options or {})
    later = given.pop("backtest", None)
    texts = as_text(given, FIT_OPTIONS)
    interval, window = _interval(texts), _window(texts)
    found = _fitted(read_log(source, texts), interval, window)
    tested, second = _backtest(found, later, texts) if later is not None else (None, None)
    log, estimates = found.log, _estimates(found)
    files = {"log": log, "backtest": second}
    paths = {key: read.path for key, read in files.items() if read and read.path}
    return Answer(
        command="fit",
        inputs={"fit": {**{key: os.fspath(path) for key, path in paths.items()}, **texts}},
        decision={"scenario": _scenario(found), "mmpp": _mmpp(found), "peak_hour": found.demand.peak_hour},
        measures={**_counts(found), **{name: float(e.value) if e else None for name, e in estimates.items()}},
        intervals={name: (float(e.low), float(e.high)) for name, e in estimates.items() if e},
        baselines={"erlang_a": tested.summary["erlang_a"]} if tested else {},
        method={"name": "maximum likelihood and moments, with jackknife intervals", "confidence": 0.95},
        warnings=(*log.warnings, *_cannot_tell(found)),
        evidence={
            "reading": list(log.notes),
            "left_out": _left_out(log),
            **({"backtest": {**tested.summary, "left_out": _left_out(second)}} if tested and second else {}),
        },
        rows=found.demand.table,
        for_report={"fit": found, "backtest": tested},
        sources=tuple(paths.values()),
    )


def _interval(options: Mapping[str, str]) -> float:
    seconds = read_length(options.get("interval", "30min"), "--interval")
    if seconds % 60 or DAY % seconds:
        raise InputError(f"--interval is {brief(options['interval'])}: give whole minutes that divide a day.")
    return seconds


def _window(options: Mapping[str, str]) -> float | None:
    if "redial_window" not in options:
        return None
    seconds = read_length(options["redial_window"], "--redial-window")
    if seconds < 60:
        raise InputError(f"--redial-window is {brief(options['redial_window'])}: give a minute or more.")
    return seconds


def _fitted(log: Log, interval: float, window: float | None) -> Fit:
    calls = log.calls
    if calls.timed.sum() < MIN_ANSWERED:
        raise InputError(
            f"{log.source} has {calls.timed.sum()} answered calls with a handle time: "
            f"give a log with at least {MIN_ANSWERED}, one call a row."
        )
    if calls.arrival[-1] - calls.arrival[0] < 1:
        raise InputError(f"the calls in {log.source} all arrive at once: check --time-column.")
    redials = fit_redials(calls, window)
    demand, bursts = fit_demand(calls, interval, redials), fit_bursts(calls, redials)
    return Fit(log, interval, fit_handle_time(calls), fit_patience(calls), redials, demand, bursts)


def _backtest(found: Fit, source: Any, options: Mapping[str, str]) -> tuple["Backtest", Log]:
    from dimension.search.backtest import backtest

    if found.patience is None:
        raise InputError(f"{found.log.source} does not show callers' patience: leave out --backtest.")
    later = read_log(source, options)
    return backtest(found.log, later, found.patience.mean.value), later


def _counts(found: Fit) -> dict[str, Any]:
    calls = found.log.calls
    outcomes = {
        "answered_calls": ANSWERED,
        "abandoned_calls": ABANDONED,
        "blocked_calls": BLOCKED,
        "diverted_calls": DIVERTED,
    }
    counts = {name: int((calls.outcome == outcome).sum()) for name, outcome in outcomes.items()}
    return {
        "rows": found.log.rows,
        "calls": len(calls),
        **counts,
        "abandoned": counts["abandoned_calls"] / len(calls),
        "identified": float((calls.caller >= 0).mean()),
        "redial_share": float(found.demand.redial_share) if found.redials else None,
    }


def _estimates(found: Fit) -> dict[str, Estimate | None]:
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


def _short(value: float) -> str:
    return np.format_float_positional(value + 0.0, precision=4, fractional=False, trim="-")


def _hourly(rate: float) -> str:
    return f"{_short(rate * 3600)}/h"


def _scenario(found: Fit) -> dict[str, Any]:
    """The busiest hour of the average day. What the log cannot tell is left out."""
    scenario = {
        "model": "call-center",
        "arrival_rate": _hourly(found.demand.peak_rate.value),
        "handle_time": f"{_short(found.handle_time.mean.value)}s",
    }
    if found.patience:
        scenario["patience"] = f"{_short(found.patience.mean.value)}s"
    if found.redials and found.redials.delay:
        scenario["redial"] = f"{_short(100 * found.redials.chance.value)}%"
        scenario["redial_time"] = f"{_short(found.redials.delay.value)}s"
    return scenario


def _mmpp(found: Fit) -> dict[str, Any] | None:
    """The fields of the mmpp model for the same hour."""
    if not (found.bursts and (mmpp := found.bursts.mmpp)):
        return None
    up, down = map(_hourly, mmpp.leaving)
    return {
        "rates": [_hourly(level * found.demand.peak_rate.value) for level in mmpp.levels],
        "generator": [[f"-{up}", up], [down, f"-{down}"]],
    }


def _left_out(log: Log) -> list[dict[str, Any]]:
    return [
        {"reason": reason, "rows": len(rows), "first_rows": rows[:5].tolist()}
        for reason, rows in log.left_out.items()
    ]


def _cannot_tell(found: Fit) -> Iterator[str]:
    calls, patience = found.log.calls, found.patience
    if untimed := int((calls.outcome == ANSWERED).sum() - calls.timed.sum()):
        yield (
            f"Answered calls with no handle time ({untimed:,}) count as demand, but not in the mean handle "
            "time."
        )
    if (kinds := len(np.unique(calls.kind))) > 1:
        yield f"{kinds:,} queues or call types are fitted as one; --queue fits one alone."
    if not 5 <= found.handle_time.mean.value <= 7200:
        yield f"The mean handle time reads as {found.handle_time.mean.value:,.4g} s: check its unit."
    if patience is None:
        yield (
            f"The log cannot tell callers' patience, which takes {MIN_HANG_UPS} hang-ups and the waits of "
            "all calls (see --wait-column). In the scenario nobody hangs up."
        )
    elif patience.still_waiting.distance > _POOR_FIT and (calls.outcome == ABANDONED).sum() > 200:
        yield (
            "Patience is far from exponential here, so its mean holds only for waits like those in this log."
        )
    if (calls.outcome == BLOCKED).any():
        yield (
            "Some calls met a busy signal, but the log cannot tell the size of the queue: add waiting_places."
        )
    if diverted := int((calls.outcome == DIVERTED).sum()):
        yield (
            f"{diverted:,} calls left the queue by a timeout, voicemail or overflow. They count as demand, but the "
            "scenario has no such exit: to count them as hang-ups, name them in --abandoned-values."
        )
    if patience is None and found.redials and found.redials.delay:
        yield "Redials are taken out of the demand, but come back only if you add --patience or --waiting-places."
    if found.bursts and found.bursts.mmpp:
        yield (
            "Demand comes in bursts, which the scenario leaves out, so sizing from it will under-staff. A plan of "
            "the demand table at a shorter --interval follows them; the report gives them as an mmpp model."
        )
    yield from _suspect_rows(calls)
    yield from _about_redials(found)


def _suspect_rows(calls: Calls) -> Iterator[str]:
    timed = calls.where(calls.timed)
    # Calls are in order of arrival, so sorting ties by their other values puts copies side by side.
    parts = (timed.caller, timed.agent, np.nan_to_num(timed.wait), timed.handle_time, timed.arrival)
    order = np.lexsort(parts)
    copies = timed.row[order][1:][np.logical_and.reduce([np.diff(part[order]) == 0 for part in parts])]
    if len(copies) > _CHANCE_COPIES * len(timed):
        yield (
            f"{len(copies):,} answered calls repeat another exactly ({rows_in_words(np.sort(copies))}), and each "
            "is counted: remove them if the log holds copies."
        )
    for name, values in (("handle time", calls.handle_time * calls.timed), ("wait", calls.wait)):
        values = np.nan_to_num(values)
        longest, total = values.max(), values.sum()
        if longest > max(
            _OUTLIER_SHARE * total, _OUTLIER_TIMES * (total - longest) / max(np.count_nonzero(values), 1)
        ):
            yield (
                f"The {name} in row {calls.row[values.argmax()]} is {longest / total:.0%} of all such time in the "
                "log, and sways the fit: remove that row if it is an error."
            )


def _about_redials(found: Fit) -> Iterator[str]:
    redials, identified = found.redials, float((found.log.calls.caller >= 0).mean())
    if redials is None:
        yield (
            f"The log cannot tell how many callers redial, which takes {MIN_FAILURES} failed and as many "
            "served calls with a caller id (see --caller-column). The demand still includes any redials, "
            "so do not add --redial to it."
        )
        return
    if identified < _FEW_IDS:
        yield (
            f"Only {identified:.0%} of calls carry a caller id. The others are assumed to redial alike, "
            "which the log cannot confirm."
        )
    if redials.visible < 1:
        yield (
            f"Calls answered at once carry an id less often, which hides about {1 - redials.visible:.0%} of "
            "redials. The chance of a redial is corrected for that."
        )
    if redials.delay and not redials.fits_well:
        yield (
            "Redial delays are not exponential here, so their fitted chance and mean vary with "
            "--redial-window."
        )
    if redials.slow:
        yield "Many redials may come after the window, so their chance is uncertain: raise --redial-window."
