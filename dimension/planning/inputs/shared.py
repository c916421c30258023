"""Queues that share groups of agents are planned together, so their rows are joined into one for each interval.

A queue's columns go by its path in the model, such as types.sales.handle_time.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief
from dimension.models.base import Model
from dimension.models.catalog import model_named
from dimension.models.fields import overlaid
from dimension.models.scenario import Scenario
from dimension.models.sharing import shared_counts
from dimension.models.uncertainty import part_errors
from dimension.planning.columns import overridden
from dimension.planning.inputs.forecast_error import RowErrors, read_errors
from dimension.planning.inputs.row_targets import RowTargets, read_row_targets
from dimension.planning.inputs.rows import RowModels
from dimension.planning.inputs.workload import Workload, least_staff, overridden_targets
from dimension.planning.options import PlanOptions
from dimension.readers.column import Floats, Integers, rows_in_words
from dimension.readers.groups import read_group_table
from dimension.readers.intervals.further import FoundColumn
from dimension.readers.intervals.table import Intervals
from dimension.readers.undated import moment_in_words
from dimension.sources import is_files

HABITS = ("handle_time", "patience", "redial", "redial_time", "answer_within")
_OF_ONE_POOL = ("model", "servers", "arrival_rate", "erlangs", "load")


@dataclass(frozen=True)
class SharedRowModels(RowModels):
    whole: Model
    """The scenario's system, with each queue at its highest rate."""

    def of(self, row: Mapping[str, float]) -> Model:
        return self.whole.at({name: row[name] for name in self.by_row[1:]})


def _fields_by_row(table: Intervals) -> pd.DataFrame:
    """Return each row's queue, interval and fields. Refuse rows that cannot be joined."""
    source = brief(table.paths[0].name) if len(table.paths) == 1 else "the table"
    if table.queue is None:
        raise InputError(
            f"{source} has no column of queues: name it with --queue-column.", field="queue_column"
        )
    if table.length is None or (table.calls is None and table.handle_time is None):
        raise InputError(
            f"{source} does not give calls in intervals of a known length: name the calls with --calls-column, "
            "or give --interval.",
            field="interval",
        )
    rates = np.divide(table.erlangs, table.handle_time) if table.calls is None else table.calls / table.length  # type: ignore[arg-type]
    given = {**table.overrides, **{name: found.values for name, found in table.further.items()}}
    if table.handle_time is not None:
        given["handle_time"] = np.where(table.handle_time > 0, table.handle_time, np.nan)
    rows = pd.DataFrame({name: given[name] for name in HABITS if name in given}, range(len(rates)))
    rows = rows.assign(queue=table.queue.astype(str), length=table.length, arrival_rate=rates)
    rows["start"] = 0 if table.start is None else table.start.reset_index(drop=True)
    if (lacking := rows[["arrival_rate", "start"]].isna().any(axis=1)).any():
        raise InputError(
            f"in {source}, {rows_in_words(table.row_numbers[lacking][:1])} lacks its calls or its time, which the "
            "other queues' plan depends on: fill it in.",
            field="table",
        )
    # The hour that repeats when the clocks go back, and rows without times, are told apart by their order.
    repeat = rows.groupby(["queue", "start"]).cumcount()
    after_change = repeat.groupby(rows["start"]).transform("max") > 0
    moment = (
        rows["start"]
        if table.start is None
        else rows["start"].mask(after_change, rows["start"].dt.floor("h"))
    )
    rows["interval"] = rows.groupby([moment, repeat, rows["start"].rename("own")]).ngroup()
    spans = rows.groupby("interval").agg(
        start=("start", "first"), low=("length", "min"), high=("length", "max")
    )
    odd = spans["low"] < spans["high"]
    if table.start is not None:
        gaps = -spans["start"].diff(-1).dt.total_seconds()
        odd |= (gaps > 0) & (gaps < spans["high"] - 1)
    if odd.any():
        raise InputError(
            f"the queues' intervals differ at {rows_in_words(table.row_numbers[odd[rows['interval']]][:1])} in "
            f"{source}: give all queues the same starts and lengths.",
            field="table",
        )
    return rows


