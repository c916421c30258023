"""The size, verify and cover stages of a plan by group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from dimension.errors import DimensionError, brief
from dimension.models.base import Model
from dimension.models.sharing import SharedCounts, shared_counts
from dimension.objectives.targets import Target
from dimension.parallel import map_in_order
from dimension.planning.days.period import Period
from dimension.planning.groups.traffic import SharedInterval, SharedWorkload
from dimension.planning.options import PlanOptions
from dimension.readers import TableSource
from dimension.search.groups.comparison import staffing_columns
from dimension.search.groups.pools import staffed_apart
from dimension.search.groups.search import size_groups
from dimension.search.summary import merged_methods
from dimension.simulation.settings import Settings
from dimension.solvers.base import Solution

_EFFORT = 0.15
"""Of a single `size`, for each interval."""


@dataclass(frozen=True)
class GroupPlan:
    """A later stage returns a copy with its own columns, evidence and warnings added."""

    workload: SharedWorkload
    shared: SharedCounts
    models: Sequence[Model]
    """Each interval's system, staffed."""
    rows: pd.DataFrame
    """One an interval. A group's servers are under its path, such as groups.sales.servers."""
    solution: Solution
    evidence: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def periods(self) -> list[Period]:
        return [
            Period(
                each.row,
                None,
                each.start,
                each.length,
                model if each.calls else None,
                model.counts()["servers"],
            )
            for each, model in zip(self.workload.intervals, self.models, strict=True)
        ]


def _shared(model: Model) -> SharedCounts:
    shared = shared_counts(model)
    assert shared is not None
    return shared


def _size(
    whole: Model, targets: Sequence[Target], settings: Settings, interval: SharedInterval
) -> tuple[Model, Solution, dict[str, object]]:
    try:
        model = _shared(whole).with_traffic(interval.traffic)
        shared, own = (
            _shared(model),
            [target for target in targets if target.measure in model.measure_names()],
        )
        # A target on a queue with no calls in this interval asks for nothing.
        found = size_groups(model, shared, own, settings, _EFFORT)
    except DimensionError as error:
        where = Period(interval.row, None, interval.start, interval.length, None, 0).label()
        raise type(error)(f"{where}: {error.message}", field=error.field) from None
    apart = staffed_apart(shared, found.pools)
    aimed = {target.measure.rpartition(".")[2] for target in targets}
    row = {
        "offered_erlangs": model.offered_load(),
        **staffing_columns(found.model, shared),
        "apart_servers": apart and sum(apart.values()),
        "apart_cost": apart and shared.cost(apart),
        "pooled_servers": found.pools.merged,
    }
    measures = {
        key: value
        for key, value in found.solution.measures.items()
        if "." not in key or key.rpartition(".")[2] in (*aimed, "occupancy")
    }
    return found.model, Solution({}, found.solution.method), {**row, **measures}


def size_shared_intervals(
    workload: SharedWorkload,
    model: Model,
    targets: Sequence[Target],
    settings: Settings,
    options: PlanOptions,
) -> GroupPlan:
    """Each distinct interval is searched once, all on the same seed."""
    intervals = workload.intervals
    distinct = {repr(each.traffic): each for each in reversed(intervals)}
    wanted = list(reversed(distinct))
    values = map_in_order(
        partial(_size, model, targets, settings),
        [distinct[key] for key in wanted],
        workers=options.workers,
        scheduler=options.scheduler,
        label="Sizing distinct intervals",
    )
    sized = dict(zip(wanted, values, strict=True))
    models, solutions, found = zip(*(sized[repr(each.traffic)] for each in intervals), strict=True)
    opening = {
        "start": [each.start for each in intervals],
        "interval_minutes": [each.length / 60 for each in intervals],
        "calls": [round(each.calls, 6) for each in intervals],
    }
    rows = pd.concat([pd.DataFrame(opening).dropna(axis=1, how="all"), pd.DataFrame(list(found))], axis=1)
    rows = rows.astype(dict.fromkeys(("apart_servers", "pooled_servers"), "Int64") | {"apart_cost": "float"})
    method = merged_methods([each.method for each in solutions]) | {"distinct_rows": len(sized)}
    return GroupPlan(workload, _shared(model), models, rows, Solution({}, method))


def cover_groups(plan: GroupPlan, shifts: TableSource, allow_gaps: bool) -> GroupPlan:
    """Each group works its own shifts, at the shift's cost times the group's."""
    from dimension.planning.workforce.shifts import cheapest_cover

    groups, intervals = plan.shared.counts, plan.periods()
    periods = [replace(period, queue=name) for name in groups for period in intervals]
    needed = [
        Model.scheduled(model, model.value_at(count.field))[0]
        for count in groups.values()
        for model in plan.models
    ]
    found = cheapest_cover(periods, needed, shifts, allow_gaps=allow_gaps)
    roster = found.table.assign(
        cost=found.table["cost"] * found.table["queue"].map(plan.shared.costs).astype(float)
    )
    on_duty = np.reshape(found.on_duty, (len(groups), -1))
    columns = {
        path.replace(".servers", ".on_duty"): own
        for path, own in zip(plan.shared.paths(), on_duty, strict=True)
    }
    evidence = {**found.summary, "cost": float(roster["cost"].sum()), "roster": roster.to_dict("records")}
    over = [
        name for (name, count), own in zip(groups.items(), on_duty, strict=True) if own.max() > count.most
    ]
    warning = f"Overlapping shifts put more people on duty than max_servers in {', '.join(map(brief, over))}."
    return replace(
        plan,
        rows=plan.rows.assign(on_duty=on_duty.sum(axis=0), **columns),
        evidence={**plan.evidence, "shifts": evidence | ({"short": found.short} if allow_gaps else {})},
        warnings=(*plan.warnings, *found.warnings, *[warning] * bool(over)),
    )
