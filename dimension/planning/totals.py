"""The total stage adds up a plan's rows."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dimension.models.base import Model
from dimension.models.units import HOUR
from dimension.planning.kinds import PlanKind
from dimension.planning.plan import Plan
from dimension.readers.column import Floats, Integers
from dimension.readers.intervals.table import Intervals

Numbers: TypeAlias = "pd.Series[float]"
_LIVE = ("service_level", "asa")


def with_totals(plan: Plan) -> Plan:
    table, model, shrinkage = plan.table, plan.model, plan.shrinkage
    traffic, steady = plan.models.traffic, plan.interval_servers.astype(float)
    people = scheduled(plan.paid_servers, shrinkage)
    whole = scheduled(plan.rows["servers"] if plan.options.fractional else plan.paid_servers, shrinkage)[
        "scheduled"
    ]
    if shared := plan.shared:  # Each group is rounded up on its own.
        by_group = [scheduled(plan.rows[path], shrinkage)["scheduled"] for path in shared.paths()]
        people["scheduled"] = whole = sum(by_group[1:], by_group[0])
    rows = plan.rows.assign(**{name: people[name] for name in people.columns})
    aimed = {target.measure for target in plan.targets}
    blank = [] if shared else [name for name in model.inapplicable() if name not in aimed]
    rows[rows.columns.intersection([*blank, *(f"actual_{name}" for name in blank)])] = np.nan
    calls = plan.calls()
    if plan.demand.kind != "fresh" and traffic == "arrival_rate":
        rows.insert(0, "fresh_calls", calls if plan.demand.factors is None else calls / plan.demand.factors)
    if shared:
        rows = rows.assign(**_by_queue(plan))
    counts = {"rows": len(rows), "rows_without_plan": int(steady.isna().sum())}
    baselines: dict[str, dict[str, object]] = {}
    for name, label in plan.formulas.items():
        theirs = rows.get(f"{name}_servers", steady * np.nan)
        baselines[name] = {"label": label, **_against(plan, theirs, steady, shrinkage)}
    overall = overall_measures(replace(plan, rows=rows)) | {name: math.nan for name in blank if name in rows}
    evidence = {"actual": _actual(plan, rows, steady)} if "actual_stable" in rows else {}
    if plan.days and plan.kind is not PlanKind.DEFERRED:
        evidence["over_day"] = _day_target(plan)
    sums: dict[str, object] = {**_sums(plan, rows["servers"], whole)}
    if plan.options.fractional:
        evidence["whole"], sums = sums, {**_sums(plan, plan.paid_servers, people["scheduled_fractional"])}
    if shared and table.length is not None:
        sums["cost"] = float(rows["cost"].astype(float) @ table.length) / HOUR
        if "apart" in baselines:
            baselines["apart"]["cost"] = float(rows["apart_cost"].astype(float) @ table.length) / HOUR
        if plan.options.fractional:
            sums["peak_scheduled"] = int(whole.max())
            by_group = [scheduled(rows[path], shrinkage)["scheduled_fractional"] for path in shared.paths()]
        pairs = zip(shared.counts, shared.paths(), by_group, strict=True)
        sums["groups"] = {name: _sums(plan, rows[path], own) for name, path, own in pairs}
    solution = replace(plan.solution, measures=overall)
    plan = replace(
        plan, rows=rows, solution=solution, decision={**counts, **sums, **plan.found}, baselines=baselines
    )
    return plan.with_evidence(**evidence)


def _by_queue(plan: Plan) -> dict[str, Numbers]:
    """Return each queue's calls, and any times of its own, without which a saved plan could not be simulated."""
    values, found = plan.demand.values if plan.demand.forecast is None else plan.demand.forecast, {}
    for path in plan.models.entries:
        if path.endswith(".arrival_rate"):
            found[path.removesuffix("arrival_rate") + "calls"] = (values[path] * plan.lengths()).round(6)
        elif not path.endswith(".forecast_error"):
            found[path] = values[path]
    return found


def overall_measures(plan: Plan) -> dict[str, float]:
    return _averages(plan, plan.rows, plan.rows["servers"]) | (_over_days(plan) if plan.days else {})


def _over_days(plan: Plan) -> dict[str, float]:
    """Return the targets' measures over all the calls that they count, redials included, as the days are judged."""
    names = {target.measure for day in plan.days for target in day.targets}
    if plan.simulated:
        return {name: plan.simulated.measures[name] for name in names}
    model, found = plan.model, {}
    for name in names:
        calls, own = _calls_behind(plan, name), name.rpartition(".")[2]
        busy = plan.rows[(calls > 0) & plan.rows["servers"].notna()]
        if len(busy):
            prefix = name.removesuffix(own)
            rows = [
                {str(k).removeprefix(prefix): v for k, v in row.items()} for row in busy.to_dict("records")
            ]
            weights = calls[busy.index] * [model.counted(own, row) for row in rows]
            found[name] = float(np.average(busy[name], weights=weights))
    return found


def _calls_behind(plan: Plan, measure: str) -> Numbers:
    """Return each row's calls, or those of the queue to which the measure belongs."""
    column = measure.rpartition(".")[0] + ".arrival_rate"
    return plan.demand.values[column] * plan.lengths() if column in plan.demand.values else plan.calls()


def _hours(servers: "Numbers | pd.Series[int]", lengths: Floats) -> float:
    return float((servers * lengths).sum()) / HOUR


