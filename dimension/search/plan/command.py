"""From a table and a scenario to a plan."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief
from dimension.models.scenario import Scenario
from dimension.search.answer import Answer
from dimension.search.parallel import map_in_order
from dimension.search.plan import remarks, totals
from dimension.search.plan.row import RowWork
from dimension.search.plan.setup import Setup, demand_of, failed_traffic, set_up
from dimension.search.plan.whole_days import WholeDays, over_whole_days
from dimension.search.sizing import NO_TRAFFIC, require_targets
from dimension.search.sweep import merged_methods
from dimension.solvers.base import Solution
from dimension.traffic import INTERVAL_OPTIONS, Intervals, read_intervals

KEYS = (*INTERVAL_OPTIONS, "demand", "verify", "refine", "shifts")
_MOST_WARNINGS = 5


def _values(table: Intervals, setup: Setup, demand: str) -> pd.DataFrame:
    """What RowWork takes, for every row."""
    values = pd.DataFrame(dict(setup.columns))
    values["staff"] = np.nan if table.staff is None else table.staff
    failed = None if demand == "fresh" else failed_traffic(table, setup, demand)
    values["failed"] = np.nan if failed is None else failed
    return values


def _solved(
    table: Intervals, values: pd.DataFrame, work: RowWork, **running: Any
) -> tuple[pd.DataFrame, Solution]:
    """RowWork's results by row, and their method and warnings. Equal rows are solved once."""
    traffic = values.iloc[:, 0]
    wanted = values[(traffic > 0) & values.iloc[:, :-2].notna().all(axis=1)]
    # In order of size, each row's search can start from the answer before it.
    by_calls = wanted.columns[0] == "arrival_rate" and "handle_time" in wanted
    erlangs = wanted.iloc[:, 0] * (wanted["handle_time"] if by_calls else 1.0)
    wanted = wanted.loc[erlangs.sort_values(kind="stable").index]
    kinds = wanted.groupby(list(wanted.columns), dropna=False, sort=False).ngroup()
    distinct = wanted[~kinds.duplicated()]
    items = np.column_stack((table.row_numbers[distinct.index], distinct)).tolist()
    results = map_in_order(work, items, label="Sizing distinct rows", **running)
    methods = [result.pop("method") for result in results if result] or [NO_TRAFFIC.method]
    first_said: dict[str, float] = {}
    for item, result in zip(items, results, strict=True):
        for warning in result.pop("warnings", ()):
            first_said.setdefault(warning, item[0])
    warnings = tuple(f"From row {row:.0f}: {warning}" for warning, row in first_said.items())[:_MOST_WARNINGS]
    model = work.model_class
    counts = ["servers", *model.reserve[:1]] if model.reserve else ["servers"]
    found = pd.DataFrame(results).iloc[kinds.to_numpy()].set_axis(wanted.index).reindex(values.index)
    found = found.reindex(
        columns=list(dict.fromkeys(["traffic", "offered_erlangs", *counts, *found.columns]))
    )
    counts += [name for name in found.columns if name.endswith("_servers")]
    found.loc[traffic == 0, ["traffic", "offered_erlangs", *counts]] = 0
    types = dict.fromkeys(counts, "Int64") | {
        name: "boolean" for name in found.columns if name in ("actual_stable", "actual_meets_targets")
    }
    return found.astype(types), Solution(
        {}, merged_methods(methods) | {"distinct_rows": len(items)}, warnings
    )


def _joined(table: Intervals, ours: pd.DataFrame, source: Any) -> tuple[pd.DataFrame, list[str]]:
    """The user's columns, then ours, whose names never change. A DataFrame keeps its index."""
    names, renamed = [str(name) for name in table.table.columns], []
    for position, name in enumerate(names):
        while names[position] in (*ours.columns, *names[:position], *names[position + 1 :]):
            names[position] += "_input"
        renamed += [f"{brief(name)} is kept as {brief(names[position])}"] * (name != names[position])
    rows = pd.concat([table.table.set_axis(names, axis=1).reset_index(drop=True), ours], axis=1)
    if isinstance(source, pd.DataFrame):
        rows.index = source.index[table.row_numbers - 1].set_names([None] * source.index.nlevels)
    return rows, [f"The plan has columns of the same names, so your {', and '.join(renamed)}."] * bool(
        renamed
    )


