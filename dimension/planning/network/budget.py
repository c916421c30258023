"""Place a budget of equipment where it saves the most customers."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from dimension.planning.inputs.rows import Row, RowModels, with_staff
from dimension.planning.plan import Plan
from dimension.planning.staffing.curves import stable_measures
from dimension.readers.column import Floats, Integers
from dimension.solvers.base import AnySolver

NEGLIGIBLE = 1e-3
"""Erlangs. No piece is placed where less than this is left to save."""


def _failed_erlangs(models: RowModels, solver: AnySolver, measure: str, row: Row) -> float:
    """Return the traffic that is not carried or, if `measure` is "blocking", that is refused at first."""
    model = with_staff(models.of(row), row["staff"])
    load = model.offered_load() or 0.0
    if (measures := stable_measures(solver, model)) is None:
        return load
    if measure == "blocking":
        return load * measures["blocking"]
    return max(load - measures["occupancy"] * row["staff"] / model.servers_per_call(), 0.0)


def savings(plan: Plan, installed: "pd.Series[float]", budget: int) -> Floats:
    """Return the erlangs saved by 0, 1, ... more pieces, shaped (cells, pieces); NaN where no more can be of use."""
    values, kit = plan.demand.values, plan.model.equipment()
    assert kit is not None
    work = partial(_failed_erlangs, plan.models, plan.solver, "lost" if loses_callers(plan) else "blocking")
    channels = dict(enumerate(kit.servers, 1))
    failed = list["pd.Series[float]"]()
    wanted = (values[plan.models.traffic] > 0) & installed.notna()
    while wanted.any() and len(failed) <= budget:
        servers = values["staff"] + (installed + len(failed)).map(channels) - installed.map(channels)
        rows = values.assign(staff=servers)[wanted & servers.notna()]
        failed.append(plan.by_row(work, rows, f"Trying more {kit.word}s").reindex(values.index))
        wanted = failed[-1] > NEGLIGIBLE
    table = np.column_stack(failed or [installed * np.nan])
    return np.asarray(table[:, :1] - table)


def loses_callers(plan: Plan) -> bool:
    """If nobody gives up, there is no customer to save, and refused first attempts count instead."""
    return "lost" in plan.rows and bool((plan.rows["lost"] > 0).any())


def best_placement(saved: Floats, budget: int) -> Integers:
    """Return the pieces for each cell that save most in all, by dynamic programming over the cells.

    A cell's second piece may save more than its first, as it may bring more channels, so a greedy choice can err.
    """
    gains = np.nan_to_num(saved, nan=-1.0)
    gains[:, 0] = 0.0
    placed: Integers = gains.argmax(axis=1)
    if placed.sum() <= budget:
        return placed
    # A cell that gets k pieces is among the `budget` cells in which k pieces save most.
    leading = np.argsort(-gains[:, 1:], axis=0, kind="stable")[:budget]
    cells: Sequence[int] = [cell for cell in np.unique(leading).tolist() if placed[cell]]
    best, choices = np.zeros(budget + 1), np.zeros((len(cells), budget + 1), np.uint8)
    for choice, cell in zip(choices, cells, strict=True):
        before = best.copy()
        for pieces in range(1, min(placed[cell], budget, 255) + 1):
            offer = before[:-pieces] + gains[cell, pieces]
            choice[pieces:][offer > best[pieces:]] = pieces
            np.maximum(best[pieces:], offer, out=best[pieces:])
    placed, left = np.zeros(len(gains), np.int64), budget
    for choice, cell in zip(choices[::-1], cells[::-1], strict=True):
        placed[cell] = choice[left]
        left -= int(placed[cell])
    return placed
