"""The read stage joins a table to a scenario, and settles which fields come from which."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from dimension.errors import DimensionError, InputError, brief
from dimension.models import units
from dimension.models.base import Model
from dimension.models.catalog import MODELS
from dimension.models.fields import DURATIONS, MAX_SERVERS
from dimension.models.laws import read_law
from dimension.models.scenario import Scenario
from dimension.models.sharing import SharedCounts, shared_counts
from dimension.models.variables import Equipment
from dimension.objectives.targets import Target
from dimension.parallel import map_in_order
from dimension.planning.columns import overridden
from dimension.planning.inputs.forecast_error import RowErrors, read_errors
from dimension.planning.inputs.row_targets import RowTargets, read_row_targets
from dimension.planning.inputs.rows import Row, RowModels, distinct_rows
from dimension.planning.inputs.volumes import Volumes
from dimension.planning.kinds import PlanKind
from dimension.planning.options import PlanOptions
from dimension.readers.column import Floats, Integers, rows_in_words
from dimension.readers.intervals.table import Intervals
from dimension.simulation.settings import Settings, read_settings
from dimension.solvers.base import AnySolver, Solver

Item = TypeVar("Item")
Value = TypeVar("Value")
Fallback = Callable[[DimensionError], Value] | None
"""It gives the value of a row that cannot be solved, where the other rows do not depend on it."""

_TRAFFIC = ("arrival_rate", "erlangs", "load")


@dataclass(frozen=True)
class Workload:
    """A workload holds all that a plan is asked: the rows, the system and the options."""

    options: PlanOptions
    table: Intervals
    scenario: Scenario
    model: Model
    """The scenario's system, with placeholders for the fields that the table gives."""
    models: RowModels
    values: pd.DataFrame
    """Those fields by row, then `staff`. NaN where neither the table nor the scenario has a value."""
    notes: tuple[str, ...]
    """How the table was read."""
    row_targets: RowTargets
    least: Integers
    """The minimum staffing by row."""
    warnings: tuple[str, ...]
    errors: RowErrors
    found: Mapping[str, float] = field(default_factory=dict)
    """Fields that were found from the table's history."""
    volumes: Volumes | None = None
    """The days, weeks or months from which `table` was spread."""
    history: "Workload | None" = None
    """For a what-if, the workload under which the table's traffic was counted."""
    required: pd.DataFrame | None = None
    """The need by row, if the table gives it: `servers` and any by group, or else `scheduled_fractional`."""
    # `check.checked` sets these three.
    kind: PlanKind = PlanKind.POOL
    solver: AnySolver = field(default_factory=Solver)
    targets: tuple[Target, ...] = ()

    @property
    def shared(self) -> SharedCounts | None:
        """Return the groups, if the queues share them."""
        return shared_counts(self.model)

    def warned(self, *warnings: str) -> Self:
        return replace(self, warnings=(*self.warnings, *warnings))

    def each(self, work: Callable[[Item], Value], items: Sequence[Item], label: str) -> list[Value]:
        """Return the value of `work` for each item, from the processes or the cluster that the options name."""
        workers, scheduler = self.options.workers, self.options.scheduler
        return map_in_order(work, items, workers=workers, scheduler=scheduler, label=label)

    def each_distinct(
        self, work: Callable[[Row], Value], rows: pd.DataFrame, label: str, instead: Fallback[Value] = None
    ) -> tuple[list[Value], list[int], list[int]]:
        """Return each distinct row's value, its number in the file, and every row's place among the distinct ones."""
        distinct, places = distinct_rows(rows)
        numbers = self.table.row_numbers[distinct.index]
        on_row = partial(_on_row, work, instead if self.models.are_independent else None, list(rows.columns))
        values = self.each(on_row, np.column_stack((numbers, distinct)).tolist(), label)
        return values, numbers.tolist(), places

    def by_row(self, work: Callable[[Row], float], rows: pd.DataFrame, label: str) -> "pd.Series[float]":
        """Return a number for each row. It is NaN for a cell that cannot be solved."""
        found, _, places = self.each_distinct(work, rows, label, lambda error: math.nan)
        return pd.Series(np.array(found, float)[places], rows.index)

    def settings(self) -> Settings:
        return read_settings(self.scenario.sections.get("simulate", {}))

    @property
    def choices(self) -> list[str]:
        """Return the columns of what was chosen beside the servers, such as guards or groups. Equipment follows."""
        if shared := self.shared:
            return shared.paths()
        return [*self.model.reserved(), *(() if self.model.equipment() else self.model.settings())]

    @property
    def shrinkage(self) -> "pd.Series[float] | float":
        if "shrinkage" in self.values and self.model.place_word != "cell":
            return self.values["shrinkage"].fillna(0.0)
        return self.model.share_away()


