"""Describe a chain's regimes for a result, and warn that one long-run figure hides them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from dimension.errors import LimitError
from dimension.markov.compiled import Floats
from dimension.markov.regimes import Regime
from dimension.solvers.base import M, Solver

Described = list[dict[str, Any]]
_UNITS = {"years": 31_557_600, "days": 86_400, "h": 3600, "min": 60, "s": 1}


def described(
    regimes: Sequence[Regime], names: Sequence[str], measures: Callable[[Floats], Mapping[str, float]]
) -> Described:
    """`measures` gives the figures of a law over the states."""
    return [
        {
            "variable": names[regime.axis],
            "least": regime.low,
            "most": regime.high,
            "usual": regime.usual,
            "share": regime.share,
            "mean_time_to": regime.times,
            "measures": dict(measures(regime.law)),
        }
        for regime in regimes
    ]


def _time_words(time: float | None, time_unit: str | None) -> str:
    if time is None:
        return "too long to compute"
    unit, size = next((pair for pair in _UNITS.items() if time >= 2 * pair[1]), ("s", 1))
    amount = float(f"{time / size if time_unit else time:.3g}")
    return f"{amount:,.{6 if amount < 1e6 else 3}g} {unit if time_unit else 'units of time'}"


def regime_notes(regimes: Described, time_unit: str | None) -> tuple[str, ...]:
    if not regimes:
        return ()
    places = [f"{each['usual']:,} ({100 * each['share']:.3g}% of the long run)" for each in regimes]
    passages = [
        f"from {one['usual']:,} to {regimes[to]['usual']:,} is {_time_words(one['mean_time_to'][to], time_unit)}"
        for k, one in enumerate(regimes)
        for to in (k + 1, k - 1)
        if 0 <= to < len(regimes)
    ]
    return (
        f"The system has {len(regimes)} regimes: {regimes[0]['variable']} lingers near {' or near '.join(places)}. "
        f"The mean time {', and '.join(passages)}. A long-run figure mixes the regimes, and a real or simulated run "
        "may show only the one that it starts in. `dimension evaluate` gives each regime's own figures.",
    )


def regimes_by(solver: Solver[M], model: M) -> tuple[Described, list[str]]:
    """Return the regimes and their notes, for an answer that does not itself solve the system."""
    try:
        regimes = solver.solve(model).details.get("regimes", [])
    except LimitError:
        return [], ["The system is too large to check for a second regime, which a run could miss."]
    return regimes, list(regime_notes(regimes, model.time_unit))
