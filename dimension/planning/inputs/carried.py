"""Recover offered from carried traffic where one root a row will not do: for very many rows, and for services."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from dimension.errors import DimensionError
from dimension.planning.inputs.rows import Row, RowModels, with_staff
from dimension.readers.column import Floats
from dimension.solvers.base import AnySolver

# Past this ratio the servers are saturated, and a rounding error in the counter would decide the answer.
MOST_OFFERED_OVER_CARRIED = 8
_FEWEST_ROWS = 12
"""For each curve. A row's own root takes about eight solves, and a curve about a hundred."""
_TOLERANCE, _MOST_POINTS = 1e-8, 600
Curve = Callable[[Floats], Floats]


def _curve(models: RowModels, solver: AnySolver, row: Row, servers: int, low: float, high: float) -> Curve:
    """Fit log carried against log offered with a quintic spline, refined until it is right at each midpoint."""
    from scipy.interpolate import make_interp_spline

    def carried(logs: Floats) -> Floats:
        systems = [with_staff(models.of({**row, "erlangs": math.exp(x)}), servers) for x in logs]
        return np.log(
            [solver.solve(s).measures["occupancy"] * servers / s.servers_per_call() for s in systems]
        )

    xs = np.linspace(low, high, 13)
    ys, unchecked = carried(xs), np.ones(len(xs) - 1, bool)
    while unchecked.any() and len(xs) < _MOST_POINTS:
        middles = ((xs[1:] + xs[:-1]) / 2)[unchecked]
        found = carried(middles)
        wrong = middles[abs(make_interp_spline(xs, ys, 5)(middles) - found) > _TOLERANCE]
        order = np.argsort(xs := np.append(xs, middles))
        xs, ys = xs[order], np.append(ys, found)[order]
        unchecked = np.isin(xs[1:], wrong) | np.isin(xs[:-1], wrong)
    return make_interp_spline(xs, ys, 5)


def by_curves(models: RowModels, solver: AnySolver, rows: pd.DataFrame) -> "pd.Series[float]":
    """Return the offered erlangs of the rows that share a curve with many others; NaN where they were saturated.

    A fraction of a server mixes the curves of the whole numbers around it.
    """
    pieces: list[pd.Series[float]] = [pd.Series(np.empty(0))]
    if models.traffic != "erlangs" or solver.simulates or len(rows) < 20 * _FEWEST_ROWS:
        return pieces[0]
    rows = rows[rows["staff"] >= 1]
    for _, alike in rows.groupby(
        [np.floor(rows["staff"] + 1e-9), *(rows[name] for name in models.by_row[1:])]
    ):
        seen, servers = np.log(alike["erlangs"].to_numpy()), int(alike["staff"].iloc[0] + 1e-9)
        part = np.maximum(alike["staff"].to_numpy() - servers, 0.0)
        counts = [servers, servers + 1] if part.any() else [servers]
        if len(alike) < _FEWEST_ROWS * len(counts):
            continue
        # No call takes less than half a server, so a count above this one is saturated whatever is offered.
        top = min(seen.max(), math.log(2 * counts[-1]))
        low, high = min(seen.min(), top), top + math.log(MOST_OFFERED_OVER_CARRIED)
        first = {str(name): float(value) for name, value in alike.iloc[0].items()}
        try:
            curves = [_curve(models, solver, first, count, low, high) for count in counts]
        except DimensionError:
            continue  # overloaded within that span, so each row finds its own root
        pieces.append(pd.Series(_inverted(curves[0], curves[-1], part, seen, high), alike.index))
    return pd.concat(pieces)


def _inverted(lower: Curve, upper: Curve, part: Floats, seen: Floats, end: float) -> Floats:
    """Find the offered erlangs by bisection, for all rows at once."""

    def suffices(logs: Floats) -> Floats:
        below = lower(logs)
        mixed = below if upper is lower else np.log((1 - part) * np.exp(below) + part * np.exp(upper(logs)))
        return np.asarray(mixed >= seen)

    low, high = np.minimum(seen, end), np.minimum(seen + math.log(MOST_OFFERED_OVER_CARRIED), end)
    possible = suffices(high)
    for _ in range(36):
        middle = (low + high) / 2
        enough = suffices(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(possible, np.exp(low), np.nan)


def by_service(models: RowModels, solver: AnySolver, row: Row) -> Row:
    """Return the row with erlangs at which each service's offered traffic, less its losses, is what was carried."""
    from scipy.optimize import least_squares

    paths = [path for path in models.entries if row[path] > 0]
    seen = np.array([row[path] for path in paths])
    most = math.log(MOST_OFFERED_OVER_CARRIED)

    def offered(logs: Floats) -> Row:
        values = seen * np.exp(np.clip(logs, -1, most))
        total = row["erlangs"] + float((values - seen).sum())
        return {**row, **dict(zip(paths, values.tolist(), strict=True)), "erlangs": total}

    def surplus(logs: Floats) -> Floats:
        system = with_staff(models.of(offered(logs)), row["staff"])
        measures, parts = solver.solve(system).measures, system.parts()
        lost = np.array([measures[parts[int(path.split(".")[1])].key("lost")] for path in paths])
        return np.asarray(logs + np.log(np.maximum(1 - lost, 1e-300)))

    try:
        found = least_squares(surplus, np.zeros(len(paths)), max_nfev=40) if paths else None
    except DimensionError:
        return {**row, "erlangs": math.nan}
    if found is None:
        return row
    settled = abs(found.fun).max() < 1e-3 and found.x.max() < most
    return offered(found.x) if settled else {**row, "erlangs": math.nan}
