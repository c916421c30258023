"""Check an answer against a simulation of the system that it describes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from dimension.commands.results.base import Result
from dimension.commands.results.parts import Comparison, Inputs, Method, Verification, has_width
from dimension.commands.results.records import Named
from dimension.errors import DimensionError
from dimension.models.scenario import Scenario
from dimension.simulation.settings import SETTINGS, read_settings

R = TypeVar("R", bound=Result)
# One measure in twenty falls outside a 95% interval by chance. Twice as far out, a few in ten thousand do.
_WIDENING = 2.0
_ROUNDING = 1e-9
_FRESH_STREAM = 2**31


def verified_if(
    verify: bool, result: R, scenario: Scenario, keywords: Iterable[str], workers: int | None = None
) -> R:
    """`keywords` are those that were given. Any of the simulation's draws a note if nothing is simulated."""
    if verify:
        return _verified(result, scenario, workers)
    if not has_width(result.intervals) and (idle := [key for key in keywords if key in SETTINGS]):
        return _noted(
            result, f"Nothing was simulated, so {idle[0]} had no effect: add --verify or --solver simulation."
        )
    return result


def _noted(result: R, note: str) -> R:
    return replace(result, notes=(*result.notes, note))


def _compared(
    claimed: float, own: Sequence[float] | None, simulated: float, interval: Sequence[float]
) -> Comparison:
    """Compare a claim with its simulated value. `own` is the claim's interval, if it was itself simulated."""
    low, high = interval
    half_width = (high - simulated if claimed > simulated else simulated - low) + _ROUNDING * abs(simulated)
    own_half_width = (own[1] - own[0]) / 2 if own and None not in own else 0.0
    gap = abs(claimed - simulated)
    return Comparison(
        answer=claimed,
        simulated=simulated,
        interval=[low, high],
        inside=gap <= half_width,
        agrees=gap <= _WIDENING * (half_width**2 + own_half_width**2) ** 0.5 + _ROUNDING**2,
    )


def _verified(result: R, scenario: Scenario, workers: int | None) -> R:
    """Return the result with `evidence.verification`. A simulation that cannot be run leaves the answer standing."""
    from dimension.commands.simulate import on_workers, sure_verdict
    from dimension.simulation.sampling import substream
    from dimension.simulation.steady import steady_state

    model, spread = result.model, on_workers(workers)
    asked = read_settings(scenario.sections.get("simulate", {}))
    if model is None or model.offered_load() == 0:
        return _noted(result, "There is no traffic, so nothing was verified.")
    # An answer that was itself simulated must not be checked against its own random numbers.
    settings = (
        replace(asked, seed=substream(asked.seed, _FRESH_STREAM) % 2**31) if result.intervals else asked
    )
    try:
        run = steady_state(model, settings, spread=spread)
    except DimensionError as error:
        return _noted(result, f"The answer could not be verified: {error.message}")
    measures = {
        name: _compared(claimed, result.intervals.get(name), value, run.intervals[name])
        for name, value in run.measures.items()
        if (claimed := result.measures.get(name)) is not None
    }
    differing = [name for name, comparison in measures.items() if not comparison.agrees]
    verification = Verification(
        agrees=not differing,
        measures=Named.of(measures),
        targets=Named.of({t.name: sure_verdict(t, run.intervals.get(t.measure)) for t in result.targets}),
        method=Method.of(run.method),
        warnings=list(run.warnings),
    )
    result = replace(
        result,
        inputs=Inputs.of(result.inputs, {"simulate": asked.to_mapping()}),
        evidence=result.evidence.of(result.evidence, {"verification": verification}),
    )
    alarm = f"The simulation disagrees on {', '.join(differing)}: raise --customers before trusting either."
    if not result.intervals and (reason := model.solver_simplification()):
        alarm = (
            f"The simulation differs on {', '.join(differing)}, as {reason}: --solver simulation sizes by it."
        )
    if "regimes" in result.measures:
        alarm = (
            f"The simulation differs on {', '.join(differing)}, as one run does not visit the regimes fairly."
        )
    return _noted(result, alarm) if differing else result
