"""Apply a what-if's changes to a workload, whether a flag, the scenario or a column gave the value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, few, unknown
from dimension.models import units
from dimension.models.base import Model
from dimension.models.fields import DURATIONS
from dimension.models.synonyms import SYNONYMS
from dimension.objectives.targets import Target, read_targets
from dimension.planning.cases import Case
from dimension.planning.inputs.row_targets import RowTargets
from dimension.planning.inputs.workload import Workload
from dimension.planning.options import OWN_GROWTH, PLAN_OPTIONS, PlanOptions
from dimension.readers.intervals.table import Intervals

_TRAFFIC = ("calls", "arrival_rate", "erlangs", "traffic")
_FOUND = ("servers", "transceivers", "guard", "load")
_OPTIONS = {
    "wage": "number",
    "paid_hours": "number",
    "min_staff": "count",
    "interval_error": "share",
    "interval_floor": "share",
    "target_over": "text",
    "growth": "ratio",
    "budget": "number",
    "min_uplink_throughput": "number",
    "opening_backlog": "count",
    "closing_backlog": "count",
}
"""These options leave the rows as they are, so that the base plan's staff can work the case. Each has its kind."""


@dataclass(frozen=True)
class Change:
    name: str
    written: object
    queue: str | None

    @property
    def is_step(self) -> bool:
        return isinstance(self.written, str) and self.written.lstrip().startswith(("+", "-"))

    def covers(self, path: str) -> bool:
        """Say whether it applies to a path, such as types.sales.patience or the times of several chats."""
        return path.rpartition(".")[2] == self.name or path.startswith(f"{self.name}s.")

    def stepped(self, old: Any, kind: str, model: Model) -> Any:
        """Return a number or an array after the step: +10% multiplies it, and +30s or +5pt adds to it."""
        text = str(self.written).strip()
        sign, size = -1 if text[0] == "-" else 1, text[1:].strip()
        if size.endswith("%"):
            new = old * (1 + sign * units.ratio(size, self.name))
        elif kind == "time":
            new = old + sign * units.UnitParser.beside(model.time_unit).time(size, self.name, zero=True)
        elif kind in ("share", "ratio") and size.endswith("pt"):
            new = old + sign * units.ratio(size.removesuffix("pt") + "%", self.name)
        elif kind in ("count", "number"):
            new = old + sign * units.number(size, self.name)
        else:
            points = ", points such as +5pt" if kind in ("share", "ratio") else ""
            raise InputError(f"{self.name} is {brief(text)}: give a share such as +10%{points}, or a value.")
        if np.any(np.less(new, 0)) or (kind == "share" and np.any(np.greater(new, 1 + 1e-12))):
            limit = "outside 0 to 100%" if kind == "share" else "below zero"
            raise InputError(f"{text} takes {self.name} {limit}: give a smaller step.")
        return np.round(new, 0 if kind == "count" else 12)

    def stepped_number(self, old: float, kind: str, model: Model) -> float:
        return (int if kind == "count" else float)(self.stepped(old, kind, model))


def _no_value(change: Change) -> InputError:
    return InputError(f"this plan has no {change.name} to move by {change.written}: give it a value instead.")


def _read(case: Case, base: Workload) -> list[Change]:
    model, changes = base.model, []
    targets = [bound + name for name in model.measures for bound in ("min_", "max_")]
    known = [*_TRAFFIC, *(name for name in model.fields() if name not in _FOUND), *_OPTIONS, *targets]
    for key, written in case.changes.items():
        queue, _, word = key.rpartition(".")
        name = word.strip().lower().lstrip("-").replace("-", "_").replace(" ", "_")
        name = name if name in _TRAFFIC else SYNONYMS.get(name, name)
        if name in _FOUND:
            raise InputError(f"a plan finds {word} itself: change the calls, a time or a target.")
        if name in ("capacity", "resource_blocks") and name not in model.to_mapping() and base.table.counters:
            raise InputError(f"the counters give each cell's {word}: to add to it, give a step with --steps.")
        if name in PLAN_OPTIONS and name not in _OPTIONS:
            raise InputError(f"{name} makes another kind of plan: run that plan on its own.")
        if name not in known:
            raise unknown("field or target", word, dict.fromkeys(known))
        if queue and name not in _TRAFFIC:
            raise InputError(f"only the calls can change for one queue: write {name}={written} for all.")
        declared = model.fields().get(name) or model.measures.get(name[4:])
        if declared and "time" in declared.kind.split() and model.time_unit and units.bare(written):
            raise InputError(f"{word} needs its unit: write {written}s or {written}min.")
        changes.append(Change(name, written, queue or None))
    if len({(change.name, change.queue) for change in changes}) < len(changes):
        raise InputError("two of its names are the same field: give only one of them.")
    return changes


