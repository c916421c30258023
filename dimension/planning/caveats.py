"""These warnings tell a planner what to know about the rows and the demand."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, few, flag
from dimension.planning.kinds import PlanKind
from dimension.planning.plan import Plan
from dimension.readers.column import rows_in_words
from dimension.readers.intervals.table import Intervals

_LONG_CALL = 0.5
_MOST_REASONS = 3


def with_caveats(plan: Plan) -> Plan:
    # An upgrade list that knows what is installed says in its own column why a cell has no plan.
    explained = plan.kind is PlanKind.UPGRADES and plan.table.staff is not None
    plan = plan.warned(*(() if explained else _unplanned_rows(plan)), *_on_columns(plan), *_on_hang_ups(plan))
    return plan.warned(*_on_default_demand(plan), *_on_long_calls(plan))


def _unplanned_rows(plan: Plan) -> list[str]:
    """Say why some rows have no plan. If none has one, raise an error."""
    table, values, counted = plan.table, plan.values, plan.demand.counted
    left, reasons = plan.rows["servers"].isna(), []
    for name in plan.models.by_row:
        why = f"the {name.replace('_', ' ')} is missing; {flag(name)} would fill it in"
        is_traffic = name in (plan.models.traffic, *plan.models.entries)
        reasons.append((left & values[name].isna(), "the traffic is missing" if is_traffic else why))
        left &= values[name].notna()
    if "note" in plan.rows:
        notes = plan.rows["note"]
        reasons += [(notes == note, note) for note in notes.dropna().unique()[:_MOST_REASONS]]
        reasons.append((notes.notna() & ~notes.isin([why for _, why in reasons]), "see the column `note`"))
        left &= notes.isna()
    untargeted = np.array([not own for own in plan.target_sets])[plan.row_targets.places]
    reasons.append(
        (left & untargeted, "there is no target; a flag such as --min-service-level would fill it in")
    )
    left &= ~untargeted
    reasons += [
        (left & counted, "more calls failed than the traffic allows"),
        (left & ~counted & values["staff"].isna(), "what is needed to recover the demand is missing"),
        (left & ~counted & values["staff"].notna(), "its servers were saturated, which hides the demand"),
    ]
    said = [f"No plan for {_named(table, rows)}: {why}." for rows, why in reasons if rows.any()]
    if said and not (plan.rows["servers"] > 0).any():
        raise InputError(" ".join(said) + " Correct the table.", field="table")
    return [f"{warning} The totals leave this out." for warning in said]


def _named(table: Intervals, rows: "pd.Series[bool]") -> str:
    """Name the rows by their numbers and, in a table of cells, by the first few names."""
    numbers = rows_in_words(table.row_numbers[rows])
    if table.queue is None or not table.is_cells:
        return numbers
    return f"{numbers} ({few(map(brief, pd.unique(table.queue[rows.to_numpy()])), 3)})"


def _on_columns(plan: Plan) -> Iterator[str]:
    table, offered = plan.table, plan.rows["offered_erlangs"]
    if plan.models.traffic == "arrival_rate" and table.erlangs is not None:
        apart = (offered - table.erlangs).abs() > 0.25 * offered + 0.1
        if apart.any():
            rows = rows_in_words(table.row_numbers[apart])
            yield f"The erlangs disagree with the calls and handle time in {rows}; the calls are used."


def _on_hang_ups(plan: Plan) -> Iterator[str]:
    table, model = plan.table, plan.model
    if table.abandoned is None or table.calls is None or "patience" not in model.fields():
        return
    if model.value_at("patience") is None and (seen := np.nansum(table.abandoned)):
        remedy = (
            "--for patience finds it" if table.staff is not None else "`dimension fit` finds it in a call log"
        )
        yield (
            f"In this table {100 * seen / np.nansum(table.calls):.3g}% of the calls hung up, but the plan assumes "
            f"that nobody does, and so may ask for too many. Give --patience; {remedy}."
        )


def _on_long_calls(plan: Plan) -> Iterator[str]:
    table, model, values = plan.table, plan.model, plan.demand.values
    if plan.kind is not PlanKind.POOL or plan.options.refine or not model.time_unit:
        return
    if table.length is None or len(values) < 2:
        return
    handle_time = values.get("handle_time", model.value_at("handle_time"))
    long = (handle_time >= _LONG_CALL * table.length) & (plan.calls() > 0)
    if long.any() and (table.start is not None or table.queue is None):
        yield (
            f"Calls last half an interval or more in {rows_in_words(table.row_numbers[long])}, so much of their work "
            "falls in later intervals. Sizing each interval alone ignores that: add --refine."
        )


def _on_default_demand(plan: Plan) -> Iterator[str]:
    table, models = plan.table, plan.models
    if plan.options.demand or plan.demand.kind != "fresh" or table.fresh:
        return
    if again := getattr(plan.model, "reconnect", None):
        yield (
            f"--reconnect adds up to {again / (1 - again):.0%} to the calls. A history has them already, as does its "
            "forecast: leave it out. If they are not in this table, as in a forecast of the table from `fit`, "
            "--demand fresh confirms that."
        )
    if table.carried and models.traffic == "erlangs":
        yield (
            "The erlangs are carried ones, but without a column of channels the blocked traffic cannot be "
            "recovered: congested cells will be under-sized."
        )
    elif (table.abandoned is not None or table.blocked is not None) and models.shared.get("redial"):
        yield (
            "The calls are taken as fresh demand. If this table is a history, they already include redials: "
            "give --demand attempts."
        )
