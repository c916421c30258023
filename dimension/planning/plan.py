"""The stages hand on a `Plan` once the demand is known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from dimension.errors import InputError
from dimension.models.base import Model
from dimension.objectives.targets import Target
from dimension.planning.days.period import Day, Period, SimulatedPlan
from dimension.planning.inputs.demand import FreshDemand
from dimension.planning.inputs.workload import Workload
from dimension.planning.kinds import PlanKind
from dimension.readers.column import Floats
from dimension.readers.rosters.entries import Worked
from dimension.solvers.base import Solution

if TYPE_CHECKING:
    from dimension.search.groups.ladder import Ladder


@dataclass(frozen=True, kw_only=True)
class Plan(Workload):
    """Each stage returns a copy with its own columns, evidence and warnings added."""

    demand: FreshDemand
    formulas: Mapping[str, str] = field(default_factory=dict)
    """The label of each classical formula. Its choice is in the column NAME_servers."""
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The plan's own columns, for every row of the table. `servers` is missing where there is no plan."""
    solution: Solution = field(default_factory=lambda: Solution({}, {}))
    """The method and the warnings of all the rows' solves together, and in the end their average measures."""
    decision: Mapping[str, object] = field(default_factory=dict)
    baselines: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    evidence: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    inputs: Mapping[str, object] = field(default_factory=dict)
    """The scenario's tables that the stages used, with their defaults filled in."""
    volume_rows: pd.DataFrame | None = None
    """The figures of each row of `volumes`."""
    expected_rows: pd.DataFrame | None = None
    """Under an assurance, each row's measures when its calls come as forecast."""
    months_by_step: pd.DataFrame | None = None
    """For data cells, how long each would meet its targets after each purchase; -1 if it would not today."""
    simulated: SimulatedPlan | None = None
    target_sets: tuple[tuple[Target, ...], ...] = ()
    """The distinct targets of the rows, by `row_targets.places`."""
    days: tuple[Day, ...] = ()
    """The days over which the targets are met; none if each interval meets them."""
    worked: tuple[Worked, ...] = ()
    """The shifts of a given roster, each under the name that its queue or group has in the plan."""

    @property
    def has_calls(self) -> bool:
        """Say whether there is a model of the calls. A bare table of people required has none to solve."""
        return self.kind is not PlanKind.REQUIRED

    @property
    def on_duty_columns(self) -> list[str]:
        """Return the columns of the people whom shifts put on duty: one for each group, or one in all."""
        paths = self.choices if self.kind is PlanKind.GROUPS else ["servers"]
        return [path.removesuffix("servers") + "on_duty" for path in paths]

    @property
    def interval_servers(self) -> "pd.Series[int]":
        """Return what each row needs on its own, before any refining or sharing over the day."""
        names = ("interval_servers", "unrefined_servers", "servers")
        return next(self.rows[name] for name in names if name in self.rows)

    @property
    def paid_servers(self) -> "pd.Series[float]":
        """Return what shrinkage and the totals start from."""
        fractional = self.options.fractional or self.required is not None
        return self.rows[
            "servers_fractional" if fractional and "servers_fractional" in self.rows else "servers"
        ]

    def targets_at(self, position: int) -> tuple[Target, ...]:
        return self.target_sets[self.row_targets.places[position]]

    def lengths(self) -> Floats:
        if (lengths := self.table.length) is None:
            raise InputError(
                "a plan over whole days needs intervals: give a column of times, or --interval.",
                field="interval",
            )
        return lengths

    def calls(self) -> "pd.Series[float]":
        """Return each row's fresh calls, or a weight in proportion if the table has no times or only erlangs."""
        values, table = self.demand.values, self.table
        traffic = values[self.models.traffic]
        if self.models.traffic == "erlangs" and self._has_own_handle_times():
            traffic = (traffic / values["handle_time"]).mask(traffic == 0, 0)
        return traffic if table.length is None else traffic * table.length

    def _has_own_handle_times(self) -> bool:
        return self.model.staffed and "handle_time" in self.demand.values

    def forecast_calls(self) -> "pd.Series[float]":
        """Return each interval's fresh calls as a count, even from erlangs, and without an assurance's margin."""
        calls = self.calls() / (1.0 if self.demand.factors is None else self.demand.factors)
        if self.models.traffic == "erlangs" and not self._has_own_handle_times():
            calls /= self.model.value_at("handle_time")
        return calls

    @property
    def busiest_row(self) -> int:
        rows = self.rows.assign(servers=self.interval_servers)
        return int(rows.sort_values(["servers", "offered_erlangs"], ascending=False).index[0])

    def model_at(self, position: int) -> Model:
        """Return a row's system with fresh demand, and its servers left open."""
        row = self.demand.values.iloc[position]
        return self.models.of(dict(zip(row.index, row.tolist(), strict=True)))

    def with_rows(self, rows: pd.DataFrame) -> "Plan":
        """Take rows whose servers have changed, and update the equipment or the cost that follows from them."""
        if kit := self.model.equipment():
            pieces = rows["servers"].astype(object).map(kit.count_for, na_action="ignore")
            rows = rows.assign(**{f"{kit.word}s": pieces.astype("Int64")})
        if shared := self.shared:
            by_group = rows[shared.paths()].astype(float)
            rows = rows.assign(cost=(by_group @ list(shared.costs.values())).round(9))
        return replace(self, rows=rows)

    def with_columns(self, columns: Mapping[str, Sequence[float | str | None]]) -> "Plan":
        """Add columns that have one entry for each of `periods`."""
        planned = self.rows.index[self.rows["servers"].notna()]
        added = {name: pd.Series(pd.array(entries), planned) for name, entries in columns.items()}
        return replace(self, rows=self.rows.assign(**added))

    def with_evidence(self, **parts: Mapping[str, object]) -> "Plan":
        return replace(self, evidence={**self.evidence, **parts})

    def with_method(self, name: str, **more: object) -> "Plan":
        method = {**self.solution.method, "name": name, **more}
        return replace(self, solution=replace(self.solution, method=method))

    def ladders(self) -> list[Callable[[Model], "Ladder"]]:
        """Return, for each set of targets, what makes a staffed row's ladder. Only groups have them."""
        if self.kind is not PlanKind.GROUPS:
            return []
        from dimension.search.groups.ladder import Ladder

        return [partial(Ladder, targets=own, settings=self.settings()) for own in self.target_sets]

    def periods(self, *, bare: bool = False) -> list[Period]:
        """Return the rows that have a plan, as intervals of time. `bare` ones have no models, which is faster."""
        lengths, calls = self.lengths().tolist(), self.calls().to_numpy()
        if not self.model.time_unit:
            raise InputError(
                "a plan over whole days needs times with units: give --handle-time, such as 4min.",
                field="handle_time",
            )
        table, ladders, periods = self.table, self.ladders(), []
        day_of = {row: number for number, day in enumerate(self.days) for row in day.rows}
        starts = [None] * len(lengths) if table.start is None else table.start.tolist()
        counts, baseline = ["servers", *self.choices], f"{next(iter(self.formulas), None)}_servers"
        planned = self.rows.filter([*counts, baseline])[self.rows["servers"].notna()]
        for k, row in zip(planned.index, planned.to_dict("records"), strict=True):
            wanted = not bare and (calls[k] or ladders)
            model = self.model_at(k).with_choices({name: row[name] for name in counts}) if wanted else None
            period = Period(
                row=int(table.row_numbers[k]),
                queue=None if table.queue is None else str(table.queue[k]),
                start=starts[k],
                length=lengths[k],
                model=model if calls[k] else None,
                servers=row["servers"],
                baseline_servers=row.get(baseline),
                least=int(self.least[k]),
                targets=self.days[day_of[k]].interval_targets if self.days else self.targets_at(k),
                day=day_of.get(k, 0),
                ladder=ladders[self.row_targets.places[k]](model) if model and ladders else None,
            )
            periods.append(period)
        return periods
