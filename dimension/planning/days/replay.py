"""The replay stage: a plan's staff against the calls that came, day by day, by simulation."""

import os
import zlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.estimation.forecasting.history import (
    CALL_IN_ERLANGS,
    NO_QUEUE,
    History,
    read_history,
    without_redials,
)
from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.models.units import DAY
from dimension.objectives.targets import Target
from dimension.parallel import map_in_order
from dimension.planning.days.calendar import days_of
from dimension.planning.days.day_runs import DayLayout, DayRuns
from dimension.planning.days.period import Day
from dimension.planning.days.verify import simulation_settings
from dimension.planning.options import PlanOptions
from dimension.planning.plan import Plan
from dimension.planning.staffing.day_target import pooled_targets
from dimension.readers.values.stamps import wall_seconds
from dimension.simulation.sampling import substream

_CALLS_A_DAY, _LEAST_RUNS, _MOST_RUNS = 300_000, 9, 99
_MANY_OUTSIDE = 0.01
_FILE_OPTIONS = ("encoding", "separator", "decimal", "date_order", "timezone", "duration_unit")


@dataclass(frozen=True)
class DayOutcome:
    summary: dict[str, object]
    chance: float
    """The share of the runs in which the targets held over the day."""
    hours: float
    calls: float
    measures: Mapping[str, float]
    by_row: Mapping[str, Floats]

    @property
    def met(self) -> bool:
        return self.chance >= 0.5


@dataclass(frozen=True)
class ReplayDay:
    """A planned day with the calls that came. The arrays go by `layout.planned`."""

    day: Day
    layout: DayLayout
    models: Sequence[Model | None]
    servers: Ints
    forecast: Floats
    interval_targets: tuple[Target, ...]
    seed: int

    def with_margin(self, margin: float) -> "ReplayDay":
        return replace(self, servers=np.round(self.servers * (1 + margin)).astype(np.int64))

    def run(self) -> DayOutcome:
        runs = DayRuns(self.layout, self.models, counted=True)
        calls, targets = float(runs.calls.sum()), self.day.targets
        count = int(np.clip(_CALLS_A_DAY / max(calls, 1.0), _LEAST_RUNS, _MOST_RUNS)) | 1
        sums = runs.sums(self.servers, np.ones((count, len(self.servers))), self.seed)
        chance = float(runs.holds(targets, sums, 1).mean())
        hours = float(self.servers @ self.layout.lengths[self.layout.rows >= 0]) / 3600
        names = [target.measure for target in targets]
        measures = {name: float(runs.measure(name, sums, None)) for name in names}
        middle = {name: float(pd.Series(runs.measure(name, sums, 1)).median()) for name in names}
        by_row = {
            "calls": sums["fresh"].mean(axis=0),
            **{name: runs.measure(name, sums, 0) for name in names},
        }
        by_row["holds"] = runs.holds(self.interval_targets or targets, sums, 0)
        summary: dict[str, object] = {
            "day": self.day.label,
            "queue": self.day.queue,
            "forecast_calls": float(self.forecast.sum()),
            "calls": calls,
        }
        summary |= {"server_hours": hours, "measures": middle, "chance": chance, "met": chance >= 0.5}
        return DayOutcome(summary, chance, hours, calls, measures, by_row)


