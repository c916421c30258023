"""The demand stage recovers the fresh traffic behind the traffic that a table shows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from dimension.errors import InputError, UnstableError
from dimension.models.availability import availability_of
from dimension.planning.inputs.carried import MOST_OFFERED_OVER_CARRIED, by_curves, by_service
from dimension.planning.inputs.rows import Row, RowModels, whole_staff, with_staff
from dimension.planning.inputs.workload import Workload
from dimension.readers.column import Floats
from dimension.solvers.base import AnySolver


@dataclass(frozen=True)
class FreshDemand:
    kind: str
    """What the table's traffic is taken to count: fresh, attempts or carried."""
    assumption: str
    """The same, as a sentence."""
    values: pd.DataFrame
    """The workload's values with fresh traffic, which is NaN in a row that cannot be planned."""
    counted: "pd.Series[bool]"
    """The rows whose demand comes from a count of the failed calls."""
    factors: Floats | None = None
    """Under an assurance, the traffic in `values` over that forecast."""
    forecast: pd.DataFrame | None = None
    """Under an assurance, `values` as they were forecast."""


def _of_case(workload: Workload, history: Workload) -> FreshDemand:
    """The past is read as it was, and only the demand behind it meets a what-if's changes."""
    past, values = recover_demand(history), workload.values.copy()
    for own, seen in zip(workload.models.of_traffic, history.models.of_traffic, strict=True):
        values[own] *= (past.values[seen] / history.values[seen]).mask(history.values[seen] == 0, 1.0)
    return replace(past, values=values)


def recover_demand(workload: Workload) -> FreshDemand:
    if workload.history:
        return _of_case(workload, workload.history)
    table, values, traffic = workload.table, workload.values, workload.models.traffic
    has_counts = _failed_traffic(workload, "attempts") is not None
    recoverable = has_counts or table.staff is not None
    is_carried = table.carried and traffic == "erlangs" and recoverable
    kind = workload.options.demand or ("carried" if is_carried else "fresh")
    if kind != "fresh" and not recoverable:
        raise InputError(
            f"--demand {kind} needs the calls that failed or the servers that were there: name a column with "
            "--abandoned-column, --blocked-column or --staff-column.",
            field="demand",
        )
    if kind != "fresh" and workload.model.parts():
        return _of_services(workload, kind)
    seen = values[traffic]
    fresh = seen.where(values[list(workload.models.by_row)].notna().all(axis=1) & (seen > 0))
    failed = pd.Series(None if kind == "fresh" else _failed_traffic(workload, kind), values.index, float)
    if kind != "fresh":
        by_staff = values[fresh.notna() & failed.isna() & values["staff"].notna()]
        fresh = _from_counts(workload, kind, fresh, failed)
        if kind == "carried" and workload.models.are_independent:
            curves = by_curves(workload.models, workload.solver, by_staff)
            fresh[curves.index], by_staff = curves, by_staff.drop(index=curves.index)
        work = partial(_from_staff, workload.models, workload.solver, kind)
        fresh[by_staff.index] = workload.by_row(work, by_staff, "Recovering the demand")
    means = "the calls that failed" if has_counts else "the servers that were there"
    assumption = {
        "fresh": "The traffic is taken as fresh demand, and any redials come on top of it.",
        "attempts": f"The traffic is taken to include redials, which are taken out by {means}.",
        "carried": f"The traffic is taken as what got through; the demand behind it is recovered from {means}.",
    }[kind]
    return FreshDemand(kind, assumption, values.assign(**{traffic: fresh.mask(seen == 0, 0)}), failed.notna())


def _of_services(workload: Workload, kind: str) -> FreshDemand:
    models, values = workload.models, workload.values.copy()
    if kind != "carried" or not models.entries or workload.table.staff is None:
        raise InputError(
            "the demand of services is recovered only from each one's carried erlangs and a column of the "
            "servers that were there: give those, or --demand fresh.",
            field="demand",
        )
    rows = values[values.notna().all(axis=1) & (values[models.traffic] > 0)]
    work = partial(by_service, models, workload.solver)
    found, _, places = workload.each_distinct(work, rows, "Recovering the demand")
    values[models.traffic] = values[models.traffic].where(values[models.traffic] == 0)
    values.loc[rows.index] = pd.DataFrame(found, columns=values.columns).iloc[places].to_numpy(float)
    said = "Each service's traffic is taken as what got through; the demand is recovered from the servers."
    return FreshDemand(kind, said, values, pd.Series(False, values.index))