def _day_target(plan: Plan) -> dict[str, object]:
    """Return what meeting the targets over the day saves, and the loosest floor under an interval."""
    alone, own = (
        _hours(servers, plan.lengths()) for servers in (plan.interval_servers, plan.rows["servers"])
    )
    floors = {
        t for day in plan.days for t in day.interval_targets if t.name in {own.name for own in day.targets}
    }
    tightest_first = sorted(floors, key=lambda t: (t.name, -t.value if t.is_floor else t.value))
    return {
        "days": len({(day.label, day.queue) for day in plan.days}),
        "floors": {floor.name: floor.value for floor in tightest_first},
        "interval_server_hours": alone,
        "saved_hours": alone - own,
    }


def peaks(table: Intervals, servers: Numbers) -> Numbers:
    """Return the most that each queue or cell needs. Rows with neither a name nor a time each stand alone."""
    if table.queue is None and table.start is None:
        return servers
    keys: list[NDArray[Any]] = [np.zeros(len(servers)) if table.queue is None else np.asarray(table.queue)]
    if table.side_by_side and table.start is not None:
        keys.append(servers.groupby([keys[0], table.start.to_numpy()]).cumcount().to_numpy())
    return servers.groupby(keys, sort=False).max()


def scheduled(servers: Numbers, shrinkage: "Numbers | float") -> pd.DataFrame:
    """Do as `Model.scheduled` does, for whole columns."""
    exact = servers.astype(float) / (1 - shrinkage)
    exact = exact.mask((exact - exact.round()).abs() <= 1e-12 * exact, exact.round())
    people = pd.Series(np.ceil(exact), dtype="Int64")
    return pd.DataFrame({"scheduled": people, "scheduled_fractional": exact})


def moments_of(table: Intervals) -> Integers:
    """Number the rows of a table of queues so that those of one interval share a number.

    Rows without times, and the two runs of the hour in which the clocks go back, are told apart by their order.
    """
    keys = pd.DataFrame({"queue": pd.factorize(np.asarray(table.queue))[0]})
    keys["start"] = 0 if table.start is None else table.start.to_numpy()
    return np.asarray(keys.groupby(["start", keys.groupby(["start", "queue"]).cumcount()]).ngroup(), np.int64)


def at_once(table: Intervals, model: Model, servers: Numbers) -> Numbers:
    """Return the people needed at each row's start in all queues together. Installed servers are not added."""
    if not model.staffed or table.start is None or (table.queue is None and not table.side_by_side):
        return servers
    return servers.groupby(table.start.to_numpy() if table.side_by_side else moments_of(table)).transform(
        "sum"
    )


def _whole(count: float) -> int:
    return math.ceil(count - 1e-9)


def _sums(plan: Plan, servers: Numbers, people: Numbers) -> dict[str, float]:
    table, model = plan.table, plan.model
    found: dict[str, float] = {
        "peak_servers": _whole(at_once(table, model, servers).max()),
        "peak_scheduled": _whole(at_once(table, model, people).max()),
        # A plan by group adds up its intervals, and any other the peaks of its queues.
        "total_servers": _whole((servers if plan.kind is PlanKind.GROUPS else peaks(table, servers)).sum()),
    }
    if table.length is not None:
        found["server_hours"] = _hours(servers, table.length)
        found["scheduled_hours"] = _hours(people, table.length)
    return found


def _averages(plan: Plan, rows: pd.DataFrame, servers: Numbers, prefix: str = "") -> dict[str, float]:
    """Average each measure over the rows that have it: by calls, but occupancy and the orbit by time."""
    found, lengths = {}, 1.0 if plan.table.length is None else plan.table.length
    for name, measure in plan.model.measure_names().items():
        if prefix + name in rows and (measure.kind in ("share", "time") or plan.kind is PlanKind.GROUPS):
            values, (owner, _, own) = rows[prefix + name].astype(float), name.rpartition(".")
            if own == "occupancy":
                weights = rows.get(f"{owner}.servers", servers) * lengths
            else:
                weights = pd.Series(lengths, rows.index) if own == "mean_orbit" else _calls_behind(plan, name)
            if (offered := prefix + name.removesuffix(own) + "callback_share") in rows:
                taken = rows[offered].astype(float)
                weights = weights * (taken if own == "callback_wait" else 1 - taken if own in _LIVE else 1.0)
            if (weights := weights.astype(float).where(values.notna())).sum():
                found[name] = float((values * weights).sum() / weights.sum())
    return found


def _against(plan: Plan, theirs: Numbers, ours: Numbers, shrinkage: "Numbers | float") -> Mapping[str, float]:
    """Return another plan's totals, and in how many rows it has fewer or more than ours."""
    lacking = theirs[ours > 0].isna()
    if lacking.any() if plan.kind is PlanKind.GROUPS else lacking.all():
        return {}
    return {
        **_sums(plan, theirs, scheduled(theirs, shrinkage)["scheduled"]),
        "rows_short": int((theirs < ours).sum()),
        "rows_over": int((theirs > ours).sum()),
    }


def _actual(plan: Plan, rows: pd.DataFrame, needed: Numbers) -> dict[str, object]:
    """Return what the staffing in the table adds up to, and what it delivers."""
    staff, calls = pd.Series(plan.table.staff, dtype=float), plan.calls()
    overloaded = int((~rows["actual_stable"]).sum())
    measures = _averages(plan, rows, staff, "actual_")
    # A fraction whose lower whole number is overloaded has only some of the measures.
    staffed = rows[rows["actual_stable"].fillna(False) & (staff > 0) & (calls > 0)]
    measures = {name: value for name, value in measures.items() if staffed[f"actual_{name}"].notna().all()}
    return {
        **_against(plan, staff.where(needed.notna()), needed, 0.0),
        "rows_missing_targets": int((~rows["actual_meets_targets"]).sum()),
        "rows_unstable": overloaded,
        # Overloaded rows have no measures, and an average without them would be too good.
        "measures": {} if overloaded else measures,
    }