def _types(written: object, rows: pd.DataFrame, shared: Collection[str]) -> list[dict[str, Any]]:
    """Return the scenario's types with the table's traffic, then one for each further queue."""
    if not isinstance(written, list | tuple) or not all(isinstance(entry, Mapping) for entry in written):
        raise InputError(
            f"types is {brief(written)}: give a list of tables, each with a name.", field="types"
        )
    names = [str(entry.get("name")).strip() for entry in written]
    entries = [*written, *({"name": queue} for queue in rows["queue"].unique() if queue not in names)]
    found = []
    for entry in entries:
        own = rows[rows["queue"] == str(entry.get("name")).strip()]
        fields = {"arrival_rate": f"{float(own['arrival_rate'].max()) if len(own) else 0.0!r}/s"}
        for name in own.columns.intersection(list(HABITS)):
            # A blank cell takes the scenario's value, or else the mean of its column.
            if own[name].notna().any() and name not in entry and name not in shared:
                fields[name] = f"{float(own[name].mean())!r}{'' if name == 'redial' else 's'}"
        found.append(overlaid(model_named("call-center"), entry, fields))
    return found


def _scenario(rows: pd.DataFrame, given: Scenario, groups: object) -> tuple[Scenario, list[str]]:
    """Return the scenario with a type for each queue, and warnings about what it leaves out."""
    written: Mapping[str, Any] = given.given_fields()
    fields: dict[str, Any] = {name: value for name, value in written.items() if name not in _OF_ONE_POOL}
    types = fields["types"] = _types(fields.get("types", []), rows, written)
    from_table = list(rows.columns.intersection(list(HABITS)))
    stated = {name for entry in (written, *written.get("types", ())) for name in entry}
    warnings = [overridden(name, 0) for name in from_table if name in stated and rows[name].notna().any()]
    if isinstance(groups, list | tuple) and not is_files(groups):
        fields["groups"] = groups
    elif groups is not None:
        queues = [str(entry.get("name")).strip() for entry in types]
        fields["groups"], unused = read_group_table(groups, queues)  # type: ignore[arg-type]
        warnings += unused
    for name in from_table:
        if all(name in entry for entry in types):
            fields.pop(name, None)
    if unused := [name for name in _OF_ONE_POOL[1:] if name in written and not (given.path or given.built)]:
        warnings.append(
            f"A plan reads its traffic and finds the servers, so {' and '.join(unused)} had no effect."
        )
    return replace(given, model_class=model_named("skills"), fields=fields, built=None), warnings


def _weighted(values: Floats, weights: Floats, places: Integers) -> Floats:
    """Average the values that are not blank in each place."""
    known = pd.Series(weights + 1e-12).where(~np.isnan(values))
    return np.asarray((known * values).groupby(places).sum(min_count=1) / known.groupby(places).sum(), float)


def join_queues(table: Intervals, given: Scenario, options: PlanOptions) -> tuple[Intervals, Scenario]:
    """Return a table with one row for each interval, and the scenario of the queues and groups."""
    rows = _fields_by_row(table)
    scenario, warnings = _scenario(rows, given, options.groups)
    least_staff(table, options)  # This refuses a bad minimum while its row is still known.
    places, first = rows["interval"].to_numpy(), rows.drop_duplicates("interval").sort_values("interval")
    rates = np.bincount(places, rows["arrival_rate"]).astype(float)
    queues = rows.groupby("queue", sort=False).indices

    def of_queue(values: Floats, own: Any) -> Floats:
        column = np.full(len(first), np.nan)
        column[places[own]] = values[own]
        return column

    by_row = {name: rows[name].to_numpy() for name in HABITS if name in rows}
    by_row["share"] = rows["arrival_rate"].to_numpy() / np.where(rates > 0, rates, 1.0)[places]
    overrides, further = dict[str, Any](), dict[str, FoundColumn]()
    for queue, own in queues.items():
        overrides |= {f"types.{queue}.{name}": of_queue(values, own) for name, values in by_row.items()}
        further |= {
            f"types.{queue}.{role}": replace(found, values=of_queue(found.values, own))
            for role, found in table.further.items()
        }
    if found := table.further.get("min_staff"):
        total = pd.Series(found.values).groupby(places).sum(min_count=1)
        further["min_staff"] = replace(found, values=np.asarray(total, float))
    if "shrinkage" in table.overrides:
        overrides["shrinkage"] = _weighted(table.overrides["shrinkage"], by_row["share"], places)
        warnings += [overridden("shrinkage", 0)] if "shrinkage" in given.given_fields() else []
        if (pd.Series(table.overrides["shrinkage"]).groupby(places).nunique() > 1).any():
            warnings.append(
                "The queues' shrinkages differ, but all groups get their mean by calls, so a group with more "
                "will be short of people. Plan queues that share no agents apart."
            )
    ignored = [name for name in table.overrides if name not in (*HABITS, "shrinkage")]
    if ignored := ignored + ([] if table.staff is None else ["staffing"]):
        warnings.append(f"With groups, the table's {' and '.join(ignored)} is not used.")
    lengths = first["length"].to_numpy()
    start = None if table.start is None else first["start"].reset_index(drop=True)
    shown = {} if start is None else {"start": start if table.has_dates else start.map(moment_in_words)}
    joined = Intervals(
        table=pd.DataFrame({**shown, "interval_minutes": lengths / 60, "calls": (rates * lengths).round(6)}),
        row_numbers=table.row_numbers[first.index],
        start=start,
        has_dates=table.has_dates,
        length=lengths,
        calls=rates * lengths,
        overrides=overrides,
        further=further,
        fresh=table.fresh,
        notes=table.notes,
        warnings=(*table.warnings, *warnings),
        paths=table.paths,
    )
    return joined, scenario