def _on_row(
    work: Callable[[Row], Value], instead: Fallback[Value], names: list[str], row: list[float]
) -> Value:
    """`row` starts with its number in the file."""
    try:
        return work(dict(zip(names, row[1:], strict=True)))
    except DimensionError as error:
        if instead:
            return instead(error)
        raise type(error)(f"{rows_in_words([int(row[0])])}: {error.message}", field=error.field) from None


def default_model(keywords: Collection[str]) -> str:
    """Return the model that the keywords imply, for a scenario that names none."""
    implied = (name for name, model in MODELS.items() if not set(model.implied_by).isdisjoint(keywords))
    return next(implied, "call-center")


def _placeholder(kind: str, values: Floats) -> float | str:
    largest = float(np.nanmax(values, initial=0.0))
    return f"{largest or 1.0!r}s" if kind == "time" else largest


def _fitted_to(table: Intervals, scenario: Scenario) -> Scenario:
    """With no model named, a table of cells takes the first model of cells that has the scenario's fields."""
    if not table.is_cells or scenario.model_chosen:
        return scenario
    for model in MODELS.values():
        if model.place_word == "cell" and set(scenario.fields) <= {*model.fields(), "time_unit"}:
            return replace(scenario, model_class=model)
    return scenario


def _has_mean(law: object, name: str) -> bool:
    return law is not None and read_law(law, name, units.UnitParser()).mean is not None


def _own_fields(scenario: Scenario) -> set[str]:
    """Return the fields that the user gave, each duration under the name of its mean too."""
    given = scenario.given_fields()
    means = {mean for mean, rate, law in DURATIONS if rate in given or _has_mean(given.get(law), law)}
    return {*given, *means, *(["handle_time"] if "handle_times" in given else [])}


def wanted_of_table(scenario: Scenario) -> tuple[str, ...]:
    """Return the kind of traffic to read, and "handle_time" if only the table can give it."""
    if "traffic" in scenario.model_class.fields():
        return ("counters",)
    is_given = {"handle_time", "types", "services"} & _own_fields(scenario)
    is_needed = "handle_time" in scenario.model_class.fields() and not is_given
    return ("any traffic", "handle_time") if is_needed else ("any traffic",)


def _traffic(table: Intervals, scenario: Scenario, notes: list[str]) -> tuple[str, Floats]:
    """Return the traffic's field and values. Calls win if they have a handle time, which for cells is the table's."""
    timed = table.handle_time is not None or (not table.is_cells and "handle_time" in _own_fields(scenario))
    by_calls = table.erlangs is None or (table.calls is not None and table.length is not None and timed)
    if table.erlangs is not None and table.calls is not None:
        used, other = ("calls", "erlangs") if by_calls else ("erlangs", "calls")
        notes.append(f"The plan goes by the {used}, not the {other}; --{other}-column chooses otherwise.")
    if table.erlangs is not None and not by_calls:
        return "erlangs", table.erlangs
    if table.length is None:
        raise InputError(
            "the length of an interval cannot be found from the table: give --interval, such as 30min.",
            field="interval",
        )
    assert table.calls is not None
    return "arrival_rate", table.calls / table.length


def overridden_targets(row_targets: RowTargets, scenario: Scenario, model: Model) -> list[str]:
    given = {
        *scenario.sections.get("targets", {}),
        *(p.key(name) for p in model.parts() for name in p.targets),
    }
    names = dict.fromkeys(
        t.name.removeprefix(t.part) for own in row_targets.stated for t in own if t.name in given
    )
    return [overridden(name, 0) for name in names]


