"""Find how one queue's calls have been served so far today, and who is about to redial."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np
import pandas as pd
from scipy.special import exprel

from dimension.errors import LimitError, brief
from dimension.markov.compiled import Floats
from dimension.models.call_center import CallCenter
from dimension.models.service_levels import SUFFIXES
from dimension.models.units import DAY
from dimension.objectives.targets import Target
from dimension.planning.days.replay import MAX_CALLS_A_DAY
from dimension.planning.today.duty import Duty
from dimension.planning.today.history import ServiceRecord
from dimension.planning.today.rest import parts_of
from dimension.planning.today.tables import TodayFrame, refuse
from dimension.readers.clock import on_clock
from dimension.simulation.systems import pool_statistics
from dimension.simulation.timed import timetable_of

_RUNS, _LOG_STEP = 100, 300.0
_NEARLY_ALL = 0.98
"""A figure that is recorded for this share of the calls stands for all of them."""
_LONG_SILENCE = 900.0
_FAR_APART, _DEVIATIONS = 0.03, 2.5
"""A simulated share is far from the recorded one if they differ by this much, and by so many standard deviations."""


@dataclass
class ServedSoFar:
    parts: Floats
    """The top and the bottom of each target's measure, shaped (2, mornings, targets)."""
    calls: float = 0.0
    source: str = "none"
    redialing: float = 0.0
    warnings: list[str] = field(default_factory=list)


def _earlier(rows: pd.DataFrame, now: float, whose: str) -> tuple[pd.DataFrame, list[str]]:
    """Return today's rows before now, and what the planner should know of them."""
    if "start" not in rows:
        return rows, [f"--so-far has no times, so all of its rows{whose} are taken as today's."] * (
            len(rows) > 1
        )
    rows = rows[(rows["start"] >= 0) & (rows["start"] < DAY) & rows["calls"].notna()].fillna({"length": 0})
    earlier, warnings = rows[rows["start"] < now], []
    if earlier.empty:
        return earlier, [f"--so-far has no calls{whose} today before {on_clock(now)}."]
    end = float((earlier["start"] + earlier["length"]).max())
    if end > now + 1:
        warnings.append(
            f"The last row{whose} of --so-far runs to {on_clock(end)}; all its calls count as before {on_clock(now)}."
        )
    if now - end >= _LONG_SILENCE:
        warnings.append(
            f"--so-far has nothing{whose} from {on_clock(end // 60 * 60)} to {on_clock(now)}: "
            "any calls then are left out."
        )
    if later := rows["calls"][rows["start"] >= now].sum():
        warnings.append(
            f"The {later:,.0f} calls{whose} in --so-far from {on_clock(now)} on give way to the forecast."
        )
    return earlier, warnings


def _recorded(rows: pd.DataFrame, model: CallCenter, target: Target) -> tuple[float, float] | None:
    """Return the top and the bottom of a target's measure, if the rows tell them."""
    sums: dict[str, Floats] = defaultdict(lambda: np.full(len(rows), np.nan))
    sums |= {f"short{suffix}": np.zeros(len(rows)) for suffix in SUFFIXES}
    sums |= {str(name): rows[name].to_numpy(float) for name in rows}
    statistic = pool_statistics(model)[target.measure]
    assert statistic.bottom is not None
    bottom, stated = statistic.bottom(sums), sums[f"stated_{target.measure}"]
    bottom = np.where(np.isnan(bottom), sums["calls"], bottom)
    with np.errstate(all="ignore"):
        # A count of the calls answered in time does not tell the short hang-ups that some formulas need.
        lacks_short = model.counts_short() and "short" not in rows and target.measure != "asa"
        values = stated if lacks_short else np.where(np.isnan(stated), statistic.formula(sums), stated)
    known = np.isfinite(values) & (bottom > 0)
    if bottom[known].sum() < _NEARLY_ALL * bottom.sum():
        return None
    mean = np.average(values[known], weights=bottom[known]) if known.any() else 0.0
    return float(mean * bottom.sum()), float(bottom.sum())


def _by_interval(rows: pd.DataFrame, now: float) -> pd.DataFrame:
    """Add up the rows that share a start, or a log's calls by short steps."""
    if not rows["length"].any():
        rows = rows.assign(
            start=now - np.ceil((now - rows["start"]) / _LOG_STEP) * _LOG_STEP, length=_LOG_STEP
        )
    timed = rows["calls"].where(rows["handle_time"] > 0)
    groups = rows.assign(timed=timed, work=timed * rows["handle_time"]).groupby("start")
    sums = groups[["calls", "abandoned", "blocked", "timed", "work"]].sum()
    return sums.assign(length=groups["length"].max(), handle_time=sums["work"] / sums["timed"]).reset_index()


def _redialing(model: CallCenter, failed: Floats, ends: Floats, lengths: Floats) -> float:
    """Return how many of the callers who failed evenly over these spans, which end so long ago, have yet to redial."""
    if not (model.chance_first() and model.redial_time):
        return 0.0
    left = np.exp(-np.maximum(ends, 0) / model.redial_time) * exprel(-lengths / model.redial_time)
    return float(model.chance_first() * (failed @ left))


def _uncovered(rows: pd.DataFrame, duty: Duty) -> str | None:
    """Return the first time at which there were calls, but no staffing is given."""
    slots = duty.slots(rows["start"].to_numpy(), rows["length"].to_numpy())
    return next((on_clock(start) for k, start in slots.unknown if rows["calls"][k] > 0), None)


