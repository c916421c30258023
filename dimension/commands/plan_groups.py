"""`plan` for queues that share groups of agents."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from dimension.commands.question import ask
from dimension.commands.results.parts import Measures
from dimension.commands.results.plan import PlanDecision, PlanEvidence, PlanResult
from dimension.commands.results.records import Named
from dimension.commands.size_groups import APART, POOLED
from dimension.models.base import Model
from dimension.models.scenario import Scenario
from dimension.planning.groups.stages import GroupPlan, cover_groups, size_shared_intervals
from dimension.planning.groups.traffic import read_shared
from dimension.planning.groups.verification import verify_groups
from dimension.planning.options import PlanOptions
from dimension.readers import TableSource
from dimension.search.groups.comparison import starvation_notes
from dimension.search.sizing import require_targets
from dimension.simulation.settings import read_settings


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class GroupPlanResult(PlanResult):
    """What `plan` returns with groups. `rows` has a row for each interval, and a column for each group."""

    plan: GroupPlan  # type: ignore[assignment]

    def finished(self) -> Self:
        return self

    def assumptions(self) -> tuple[str, ...]:
        return ("Each interval is sized on its own, as if its traffic had lasted long.",)


def _hours(rows: pd.DataFrame, column: str) -> float:
    return float(rows[column].astype(float) @ rows["interval_minutes"] / 60)


def _totals(rows: pd.DataFrame, column: str) -> dict[str, float]:
    if rows[column].isna().any():
        return {}
    return {
        "peak_servers": int(rows[column].max()),
        "total_servers": int(rows[column].sum()),
        "server_hours": _hours(rows, column),
    }


def _averages(plan: GroupPlan, model: Model) -> dict[str, float]:
    """Each measure over all intervals: weighted by calls, but occupancy by agents and the backlog by time."""
    rows, found = plan.rows, {}
    for key in (key for key in model.measure_names() if key in rows):
        owner, _, name = key.rpartition(".")
        weights = rows["interval_minutes"].to_numpy(float)
        if name == "occupancy":
            weights = weights * rows[f"{owner}.servers" if owner else "servers"].to_numpy(float)
        elif name != "mean_orbit":
            part = owner.partition(".")[2]
            weights = weights * [
                sum(own["arrival_rate"] for queue, own in each.traffic.items() if part in ("", queue))
                for each in plan.workload.intervals
            ]
        if (known := rows[key].notna().to_numpy() & (weights > 0)).any():
            found[key] = float(np.average(rows[key][known], weights=weights[known]))
    return found


def plan_groups(table: TableSource, groups: object, asked: Scenario, options: PlanOptions) -> GroupPlanResult:
    workload = read_shared(table, groups, asked, options)
    question = ask(workload.scenario)
    model, targets = question.model, question.targets
    require_targets(model, targets)
    settings = read_settings(asked.sections.get("simulate", {}))
    by_days = options.verify or options.refine
    # With whole days to simulate, the replications are theirs.
    sizing = replace(settings, replications=None) if by_days else settings
    plan = size_shared_intervals(workload, model, targets, sizing, options)
    if by_days:
        plan = verify_groups(plan, targets, settings, options)
    if options.shifts is not None:
        plan = cover_groups(plan, options.shifts, options.allow_gaps)
    rows, shared, measures = plan.rows, plan.shared, _averages(plan, model)
    by_group = {name: _totals(rows, count.field) for name, count in shared.counts.items()}
    decision = {
        "rows": len(rows),
        "rows_without_plan": 0,
        **_totals(rows, "servers"),
        "cost": _hours(rows, "cost"),
    }
    decision |= {"peak_scheduled": int(rows["scheduled"].max()), "scheduled_hours": _hours(rows, "scheduled")}
    baselines = {
        "apart": {"label": APART, **_totals(rows, "apart_servers"), "cost": _hours(rows, "apart_cost")},
        "pooled": {"label": POOLED, **_totals(rows, "pooled_servers")},
    }
    files = [
        workload.table.path,
        *options.files(),
        Path(groups) if isinstance(groups, str | os.PathLike) else None,
    ]
    common = question.common(
        model,
        plan.solution,
        inputs=question.inputs(plan=options.written),
        notes=[*workload.warnings, *plan.warnings, *starvation_notes(model, measures, shared, targets)],
        sources=filter(None, files),
    )
    return GroupPlanResult(
        **common,
        decision=PlanDecision.of(decision, {"groups": by_group}),
        measures=Measures.nested(model, measures),
        baselines=Named.of(baselines),
        evidence=PlanEvidence.of({"reading": workload.notes}, plan.evidence),
        table=rows,
        plan=plan,
        question=question,
    )