def _with_columns(table: Intervals, change: Change, kind: str, model: Model) -> tuple[Intervals, bool]:
    """A step moves the field's columns, and a value takes their place. Say too whether there are any."""

    def moved(columns: Mapping[str, Any], move: Callable[[Any], Any]) -> dict[str, Any]:
        kept = {key: own for key, own in columns.items() if change.is_step or not change.covers(key)}
        return {key: move(own) if change.covers(key) else own for key, own in kept.items()}

    def step(values: Any) -> Any:
        return change.stepped(values, kind, model)

    own = {**table.overrides, **({} if table.handle_time is None else {"handle_time": table.handle_time})}
    overrides = moved(own, step)
    further = moved(table.further, lambda found: replace(found, values=step(found.values)))
    times = overrides.pop("handle_time", None)
    changed = replace(table, handle_time=times, overrides=overrides, further=further)
    return changed, any(map(change.covers, [*own, *table.further]))


def _with_field(model: Model, change: Change, *, has_column: bool) -> Model:
    paths = {path: value for path, value in model.numbers().items() if change.covers(path)}
    if change.is_step:
        if not (has_column or any(paths.values())):
            raise _no_value(change)
        return model.at(
            {at: change.stepped_number(old, model.kind_at(at), model) for at, old in paths.items()}
        )
    # `changed` has set the value itself, which now replaces those of single queues too.
    return model.at({path: model.value_at(change.name) for path in paths if "." in path})


def _with_option(options: PlanOptions, change: Change, model: Model, *, has_column: bool) -> PlanOptions:
    option, kind, value = PLAN_OPTIONS[change.name], _OPTIONS[change.name], change.written
    if change.is_step:
        old = getattr(options, change.name)
        if has_column and not old:
            return options
        if not old or isinstance(old, dict) or kind == "text" or old == OWN_GROWTH:
            raise _no_value(change)
        whole = change.name == "budget" and model.equipment()
        value = change.stepped_number(
            units.ratio(old, change.name, signed=True), "count" if whole else kind, model
        )
    return replace(options, **{change.name: option.read(value)})


def _with_target(workload: Workload, change: Change) -> Workload:
    model, rows = workload.model, workload.row_targets

    def is_own(target: Target) -> bool:
        return target.name.removeprefix(target.part) == change.name

    def moved(targets: tuple[Target, ...], move: Callable[[Target], float]) -> tuple[Target, ...]:
        return tuple(replace(target, value=move(target)) if is_own(target) else target for target in targets)

    kind, added = model.measures[change.name[4:]].kind, list[Target]()
    if not change.is_step:
        added = [own for own in read_targets({change.name: change.written}, model) if not own.part]
    elif not any(is_own(target) for own in (workload.targets, *rows.stated) for target in own):
        raise _no_value(change)

    def move(target: Target) -> float:
        return added[0].value if added else change.stepped_number(target.value, kind, model)

    targets = {target.name: target for target in (*moved(workload.targets, move), *added)}
    stated = [moved(own, move) for own in rows.stated]
    return replace(workload, targets=tuple(targets.values()), row_targets=RowTargets(stated, rows.places))


def _handle_times(workload: Workload) -> Any:
    return workload.values.get("handle_time", workload.model.value_at("handle_time"))