def _came(plan: Plan, actuals: History) -> tuple[pd.DataFrame, float]:
    """By row of the plan, the `calls`, those `timed` and their `work`; then the calls in no row, within its days."""
    table = plan.workload.table
    if table.start is None or not table.has_dates:
        raise InputError("--replay needs a table with dates: add them to its times.", field="replay")
    starts = wall_seconds(table.start)
    queues = np.full(len(starts), NO_QUEUE) if table.queue is None else np.asarray(table.queue).astype(str)
    ours = pd.DataFrame(
        {"queue": queues, "from": starts, "to": starts + plan.lengths(), "row": range(len(starts))}
    )
    came = actuals.between(starts.min() // DAY, starts.max() // DAY + 1).rows
    if table.queue is None or (len(set(queues)) == 1 and set(came["queue"]) == {NO_QUEUE}):
        came = came.assign(queue=queues[0])
    came = came[came["queue"].isin(set(queues))].assign(work=came["timed"] * came["handle_time"])
    ours, came = (frame.astype({"queue": str}) for frame in (ours, came))
    joined = pd.merge_asof(
        came.sort_values("start"), ours.sort_values("from"), left_on="start", right_on="from", by="queue"
    )
    inside = joined["start"] < joined["to"]
    overrun = joined["start"] + joined["length"] - joined["to"]
    if (overrun[inside] > 1).mean() > 0.5:
        raise InputError(
            "the actual counts have longer intervals than the plan: give counts in the plan's intervals or shorter.",
            field="replay",
        )
    sums = joined[inside].groupby(joined["row"][inside].astype(int))[["calls", "timed", "work"]].sum()
    return sums.reindex(range(len(starts))), float(joined["calls"][~inside].sum())


def _model(plan: Plan, row: int, came: Mapping[Hashable, float], actuals: History) -> Model | None:
    models, length = plan.workload.models, float(plan.lengths()[row])
    values = {name: float(plan.demand.values[name][row]) for name in models.by_row} | {"forecast_error": 0.0}
    if "handle_time" in models.by_row and not values["handle_time"] > 0:
        values["handle_time"] = float(plan.demand.values["handle_time"].max())
    if not came["calls"] > 0:
        return None
    model = models.of(values).with_counts(
        **{name: int(plan.rows[name][row]) for name in plan.workload.model.reserved()}
    )
    changes = {"handle_time": float(came["work"] / came["timed"])} if came["work"] > 0 else {}
    if actuals.in_erlangs:
        return model.at({"erlangs": float(came["calls"]) * CALL_IN_ERLANGS / length})
    return model.at({**changes, "arrival_rate": float(came["calls"]) / length})


def replay_days(plan: Plan, actuals: History) -> tuple[list[ReplayDay], float]:
    """The plan's days on which calls came, and the calls that came outside its intervals."""
    model, seed = plan.workload.model, simulation_settings(plan).seed
    if not pooled_targets(model, plan.targets):
        raise InputError(
            "a replay needs a target on the calls, such as --min-service-level: add one.", field="replay"
        )
    (came, outside), found = _came(plan, actuals), []
    forecast = plan.forecast_calls()
    by_row = came.to_dict("records")
    for day in plan.days or days_of(plan):
        layout, own = DayLayout.of(plan, day.rows), day.interval_targets if plan.days else day.targets
        models = [_model(plan, row, by_row[row], actuals) for row in layout.planned]
        if any(models) and (targets := pooled_targets(model, day.targets)):
            servers = plan.rows["servers"].iloc[layout.planned].to_numpy(np.int64)
            stream, due = (
                substream(seed, zlib.crc32(day.name().encode()) + 1),
                np.asarray(forecast[layout.planned], float),
            )
            found.append(ReplayDay(replace(day, targets=targets), layout, models, servers, due, own, stream))
    return found, outside


def run_days(days: Sequence[ReplayDay], workers: int | None) -> list[DayOutcome]:
    return map_in_order(ReplayDay.run, days, workers=workers, label="Replaying days")


def totals_of(outcomes: Sequence[DayOutcome]) -> dict[str, object]:
    measures = pd.DataFrame([outcome.measures for outcome in outcomes])
    weights = measures.notna().mul([outcome.calls for outcome in outcomes], axis=0)
    return {
        "days": len(outcomes),
        "days_met": sum(outcome.met for outcome in outcomes),
        "expected_days_met": sum(outcome.chance for outcome in outcomes),
        "server_hours": sum(outcome.hours for outcome in outcomes),
        "measures": ((measures * weights).sum() / weights.sum()).to_dict(),
    }


def outside_warnings(outside: float, outcomes: Sequence[DayOutcome]) -> list[str]:
    share = outside / (outside + sum(outcome.calls for outcome in outcomes))
    told = f"{outside:,.0f} calls ({share:.1%}) came outside the planned intervals, and are not replayed."
    return [told] * (share > _MANY_OUTSIDE)


def replay(plan: Plan, options: PlanOptions) -> Plan:
    assert options.replay is not None
    reading = {name: value for name, value in options.reading.items() if name in _FILE_OPTIONS}
    # One file may hold both the forecast and the calls that came.
    is_same = (
        isinstance(options.replay, str | os.PathLike) and Path(options.replay) == plan.workload.table.path
    )
    beside = str(options.reading["calls_column"]) if is_same and "calls_column" in options.reading else None
    try:
        actuals = read_history(options.replay, reading, without=beside)
    except InputError as error:
        raise InputError(f"--replay: {error.message}", field="replay") from None
    actuals = without_redials(actuals, getattr(plan.workload.model, "redial", 1.0))
    days, outside = replay_days(plan, actuals)
    if not days:
        raise InputError(
            "the actual counts have no calls on the plan's days and queues: check their dates and names.",
            field="replay",
        )
    outcomes = run_days(days, options.workers)
    columns = pd.concat(
        pd.DataFrame(dict(outcome.by_row), day.layout.planned)
        for day, outcome in zip(days, outcomes, strict=True)
    )
    busy = columns["calls"] > 0
    found = totals_of(outcomes) | {
        "intervals": int(busy.sum()),
        "intervals_met": int(columns["holds"][busy].sum()),
        "calls_outside": outside,
        "by_day": [outcome.summary for outcome in outcomes],
        "reading": list(actuals.notes),
    }
    warnings = [*actuals.warnings, *outside_warnings(outside, outcomes)]
    if left := len(plan.days or days_of(plan)) - len(days):
        warnings.append(
            f"The actual counts have no calls for {left:,} of the plan's days, which are not replayed."
        )
    added = columns.astype({"holds": "boolean"}).add_prefix("replay_")
    return replace(
        plan,
        rows=plan.rows.join(added),
        evidence={**plan.evidence, "replay": found},
        warnings=(*plan.warnings, *warnings),
    )