def _switch(section: Mapping[str, Any], name: str) -> bool:
    if not isinstance(value := section.get(name, False), bool):
        raise InputError(f"{name} is {brief(value)}: give true or false.")
    return value


def _echo(setup: Setup, section: Mapping[str, Any], demand: str) -> dict[str, Any]:
    options = {name: value for name, value in section.items() if not isinstance(value, pd.DataFrame)}
    inputs = setup.question.inputs(plan=options | {"demand": demand})
    rest = {key: value for key, value in inputs.items() if key not in setup.question.model.fields()}
    return {"model": inputs["model"], **setup.fields, **rest}


def plan(
    source: Any, scenario: Scenario, *, workers: int | None = None, scheduler: str | None = None
) -> Answer:
    section = scenario.section("plan", KEYS)
    verify, refine, shifts = _switch(section, "verify"), _switch(section, "refine"), section.get("shifts")
    table = read_intervals(source, {name: section[name] for name in INTERVAL_OPTIONS if name in section})
    setup = set_up(table, scenario)
    question, model = setup.question, setup.question.model
    require_targets(model, question.targets)
    question.solver.require_supported(model)
    demand, assumed = demand_of(section.get("demand"), table, setup)
    values = _values(table, setup, demand)
    work = RowWork(type(model), setup.fields, list(values.columns), question.solver, question.targets, demand)
    found, solution = _solved(table, values, work, workers=workers, scheduler=scheduler)
    warnings = [*table.warnings, *remarks.on_gaps(table, values, found)]
    warnings += remarks.on_demand(table, setup, work, found["offered_erlangs"], "demand" in section)
    values[setup.traffic_field] = found.pop("traffic")
    shrinkage = (
        values["shrinkage"].fillna(0.0) if "shrinkage" in values else setup.fields.get("shrinkage", 0.0)
    )
    formulas = {
        name: entry.label for name, entry in question.solver.baselines(model).items() if entry.in_plans
    }
    steady = found["servers"]
    days = WholeDays(found)
    if verify or refine or shifts is not None:
        options: dict[str, Any] = {"verify": verify, "refine": refine, "shifts": shifts, "workers": workers}
        days = over_whole_days(
            table, scenario, work, values, found, shrinkage, next(iter(formulas), None), **options
        )
    ours = days.rows.assign(**totals.scheduled(days.rows["servers"], shrinkage))
    calls = values[setup.traffic_field] * totals.lengths(table)
    if demand != "fresh" and setup.traffic_field == "arrival_rate":
        ours.insert(0, "fresh_calls", calls)
    rows, renamed = _joined(table, ours, source)

    baselines = {
        name: {
            "label": label,
            **totals.against(table, model, ours.get(f"{name}_servers", steady * np.nan), steady, shrinkage),
        }
        for name, label in formulas.items()
    }
    evidence: dict[str, Any] = {"reading": [*table.notes, *setup.notes, assumed], **days.evidence}
    if "actual_meets_targets" in ours:
        evidence["actual"] = totals.actual(table, model, ours, steady, calls)
    busiest = int(found.sort_values(["servers", "offered_erlangs"], ascending=False).index[0])
    files = (scenario.path, table.path, Path(shifts) if isinstance(shifts, str | os.PathLike) else None)
    return question.answer(
        "plan",
        model,
        solution,
        inputs=_echo(setup, section, demand) | days.inputs,
        decision={
            "rows": len(rows),
            "rows_without_plan": int(steady.isna().sum()),
            **totals.totals(table, model, ours["servers"], shrinkage),
        },
        measures=totals.averages(table, model, ours, calls, ours["servers"]),
        baselines=baselines,
        evidence=evidence,
        warnings=[*warnings, *days.warnings, *renamed],
        rows=rows,
        sources=tuple(path for path in files if path),
        for_report={
            "table": table,
            "ours": ours,
            "busiest": (busiest, work.model(dict(values.iloc[busiest])) if steady[busiest] else None),
            "rerun": f"dimension plan {table.path.name if table.path else 'TABLE'} --scenario scenario.toml",
            "assumptions": [
                assumed,
                *["Each row is sized on its own, as if its traffic had lasted long."] * (not refine),
            ],
            **days.for_report,
        },
    )
