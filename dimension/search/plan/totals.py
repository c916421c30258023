"""What a plan's rows add up to."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dimension.models.base import Model
from dimension.traffic import Intervals


def peaks(table: Intervals, servers: "pd.Series[Any]") -> "pd.Series[Any]":
    """The most that each queue or cell needs. Rows with neither a name nor a time each stand alone."""
    if table.queue is not None:
        return servers.groupby(np.asarray(table.queue), sort=False).max()
    return servers if table.start is None else servers.groupby(np.zeros(len(servers))).max()


def scheduled(servers: "pd.Series[Any]", shrinkage: Any) -> dict[str, Any]:
    """Model.scheduled for whole columns."""
    exact = servers.astype(float) / (1 - shrinkage)
    exact = exact.mask((exact - exact.round()).abs() <= 1e-12 * exact, exact.round())
    return {"scheduled": np.ceil(exact).astype("Int64"), "scheduled_fractional": exact}


def at_once(table: Intervals, model: Model, servers: "pd.Series[Any]") -> "pd.Series[Any]":
    """For each row, the people needed at its start in all queues together. Installed servers are not added."""
    if not model.staffed or table.start is None or table.queue is None:
        return servers
    moment, queue = table.start.to_numpy(), pd.factorize(table.queue)[0]
    # An hour that comes twice is not needed twice at once.
    repeat = servers.groupby([moment, queue]).cumcount()
    return servers.groupby([moment, repeat]).transform("sum")


def totals(table: Intervals, model: Model, servers: "pd.Series[Any]", shrinkage: Any) -> dict[str, Any]:
    people = scheduled(servers, shrinkage)["scheduled"]
    found: dict[str, Any] = {
        "peak_servers": int(at_once(table, model, servers).max()),
        "peak_scheduled": int(at_once(table, model, people).max()),
        "total_servers": int(peaks(table, servers).sum()),
    }
    if table.length is not None:
        found["server_hours"] = float((servers * table.length).sum()) / 3600
        found["scheduled_hours"] = float((people * table.length).sum()) / 3600
    return found


def lengths(table: Intervals) -> Any:
    """Each row's weight in time: its seconds, or one if the rows are not intervals."""
    return 1.0 if table.length is None else table.length


def averages(
    table: Intervals, model: Model, rows: pd.DataFrame, calls: Any, servers: Any, prefix: str = ""
) -> dict[str, float]:
    """Each share and time over all rows that have it: by calls, and occupancy by the servers' time."""
    found, server_time = {}, servers * lengths(table)
    for name, measure in model.measure_names().items():
        if measure.kind in ("share", "time") and prefix + name in rows:
            values = rows[prefix + name].astype(float)
            weights = pd.Series(server_time if name == "occupancy" else calls, dtype=float).where(
                values.notna()
            )
            if weights.sum():
                found[name] = float((values * weights).sum() / weights.sum())
    return found


def against(
    table: Intervals, model: Model, theirs: "pd.Series[Any]", ours: "pd.Series[Any]", shrinkage: Any
) -> Mapping[str, Any]:
    """Another plan's totals, and in how many rows it has fewer or more than ours."""
    if theirs[ours > 0].isna().all():
        return {}
    return {
        **totals(table, model, theirs, shrinkage),
        "rows_short": int((theirs < ours).sum()),
        "rows_over": int((theirs > ours).sum()),
    }


def actual(
    table: Intervals, model: Model, rows: pd.DataFrame, needed: "pd.Series[Any]", calls: Any
) -> dict[str, Any]:
    """What the staffing in the table adds up to, and what it delivers."""
    staff = pd.Series(table.staff).round().astype("Int64")
    overloaded = int((~rows["actual_stable"]).sum())
    return {
        **against(table, model, staff.where(needed.notna()), needed, 0.0),
        "rows_missing_targets": int((~rows["actual_meets_targets"]).sum()),
        "rows_unstable": overloaded,
        # An average that left out the overloaded rows would flatter the staffing.
        "measures": {} if overloaded else averages(table, model, rows, calls, staff, "actual_"),
    }
