"""The size stage finds the fewest servers for each row, as if its traffic had lasted long."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from dimension.errors import DimensionError, LimitError, UnstableError
from dimension.models.base import Model
from dimension.models.variables import Count
from dimension.objectives.targets import Target, all_hold
from dimension.planning.inputs.rows import Row, RowModels
from dimension.planning.plan import Plan
from dimension.planning.staffing.vectorized import FEWEST_ROWS, sized_together
from dimension.readers.column import rows_in_words
from dimension.search.sizing import NO_TRAFFIC, Sizer, staffing
from dimension.search.summary import merged_methods
from dimension.solvers.base import AnySolver, Baseline, Solution

_NEARLY_EQUAL = 0.1  # erlangs
_MOST_WARNINGS = 5


@dataclass(frozen=True)
class SizedRow:
    columns: Mapping[str, float | str | None]
    method: Mapping[str, object]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Answer:
    row: Row
    erlangs: float
    chosen: Model
    classical: Mapping[str, Model | None]


@dataclass(frozen=True)
class RowSizer:
    """This sizes a row by the solver and by the classical formulas."""

    models: RowModels
    solver: AnySolver
    targets: Sequence[Target]
    traffic_hurts: bool = False
    """Whether counts that miss the targets are certain to miss them with more traffic too."""
    previous: list[_Answer] = field(default_factory=list)
    """The last row's answers. They are where a search starts, and never change what it finds."""

    def __call__(self, row: Row) -> SizedRow:
        model = self.models.of(row)
        erlangs, warnings = model.offered_load() or 0.0, list[str]()
        formulas = {name: entry for name, entry in self.solver.baselines(model).items() if entry.in_plans}
        last = self.previous[0] if self.previous else None
        if last and (kept := self._unchanged(last, row, model, formulas)):
            (chosen, solution), classical = kept, last.classical
        else:
            sizer = Sizer(model, self.solver, self.targets)
            near = last if last and abs(last.erlangs - erlangs) < _NEARLY_EQUAL else None
            classical = {
                name: sizer.classical(entry, near.classical.get(name) if near else None)
                for name, entry in formulas.items()
            }
            (chosen, solution), warnings = sizer.fewest(near.chosen if near else None), sizer.warnings
        if not solution.intervals:  # a search on sampled measures could depend on its start
            self.previous[:] = [_Answer(row, erlangs, chosen, classical)]
        found = {"offered_erlangs": model.offered_load(), **staffing(chosen)}
        found |= {name: solution.measures.get(name) for name in model.measure_names()}
        found |= {f"{name}_servers": other.value_at("servers") for name, other in classical.items() if other}
        return SizedRow(found, solution.method, (*solution.warnings, *warnings))

    def _unchanged(
        self, last: _Answer, row: Row, model: Model, formulas: Mapping[str, Baseline[Model]]
    ) -> tuple[Model, Solution] | None:
        """Reuse the last row's counts if this row only has more traffic and they still do. Nothing smaller then can."""
        traffic, *others = self.models.by_row
        if not self.traffic_hurts or not 0 < row[traffic] - last.row[traffic] < _NEARLY_EQUAL * row[traffic]:
            return None
        if any(row[name] != last.row[name] for name in others):
            return None
        for name, formula in formulas.items():
            if other := last.classical.get(name):
                predicted = formula.predict(model.with_counts(**other.counts()))
                if not (
                    predicted and all_hold((t for t in self.targets if t.measure in predicted), predicted)
                ):
                    return None
        chosen = model.with_counts(**last.chosen.counts())
        try:
            solution = self.solver.solve(chosen)
        except (UnstableError, LimitError):
            return None
        return (chosen, solution) if all_hold(self.targets, solution.measures) else None


def _unsized(error: DimensionError) -> SizedRow:
    return SizedRow({"note": error.message.removesuffix(".")}, {}, ())


def _traffic_hurts(model: Model, traffic: str, targets: Sequence[Target]) -> bool:
    if traffic not in model.fields() or not all(isinstance(entry, Count) for entry in model.variables()):
        return False
    variable = model.variable(traffic)
    return all(target.helped_by(variable) < 0 for target in targets)


def size_rows(plan: Plan) -> Plan:
    models, values, solver, targets = plan.models, plan.demand.values, plan.solver, plan.targets
    traffic = values[models.traffic]
    # In order of size, each row's search can start from the answer before it.
    erlangs = traffic * (values.get("handle_time", 1.0) if models.traffic == "arrival_rate" else 1.0)
    wanted = values.loc[erlangs[traffic > 0].sort_values(kind="stable").index]
    model = plan.model
    with suppress(DimensionError, IndexError):  # a bad row is refused below, with its number
        model = models.of({name: float(wanted[name].iloc[-1]) for name in models.by_row})
    distinct = len(wanted.drop_duplicates())
    formula = solver.row_formula(model) if distinct >= FEWEST_ROWS else None
    together = sized_together(formula, model, models, wanted, targets) if formula else None
    # Rows sized together still have their extremes sized alone, which checks their values and the targets.
    alone = wanted
    if together is not None:
        given = wanted[list(models.by_row)]
        alone = wanted[wanted.index.isin([*given.idxmin(), *given.idxmax()])]
    sizer = RowSizer(models, solver, targets, _traffic_hurts(model, models.traffic, targets))
    size = partial(plan.each_distinct, sizer, label="Sizing distinct rows")
    sized, numbers, places = size(alone, instead=_unsized)
    if together is not None and not all(row.method for row in sized):
        together, (sized, numbers, places) = None, size(wanted, instead=_unsized)
    if sized and not any(row.method for row in sized):
        size(wanted[:1])  # No row can be sized, so the first one's error is the plan's.
    found = pd.DataFrame([row.columns for row in sized])
    if together is None:
        found = found.iloc[places].set_axis(wanted.index)
    else:
        found = pd.DataFrame(
            {name: together["servers" if name.endswith("_servers") else name] for name in found.columns}
        )
    formulas = {name: entry.label for name, entry in solver.baselines(plan.model).items() if entry.in_plans}
    rows = _typed(found.reindex(values.index), plan, idle=traffic == 0)
    return replace(plan, formulas=formulas, rows=rows, solution=_merged(sized, numbers, distinct))


def _typed(rows: pd.DataFrame, plan: Plan, idle: "pd.Series[bool]") -> pd.DataFrame:
    """Return the rows with whole-number columns that can hold gaps, and no servers where there is no traffic."""
    kit = plan.model.equipment()
    counts = ["servers", *plan.choices, *([f"{kit.word}s"] if kit else [])]
    rows = rows.reindex(columns=list(dict.fromkeys(["offered_erlangs", *counts, *rows.columns])))
    counts += [name for name in rows.columns if name.endswith("_servers")]
    rows.loc[idle, ["offered_erlangs", *counts]] = 0
    return rows.astype(dict.fromkeys(counts, "Int64"))


def _merged(sized: Sequence[SizedRow], numbers: Sequence[int], distinct: int) -> Solution:
    # Warnings that differ only in their figures are said once, so that they crowd out no others.
    by_kind: dict[str, str] = {}
    for number, row in zip(numbers, sized, strict=True):
        for warning in row.warnings:
            by_kind.setdefault(
                re.sub(r"\d[\d.,e+-]*", "", warning), f"From {rows_in_words([number])}: {warning}"
            )
    warnings = tuple(by_kind.values())
    method = merged_methods([row.method for row in sized if row.method] or [NO_TRAFFIC.method])
    return Solution({}, method | {"distinct_rows": distinct}, warnings[:_MOST_WARNINGS])
