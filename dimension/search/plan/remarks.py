"""What a planner should be told about the rows and the demand."""

from typing import Any

import pandas as pd

from dimension.errors import InputError
from dimension.search.plan.row import RowWork
from dimension.search.plan.setup import Setup
from dimension.traffic import Intervals
from dimension.traffic.column import rows_in_words


def on_gaps(table: Intervals, values: pd.DataFrame, found: pd.DataFrame) -> list[str]:
    """Why some rows have no plan."""
    left, reasons = found["servers"].isna(), []
    for position, name in enumerate(values.columns[:-2]):
        if (lacking := left & values[name].isna()).any():
            remedy = f"; --{name.replace('_', '-')} would fill it in" * bool(position)
            reasons.append(
                (lacking, f"the {name.replace('_', ' ') if position else 'traffic'} is missing{remedy}")
            )
            left &= ~lacking
    counted = values["failed"].notna()
    for rows, why in (
        (left & counted, "more calls failed than the traffic allows"),
        (left & ~counted & values["staff"].isna(), "what is needed to recover the demand is missing"),
        (left & ~counted & values["staff"].notna(), "its servers were saturated, which hides the demand"),
    ):
        reasons += [(rows, why)] * bool(rows.any())
    warnings = [f"No plan for {rows_in_words(table.row_numbers[rows])}: {why}." for rows, why in reasons]
    if warnings and not (found["servers"] > 0).any():
        raise InputError(" ".join(warnings) + " Correct the table.")
    return [f"{warning} The totals leave this out." for warning in warnings]


def on_demand(table: Intervals, setup: Setup, work: RowWork, offered: Any, asked: bool) -> list[str]:
    warnings = []
    by_calls = setup.traffic_field == "arrival_rate" and table.erlangs is not None
    if by_calls and (apart := (offered - table.erlangs).abs() > 0.25 * offered + 0.1).any():
        rows = rows_in_words(table.row_numbers[apart])
        warnings.append(f"The erlangs disagree with the calls and handle time in {rows}; the calls are used.")
    if table.staff is not None and (table.staff % 1 > 0).any():
        warnings.append("The staffing column has fractions; each is rounded to the nearest whole number.")
    if asked or work.demand != "fresh" or table.fresh:
        return warnings
    if table.carried and setup.traffic_field == "erlangs":
        warnings.append(
            "The erlangs are carried ones, but without a column of channels the blocked traffic cannot be "
            "recovered: congested cells will be under-sized."
        )
    elif (table.abandoned is not None or table.blocked is not None) and setup.fields.get("redial"):
        warnings.append(
            "The calls are taken as fresh demand. If this table is a history, they already include redials: "
            "give --demand attempts."
        )
    return warnings
