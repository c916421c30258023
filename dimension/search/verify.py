"""An answer checked against a simulation of the system that it describes."""

from dataclasses import replace
from typing import Any

from dimension.errors import DimensionError
from dimension.models.scenario import Scenario
from dimension.search.answer import Answer
from dimension.search.simulate import on_workers, sure_verdict
from dimension.solvers.simulation import read_settings
from dimension.solvers.simulation.sampling import substream
from dimension.solvers.simulation.steady import steady_state

Interval = tuple[float, float]
# One measure in twenty falls outside a 95% interval by chance. Twice as far out, a few in ten thousand do.
_WIDENING = 2.0
_ROUNDING = 1e-9
_FRESH_STREAM = 2**31


def _compared(claimed: float, own: Interval | None, simulated: float, interval: Interval) -> dict[str, Any]:
    """`own` is the claim's interval, if it was itself simulated."""
    low, high = interval
    reach = (high - simulated if claimed > simulated else simulated - low) + _ROUNDING * abs(simulated)
    doubt = (own[1] - own[0]) / 2 if own else 0.0
    gap = abs(claimed - simulated)
    return {
        "answer": claimed,
        "simulated": simulated,
        "interval": [low, high],
        "inside": gap <= reach,
        "agrees": gap <= _WIDENING * (reach**2 + doubt**2) ** 0.5 + _ROUNDING**2,
    }


def verified(answer: Answer, scenario: Scenario, *, workers: int | None = None) -> Answer:
    """The answer with `evidence["verification"]`. A simulation that cannot be run leaves the answer standing."""
    model, spread = answer.model, on_workers(workers)
    asked = read_settings(scenario.sections.get("simulate", {}))
    if model is None or model.offered_load() == 0:
        return replace(answer, warnings=(*answer.warnings, "There is no traffic, so nothing was verified."))
    # An answer that was itself simulated must not be checked against its own random numbers.
    settings = (
        replace(asked, seed=substream(asked.seed, _FRESH_STREAM) % 2**31) if answer.intervals else asked
    )
    try:
        run = steady_state(model, settings, spread=spread)
    except DimensionError as error:
        return replace(answer, warnings=(*answer.warnings, f"The answer could not be verified: {error}"))
    measures = {
        name: _compared(claimed, (answer.intervals or {}).get(name), value, run.intervals[name])
        for name, value in run.measures.items()
        if (claimed := answer.measures.get(name)) is not None
    }
    differing = [name for name, comparison in measures.items() if not comparison["agrees"]]
    verification = {
        "agrees": not differing,
        "measures": measures,
        "targets": {
            target.name: sure_verdict(target, run.intervals.get(target.measure)) for target in answer.targets
        },
        "method": dict(run.method),
        "warnings": list(run.warnings),
    }
    alarm = f"The simulation disagrees on {', '.join(differing)}: raise --customers before trusting either."
    return replace(
        answer,
        inputs={**answer.inputs, "simulate": asked.to_mapping()},
        evidence={**answer.evidence, "verification": verification},
        warnings=(*answer.warnings, alarm) if differing else answer.warnings,
    )