def workload_of(table: Intervals, given: Scenario, options: PlanOptions) -> Workload:
    scenario, notes = _fitted_to(table, given), list(table.notes)
    if scenario is not given:
        notes.append(f"The rows are radio cells, so the model is {scenario.model_class.name}.")
    known = scenario.model_class.fields()
    if not {"erlangs", "servers"} <= set(known):
        raise InputError(
            f"the {scenario.model_class.name} model has no one traffic figure for a row to set: "
            "use call-center, cell or retrial.",
            field="model",
        )
    traffic_field, traffic = _traffic(table, scenario, notes)
    overrides = {
        **table.overrides,
        **{n: table.further[n].values for n in ("answer_within",) if n in table.further},
    }
    offered = {**overrides, "handle_time": table.handle_time}
    columns = {
        name: values
        for name, values in offered.items()
        if name in known and values is not None and (name == "handle_time" or np.isfinite(values).any())
    }
    if ignored := [name for name in overrides if name not in known]:
        notes.append(f"The {scenario.model_class.name} model has no use for {' or '.join(ignored)}.")
    borrowed = set(columns) - _own_fields(scenario)
    placeholders = {name: _placeholder(known[name].kind, columns[name]) for name in borrowed}
    model = scenario.model(**{"erlangs" if traffic_field == "erlangs" else "load": 1}, **placeholders)
    model, errors = read_errors(table, model, options)
    timed = traffic_field == "arrival_rate" or any(known[name].kind == "time" for name in columns)
    if timed and not model.time_unit:
        raise InputError(
            "mixed units: the table's times have a unit but handle_time has none. "
            "Give every time and rate a unit (240s).",
            field="handle_time",
        )
    beaten = []
    for name in sorted(set(columns) - borrowed):
        lacking, beside = np.isnan(columns[name]), getattr(model, name)
        columns[name] = np.where(lacking, np.nan if beside is None else beside, columns[name])
        beaten.append(overridden(name, int((lacking & (traffic > 0)).sum())))
    rates = [rate for mean, rate, _ in DURATIONS if mean in borrowed]
    dropped = {"model", "servers", *_TRAFFIC, *borrowed, *rates}
    fields = {name: value for name, value in model.to_mapping().items() if name not in dropped}
    columns = {traffic_field: traffic, **columns}
    table, is_installed = _with_installed(table, model, options)
    values = pd.DataFrame(columns).assign(staff=np.nan if table.staff is None else table.staff)
    row_targets, warnings = read_row_targets(table, model)
    if unused := [name for name in ("servers", *_TRAFFIC)[is_installed:] if name in _own_fields(scenario)]:
        said = f"A plan reads its traffic and finds the servers, so {' and '.join(unused)} had no effect."
        if unused == ["servers"] and table.is_cells and table.staff is not None:
            said = f"{brief(table.staff_name)} says what is installed, so --channels had no effect."
        # A stored scenario or a model has them for other commands; given on their own, they are a mistake.
        (notes if scenario.path or scenario.built else warnings).append(said)
    beaten += overridden_targets(row_targets, scenario, model)
    if options.min_staff and "min_staff" in table.further:
        beaten.append(overridden("min_staff", 0))
    models, least = RowModels(type(model), fields, tuple(columns)), least_staff(table, options)
    if (kit := model.equipment()) and least.any():
        least = _in_whole_pieces(least, kit)
    warned = (*table.warnings, *beaten, *warnings)
    return Workload(
        options, table, scenario, model, models, values, tuple(notes), row_targets, least, warned, errors
    )


def _with_installed(table: Intervals, model: Model, options: PlanOptions) -> tuple[Intervals, bool]:
    """For growth or a budget, the scenario's servers are what every cell has, unless a column says."""
    is_asked = options.growth is not None or options.budget is not None
    if not is_asked or table.staff is not None or not (servers := model.value_at("servers")):
        return table, False
    return replace(table, staff=np.full(len(table.row_numbers), float(servers))), True


def _in_whole_pieces(least: Integers, kit: Equipment) -> Integers:
    if least.max() > kit.servers[-1]:
        raise InputError(
            f"the minimum of {least.max():,} is more than the {kit.servers[-1]:,} at which {kit.field} ends: "
            "give fewer, or extend it.",
            field="min_staff",
        )
    return np.array([kit.rounded_up(count) for count in least.tolist()], np.int64)


def least_staff(table: Intervals, options: PlanOptions) -> Integers:
    """Return the minimum staffing: the table's, and the option's where a row has none."""
    least = np.full(len(table.row_numbers), options.min_staff, np.int64)
    if (found := table.further.get("min_staff")) is None:
        return least
    found.column.refuse(found.values > MAX_SERVERS, f"is past the limit of {MAX_SERVERS:,}: give fewer.")
    found.column.refuse(found.values % 1 > 0, "is no whole number of people: round it.")
    return np.where(np.isnan(found.values), least, found.values).astype(np.int64)