def _doubts(simulated: Floats, recorded: Floats, targets: Sequence[Target], whose: str) -> Iterator[str]:
    """A model that cannot repeat the morning will miss the afternoon in the same direction."""
    for k, target in enumerate(targets):
        if target.measure in ("service_level", "abandoned") and recorded[1, k] and simulated[1, :, k].all():
            values, seen = simulated[0, :, k] / simulated[1, :, k], recorded[0, k] / recorded[1, k]
            if abs(gap := values.mean() - seen) > max(_FAR_APART, _DEVIATIONS * values.std()):
                cause = (
                    "hopeful: count only the agents who take calls"
                    if (gap > 0) == target.is_floor
                    else "gloomy"
                )
                yield (
                    f"With the morning's calls and agents{whose} the model gives {values.mean():.0%} for "
                    f"{target.measure.replace('_', ' ')}, but --so-far shows {seen:.0%}. The projection may be too "
                    f"{cause}. Check the handle time and the patience too."
                )
                return


def _simulated(
    rows: pd.DataFrame, duty: Duty, model: CallCenter, targets: Sequence[Target], now: float, seed: int
) -> tuple[Floats, float]:
    """Return the parts of many mornings with these calls, and the mean number about to redial."""
    if rows["calls"].sum() > MAX_CALLS_A_DAY:
        raise LimitError("--so-far has millions of calls today: check its column of calls.", field="so_far")
    slots = duty.slots(rows["start"].to_numpy(), rows["length"].to_numpy())
    fresh = rows["calls"] - model.retries() * model.redial * (rows["abandoned"] + rows["blocked"])
    fresh = fresh.clip(lower=rows["calls"].clip(upper=1))
    models = [
        model.at({"arrival_rate": calls / length, "handle_time": time if time > 0 else model.handle_time})
        if calls > 0
        else None
        for calls, length, time in zip(fresh, rows["length"], rows["handle_time"], strict=True)
    ]
    by_slot = [models[k] if is_open else None for k, is_open in zip(slots.owners, slots.is_open, strict=True)]
    timetable = timetable_of(by_slot, slots.lengths.tolist())
    sums = timetable.replicate(slots.staff, seed, _RUNS, counted=True, blocks=_RUNS)
    failed = (sums["abandoned"] + sums["blocked"]).mean(axis=0)[:-1]
    redialing = _redialing(model, failed, now - rows["start"][0] - slots.lengths.cumsum(), slots.lengths)
    return parts_of(timetable.statistics, targets, sums).sum(axis=2), redialing


def morning_of(
    history: ServiceRecord,
    today: TodayFrame,
    queue: str | None,
    now: float,
    duty: Duty,
    model: CallCenter,
    targets: Sequence[Target],
    seed: int,
) -> ServedSoFar:
    whose = f" of {brief(queue)}" if len(today.queues) > 1 else ""
    rows, warnings = _earlier(
        history.rows[today.of_queue(history.queues, len(history.rows), queue, "so_far")], now, whose
    )
    found = ServedSoFar(
        np.zeros((2, 1, len(targets))), float(rows["calls"].sum()), history.source, 0.0, warnings
    )
    if not found.calls:
        return found
    recorded = [_recorded(rows, model, target) for target in targets]
    missing = " and ".join(t.measure for t, own in zip(targets, recorded, strict=True) if own is None)
    table, is_typed = history.table, bool(np.isinf(duty.starts).any())
    is_timed = "start" in rows and not (table and table.length is None)
    if missing and not is_timed:
        refuse(
            "so_far",
            f"it lacks {missing}, which has a target: add it, as in calls=1240,asa=35s,abandoned=4%.",
        )
    if (
        is_timed
        and table
        and table.staff is not None
        and (is_typed or _uncovered(_by_interval(rows, now), duty))
    ):
        duty, is_typed = Duty.of(today, table, table.staff, queue, "so_far"), False
    if missing:
        if lacking := _uncovered(intervals := _by_interval(rows, now), duty):
            refuse(
                "so_far",
                f"it does not say how the calls were served, and nobody is on duty at {lacking} to simulate them: "
                "add a column of service levels, or the morning's agents to --on-duty, or type it as 1240,76%.",
            )
        found.parts, found.redialing = _simulated(intervals, duty, model, targets, now, seed)
        staff = f"{duty.agents[0]:g} agents throughout" if is_typed else "the people on duty"
        found.source = "simulated"
        warnings.append(
            f"--so-far does not record {missing.replace('_', ' ')}{whose}, so that is simulated from its calls and "
            f"{staff}. The real figure is better: add its column, or type it as 1240,76%."
        )
    elif is_timed and not is_typed and not _uncovered(intervals := _by_interval(rows, now), duty):
        simulated = _simulated(intervals, duty, model, targets, now, seed)[0]
        warnings += _doubts(
            simulated, np.transpose(cast(list[tuple[float, float]], recorded)), targets, whose
        )
    for k, own in enumerate(recorded):
        if own is not None:
            found.parts[:, :, k] = np.array(own)[:, None]
    if "start" in rows and (failed := (rows["abandoned"] + rows["blocked"]).to_numpy()).any():
        lengths = rows["length"].to_numpy()
        found.redialing = _redialing(model, failed, now - rows["start"].to_numpy() - lengths, lengths)
    return found
