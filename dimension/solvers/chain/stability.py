"""Judge a declared chain's stability, and find over which values of each parameter it holds."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import Any

from dimension import feedback
from dimension.errors import DimensionError
from dimension.models.chain.model import Chain
from dimension.solvers.base import Solution
from dimension.solvers.chain.drift import FINITE, Drift
from dimension.solvers.chain.solver import ChainSolver
from dimension.solvers.chain.system import ChainSystem
from dimension.solvers.chain.verdict import judge
from dimension.solvers.stability import CONJECTURED, PROVED, STABLE, UNDECIDED, Assessment, StabilityCheck

Judge = Callable[[float], Drift | None]
_FACTORS = (1.3, 2.0, 4.0, 16.0, 256.0, 1e6)
_MOST_RANGES = 12
# A range takes dozens of verdicts, and a map hundreds.
_MOST_SURVEYED, _MOST_SOLVED = 60_000, 500_000


def _drift(model: Chain, path: str | None = None, value: float = 0.0) -> Drift | None:
    """Return None where the value makes no system, or too large a one."""
    try:
        return judge(
            ChainSystem.of(model if path is None else model.at({path: value}), _MOST_SURVEYED), quick=True
        )
    except DimensionError:
        return None


def _edge(at: Judge, inside: float, outside: float, whole: bool) -> float | None:
    """Return where stability ends between a stable value and another, or None if the model itself ends first."""
    from scipy.optimize import brentq

    def excess(value: float) -> float:
        if not (found := at(value)) or found.stable is None:
            return 1.0
        return max(abs(found.utilization - 1), 1e-15) * (-1 if found.stable else 1)

    for halving in range(60):
        if whole and abs(outside - inside) <= 1:
            return inside if at(outside) else None
        if not whole and (beyond := at(outside)) and beyond.stable is False and beyond.utilization < 1e3:
            with suppress(ValueError):
                return float(brentq(excess, inside, outside, xtol=1e-300, rtol=1e-11))
        middle = (inside + outside) // 2 if whole else (inside + outside) / 2
        if not whole and (abs(outside - inside) < 1e-11 * abs(middle) or (halving > 16 and not at(outside))):
            break
        inside, outside = (middle, outside) if (found := at(middle)) and found.stable else (inside, middle)
    return (outside if abs(outside) > 1e-15 else 0.0) if at(outside) else None


def _stable_range(model: Chain, path: str) -> dict[str, Any]:
    """Return the stable range that holds the present value, or else the nearest one."""
    at, whole, value = cache(lambda x: _drift(model, path, x)), model.is_whole(path), model.value_at(path)
    values = {value, *((value or 1) * factor**power for factor in _FACTORS for power in (1, -1))}
    if whole:
        values = {
            0,
            *(round(x) for x in values if x < 20 * value + 50),
            *range(max(0, int(value) - 2), int(value) + 4),
        }
    values = {x for x in values if x >= 1} if path == "servers" else values
    grid = sorted(values)
    nearest = sorted(range(len(grid)), key=lambda k: abs(k - grid.index(value if value in grid else grid[0])))
    home = next((k for k in nearest if (found := at(grid[k])) and found.stable), None)

    def end(outward: Iterable[float], inside: float) -> float | None:
        for x in outward:
            if not ((found := at(x)) and found.stable):
                return _edge(at, inside, x, whole)
            inside = x
        return None

    low, high = (
        (None, None) if home is None else (end(grid[home::-1], grid[home]), end(grid[home:], grid[home]))
    )
    ends = [(edge, side) for edge, side in ((low, -1), (high, 1)) if edge is not None]
    beyond = [edge + side * (1 if whole else 1e-3 * edge) for edge, side in ends]
    return {
        "parameter": path,
        "value": value,
        "exists": home is not None,
        "low": low,
        "high": high,
        "whole": whole,
        "decided": all(
            found.stable is not None for found in map(at, beyond if home is not None else grid) if found
        ),
    }


class ChainCheck(StabilityCheck[Chain]):
    simulates = False

    def assess(self, model: Chain, margin: float | None) -> Assessment:
        self.refuse_margin(model, margin)
        drift, notes, ranges = judge(ChainSystem.of(model)), [], []
        paths = model.driving() if drift is not FINITE or len(model.parsed.bounds) < len(model.state) else []
        if paths and not _drift(model):
            paths, notes = [], ["The chain has too many phases to search each parameter's stable range."]
        with feedback.progress("Finding stable ranges", len(paths[:_MOST_RANGES])) as advance:
            for path in paths[:_MOST_RANGES]:
                ranges.append(_stable_range(model, path))
                advance(1)
        if paths[_MOST_RANGES:]:
            notes.append(f"Only the first {_MOST_RANGES} parameters have their ranges searched.")
        ends = {str(each["parameter"]): each["low"] or each["high"] for each in ranges}
        fewest = next(
            (each["low"] or 1 for each in ranges if each["parameter"] == "servers" and each["exists"]), None
        )
        decision = {
            "stable": drift.stable,
            "basis": PROVED if drift.proved else CONJECTURED,
            "condition": drift.text,
            "min_servers": fewest,
            "ranges": ranges,
        }
        measures = (
            {"utilization": drift.utilization} if drift.stable is not None and drift is not FINITE else {}
        )
        method = {"name": "mean drift", "estimated_error": 0.0}
        found = Assessment(decision, Solution(measures, method, tuple(notes)), ends)
        return self.with_regimes(found, model, ChainSolver(_MOST_SOLVED)) if drift.stable else found

    def axes(self, model: Chain) -> tuple[str, str] | None:
        """Take the parameters that move the drift most."""
        if not (drift := _drift(model)) or drift is FINITE:
            return None

        def pull(path: str) -> float:
            value = model.value_at(path)
            moved = _drift(model, path, value + 1 if model.is_whole(path) else value * 0.9)
            return round(abs(moved.utilization - drift.utilization), 9) if moved else 0.0

        paths = sorted(model.driving()[:_MOST_RANGES], key=pull, reverse=True)
        return (paths[0], paths[1]) if paths[1:] and pull(paths[0]) else None

    def is_closed_form(self, model: Chain) -> bool:
        return False

    def zone(self, model: Chain) -> str:
        stable = judge(ChainSystem.of(model, _MOST_SURVEYED), quick=True).stable
        return UNDECIDED if stable is None else STABLE if stable else "unstable"
