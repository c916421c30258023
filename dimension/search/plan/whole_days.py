"""Handing a plan's rows to the simulation of whole days and to the shift cover."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from dimension.errors import InputError
from dimension.models.scenario import Scenario
from dimension.search.plan.row import RowWork
from dimension.search.plan.totals import scheduled
from dimension.traffic import Intervals

if TYPE_CHECKING:
    from dimension.search.days import Period


@dataclass
class WholeDays:
    """A plan's own columns, and what the options for whole days add to its answer."""

    rows: pd.DataFrame
    inputs: dict[str, Any] = field(default_factory=dict)
    evidence: dict[str, Any] = field(default_factory=dict)
    for_report: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def _periods(
    table: Intervals, work: RowWork, values: pd.DataFrame, planned: pd.DataFrame, formula: str | None
) -> "list[Period]":
    from dimension.search.days import Period

    if table.length is None:
        raise InputError(
            "--verify, --refine and --shifts need intervals: give a column of times, or --interval."
        )
    if "time_unit" not in work.fields:
        raise InputError(
            "--verify, --refine and --shifts need times with units: give --handle-time, such as 4min."
        )
    reserve = work.model_class.reserve
    periods = []
    for position, row in zip(planned.index, planned.to_dict("records"), strict=True):
        given: Any = values.iloc[position].to_dict()
        counts = {reserve[0]: row[reserve[0]]} if reserve else {}
        periods.append(
            Period(
                row=int(table.row_numbers[position]),
                queue=None if table.queue is None else str(table.queue[position]),
                start=None if table.start is None else table.start.iloc[position],
                length=float(table.length[position]),
                model=work.model(given).with_servers(row["servers"], **counts) if row["servers"] else None,
                servers=row["servers"],
                baseline_servers=row.get(f"{formula}_servers"),
            )
        )
    return periods


def over_whole_days(
    table: Intervals,
    scenario: Scenario,
    work: RowWork,
    values: pd.DataFrame,
    rows: pd.DataFrame,
    shrinkage: Any,
    formula: str | None,
    *,
    verify: bool,
    refine: bool,
    shifts: Any,
    workers: int | None,
) -> WholeDays:
    """`formula` names the classical plan to simulate beside ours."""
    from dimension.search.days import cover, hold
    from dimension.solvers.simulation import read_settings

    planned = rows[rows["servers"].notna()]
    periods = _periods(table, work, values, planned, formula)
    days = WholeDays(rows.copy(), for_report={"periods": periods})

    def column(entries: list[Any]) -> "pd.Series[Any]":
        return pd.Series(pd.array(entries), index=planned.index)

    if verify or refine:
        settings = read_settings(scenario.sections.get("simulate", {}))
        held = hold(periods, work.targets, settings, refine=refine, workers=workers)
        if refine:
            # The steady-state measures are those of the plan before it was refined.
            days.rows = days.rows.drop(columns=list(work.model_class.measures), errors="ignore")
            days.rows = days.rows.assign(servers=column(held.servers), unrefined_servers=rows["servers"])
        days.rows = days.rows.assign(**{name: column(entries) for name, entries in held.columns.items()})
        days.inputs, days.warnings = {"simulate": settings.to_mapping()}, held.warnings
        days.evidence["days"], days.for_report["held"] = held.summary, held
    if shifts is not None:
        needed = scheduled(days.rows["servers"], shrinkage)["scheduled"][planned.index]
        covered = cover(periods, needed.tolist(), shifts)
        days.rows["on_duty"] = column(covered.on_duty)
        days.evidence["shifts"] = {**covered.summary, "roster": covered.table.to_dict("records")}
        days.for_report["cover"] = covered
        days.warnings += covered.warnings
    return days
