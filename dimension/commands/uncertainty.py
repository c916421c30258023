"""Gather the evidence that `evaluate` and `size` add for a system with forecast error."""

from collections.abc import Mapping, Sequence

from dimension.commands.results.parts import AssuranceCost, Measures, Uncertainty
from dimension.commands.results.records import OPTIONAL
from dimension.errors import DimensionError
from dimension.models.base import Model
from dimension.models.uncertainty import assurance_of, error_of, scaled
from dimension.objectives.targets import Target
from dimension.solvers.base import AnySolver


def uncertainty_of(
    model: Model, solver: AnySolver, targets: Sequence[Target], *, resize: bool = False
) -> Uncertainty:
    """Return the evidence, or OPTIONAL if the demand is known. `resize` adds the servers for other assurances."""
    if not (error := error_of(model)) or model.offered_load() == 0:
        return OPTIONAL  # type: ignore[no-any-return]
    from dimension.search.assurance import chance_of_meeting, servers_by_assurance
    from dimension.solvers.uncertainty import quantile

    def measures(system: Model) -> Mapping[str, float] | None:
        try:
            return Measures.nested(model, solver.solve(system).measures)
        except DimensionError:
            return None

    level, cheap = assurance_of(model), not solver.simulates
    costs = servers_by_assurance(model, solver, targets) if resize and cheap else {}
    entries = {
        "forecast_error": error,
        "assurance": level,
        "demand_factor": level and quantile(error, level),
        "chance": chance_of_meeting(model, solver, targets),
        "at_forecast": measures(scaled(model, 1.0)) if cheap else None,
        "on_average": measures(model.at({"assurance": None})) if level and cheap else None,
        "costs": [AssuranceCost(assurance=key, servers=count) for key, count in costs.items()] or None,
    }
    return Uncertainty.of({key: value for key, value in entries.items() if value is not None})