def _of_part(table: Intervals, prefix: str) -> Intervals:
    further = {
        key.removeprefix(prefix): found for key, found in table.further.items() if key.startswith(prefix)
    }
    return replace(table, further=further)


def _errors(
    table: Intervals,
    model: Model,
    pools: Mapping[str, Model],
    work: Mapping[str, Floats],
    options: PlanOptions,
) -> tuple[Model, RowErrors]:
    """Return the model with a known demand, and the queues' errors with their averages by work."""
    known, first = read_errors(replace(table, further={}), model, options)
    parts = {
        f"{key}arrival_rate": read_errors(_of_part(table, key), pool, options)[1]
        for key, pool in pools.items()
    }
    if part_errors(model):
        first = replace(first, inputs={**first.inputs, "types": model.to_mapping()["types"]})
    weights = np.array(list(work.values())) + 1e-12
    day, skew, interval = (
        np.average([getattr(own, name) for own in parts.values()], axis=0, weights=weights)
        for name in ("day", "skew", "interval")
    )
    warnings = tuple(dict.fromkeys(warning for own in parts.values() for warning in own.warnings))
    return known, replace(first, day=day, skew=skew, interval=interval, warnings=warnings, parts=parts)


def _targets(table: Intervals, pools: Mapping[str, Model]) -> tuple[RowTargets, list[str]]:
    """Make each row's targets those of its queue in that interval."""
    found = {prefix: read_row_targets(_of_part(table, prefix), pool) for prefix, pool in pools.items()}
    kinds, places = np.unique([own.places for own, _ in found.values()], axis=1, return_inverse=True)
    stated = []
    for kind in kinds.T.tolist():
        pairs = zip(found.items(), kind, strict=True)
        every = [(prefix, target) for (prefix, (own, _)), place in pairs for target in own.stated[place]]
        # Occupancy belongs to the agents, whom the queues share, so the tightest limit holds.
        shared = sorted((t for _, t in every if t.measure == "occupancy"), key=lambda target: target.value)
        parts = [
            replace(t, measure=key + t.measure, part=key) for key, t in every if t.measure != "occupancy"
        ]
        stated.append((*parts, *shared[:1]))
    return RowTargets(stated, places.ravel()), list(
        dict.fromkeys(w for _, said in found.values() for w in said)
    )


def shared_workload(table: Intervals, scenario: Scenario, options: PlanOptions) -> Workload:
    """Build the workload of a table from `join_queues`, which may since have been spread over intervals."""
    model = scenario.model()
    shared = shared_counts(model)
    assert shared is not None and table.calls is not None and table.length is not None
    if not shared.alone:
        raise InputError("no queue has any calls: check --calls-column.", field="calls_column")
    rate, pools = table.calls / table.length, {f"types.{name}.": pool for name, pool in shared.alone.items()}
    columns = {"arrival_rate": rate}
    for path, values in table.overrides.items():
        if path.endswith(".share"):
            columns[path.removesuffix("share") + "arrival_rate"] = np.nan_to_num(values) * rate
        elif not np.isnan(values).all():
            columns[path] = np.where(np.isnan(values), model.value_at(path) or 0.0, values)
    work = {key: columns[f"{key}arrival_rate"] * pool.value_at("handle_time") for key, pool in pools.items()}
    model, errors = _errors(table, model, pools, work, options)
    row_targets, warnings = _targets(table, pools)
    warnings += overridden_targets(row_targets, scenario, model)
    fields = {name: value for name, value in model.to_mapping().items() if name != "model"}
    models = SharedRowModels(type(model), fields, tuple(columns), model)
    rows, least = (
        pd.DataFrame(columns).assign(staff=np.nan),
        np.maximum(least_staff(table, options), options.min_staff),
    )
    warned = (*table.warnings, *warnings)
    return Workload(
        options, table, scenario, model, models, rows, table.notes, row_targets, least, warned, errors
    )