def _failed_traffic(workload: Workload, kind: str) -> Floats | None:
    """Return the traffic that hung up or was blocked, in the traffic's own unit; None if the table does not tell."""
    table = workload.table
    if workload.models.traffic == "arrival_rate":
        assert table.length is not None
        counts = [count for count in (table.abandoned, table.blocked) if count is not None]
        return np.sum(counts, axis=0) / table.length if counts else None
    if (share := table.failed_share) is None:
        return None
    served = np.where(share < 1, 1 - share, np.nan) if kind == "carried" else 1.0
    return np.asarray(workload.values["erlangs"] * share / served, dtype=float)


def _from_counts(
    workload: Workload, kind: str, seen: "pd.Series[float]", failed: "pd.Series[float]"
) -> "pd.Series[float]":
    """Each failure brings a redial with chance `redial`, or else loses a customer; each service may bring one more."""
    fields = vars(workload.model)
    redial = workload.values.get("redial", fields.get("redial", 1.0)) * (fields.get("max_attempts") != 1)
    again = redial if fields.get("redial_again") is None else fields["redial_again"] * (redial > 0)
    if most := fields.get("max_attempts"):
        # This one chance gives as many redials to a customer whose attempts fail as often as all do.
        failing = (again * failed / (seen + failed * (kind == "carried"))).clip(1e-9, 1 - 1e-9)
        again = again * (1 - failing ** max(most - 2, 0)) / (1 - failing ** max(most - 1, 1))
    fresh = (
        seen + (1 - again) * failed if kind == "carried" else (seen - again * failed).where(failed <= seen)
    )
    # First attempts are taken to fail as often as all attempts do.
    fresh /= 1 + (redial - again) * failed / (seen + failed * (kind == "carried"))
    fresh -= float(fields.get("reconnect") or 0.0) * (seen if kind == "carried" else seen - failed)
    return pd.Series(fresh.where(fresh > 0), dtype=float)


def _from_staff(models: RowModels, solver: AnySolver, kind: str, row: Row) -> float:
    """Return the fresh traffic at which the row's servers would see what they saw; NaN if they were saturated."""
    seen = row[models.traffic]

    def surplus_with(servers: int, factor: float) -> float:
        system = with_staff(models.of({**row, models.traffic: seen * factor}), servers)
        try:
            measures = solver.solve(system).measures
        except UnstableError:
            return 1.0
        load = system.offered_load() or 0.0
        if kind == "carried":
            working = servers * availability_of(system)
            return float(
                factor * measures.get("occupancy", 0.0) * working / (load * system.servers_per_call()) - 1
            )
        retries = measures["mean_orbit"] and measures["mean_orbit"] * system.value_at("retrial_rate")
        rate = load * system.value_at("service_rate") if models.traffic == "erlangs" else seen * factor
        return float(factor * (1 + retries / rate) - 1)

    def surplus(factor: float) -> float:
        return sum(share * surplus_with(servers, factor) for servers, share in whole_staff(row["staff"]))

    return seen * _root(surplus, 1.25 if kind == "carried" else 0.8)


def _root(rising: Callable[[float], float], step: float) -> float:
    """Find where a rising function is zero, on the side of 1 that `step` points to; NaN if that is too far."""
    from scipy.optimize import brentq

    near, side = 1.0, math.copysign(1, step - 1)
    if side * rising(near) > -1e-9:
        return near
    while 1e-3 < near < MOST_OFFERED_OVER_CARRIED:
        if side * rising(far := near * step) >= 0:
            root = float(brentq(rising, near, far, rtol=1e-9))
            return root if abs(rising(root)) < 1e-4 else math.nan
        near = far
    return math.nan