def _scaled(workload: Workload, factor: Any, columns: list[str]) -> Workload:
    values = workload.values.assign(**{name: workload.values[name] * factor for name in columns})
    if workload.shared:
        values["arrival_rate"] = values[workload.models.of_traffic[1:]].sum(axis=1)
    return replace(workload, values=values)


def _with_traffic(workload: Workload, change: Change) -> Workload:
    table, volumes, columns = workload.table, workload.volumes, workload.models.of_traffic
    if change.is_step:
        factor = change.stepped(np.ones(len(workload.values)), "rate", workload.model)
    else:
        counted = volumes.table if volumes else table
        old = counted.erlangs if change.name == "erlangs" else counted.calls
        if old is None or change.name == "arrival_rate" or (change.queue and workload.shared):
            raise InputError(f"the rows do not count {change.name}: move it by a share, such as +10%.")
        # A row without traffic is a closed one, and stays so.
        factor = units.number(change.written, change.name) / np.where(old > 0, old, np.inf)
        factor = factor[volumes.rows] if volumes else factor
    if change.queue is None:
        return _scaled(workload, factor, columns)
    if (own := f"types.{change.queue}.arrival_rate") in columns:
        return _scaled(workload, factor, [own])
    names = pd.Series([] if table.queue is None else table.queue).astype(str)
    if not (rows := (names == change.queue).to_numpy()).any():
        queues = few(map(brief, workload.shared.alone if workload.shared else names.unique())) or "none"
        raise InputError(f"the table has no queue {brief(change.queue)}. Its queues: {queues}.")
    return _scaled(workload, np.where(rows, factor, 1.0), columns)


def changed(base: Workload, case: Case, rebuild: Callable[..., Workload]) -> Workload:
    """Return the case's workload, unchecked. `rebuild` joins a table, a scenario and options as for the base."""
    changes, table = _read(case, base), base.table
    # The calls that came and a check of the plan say nothing of another case.
    options = replace(base.options, what_if=None, replay=None, verify=False, solve_for=None)
    written = {**base.model.to_mapping(), **base.errors.inputs}
    model = type(base.model).from_mapping({key: value for key, value in written.items() if key != "model"})
    from_table = base.model.to_mapping().keys() - base.models.shared.keys()
    fields = [change for change in changes if change.name in model.fields() and change.name not in _TRAFFIC]
    # Values go in together, since one may need another, as a chance of a redial needs its time.
    values: dict[str, Any] = {change.name: change.written for change in fields if not change.is_step}
    if "handle_time" in values and getattr(model, "handle_times", None):
        raise InputError("these chats have several handle times: move them by a share, such as +10%.")
    model = model.replace(**values)
    notes = tuple(note for note in model.notes if note not in base.model.notes)
    for change in changes:
        if change in fields:
            table, has_column = _with_columns(table, change, model.fields()[change.name].kind, model)
            model = _with_field(model, change, has_column=has_column)
        elif change.name in _OPTIONS:
            table, has_column = _with_columns(table, change, _OPTIONS[change.name], model)
            options = _with_option(options, change, model, has_column=has_column)
    from_table -= {*values, *(rate for mean, rate, _ in DURATIONS if mean in values)}
    own = {key: value for key, value in model.to_mapping().items() if key not in {"model", *from_table}}
    workload = rebuild(table, replace(base.scenario, built=None, fields=own, model_chosen=True), options)
    workload = replace(
        workload,
        scenario=base.scenario,
        targets=base.targets,
        volumes=base.volumes,
        history=base,
        warnings=notes,
    )
    if base.models.traffic == workload.models.traffic == "erlangs" and "handle_time" in model.fields():
        # The same calls hold the servers for longer.
        longer = pd.Series(_handle_times(workload) / _handle_times(base), workload.values.index)
        workload = _scaled(workload, longer.where(np.isfinite(longer), 1.0), workload.models.of_traffic)
    for change in changes:
        if change.name in _TRAFFIC:
            workload = _with_traffic(workload, change)
        elif change not in fields and change.name not in _OPTIONS:
            workload = _with_target(workload, change)
    return workload
