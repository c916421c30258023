"""Say whether a center with skills keeps up. Hall's condition is only necessary, as routing can starve a type."""

from dataclasses import replace

from dimension.errors import UnstableError
from dimension.models.skills.model import Skills
from dimension.simulation.settings import Settings
from dimension.simulation.steady import steady_state
from dimension.solvers.stability import CONJECTURED, SIMULATION, Assessment, StabilityCheck


class SkillsStability(StabilityCheck[Skills]):
    def __init__(self, settings: Settings, simulate: bool) -> None:
        self.settings = settings

    def assess(self, model: Skills, margin: float | None) -> Assessment:
        found = super().assess(model, margin)
        if not 0 < model.condition().utilization < 1:
            return found
        # A call that stays in its queue becomes the oldest in the end, and so cannot be passed over for ever.
        if model.routing != "priority" and not any(
            pool.never_gives_up() or pool.callback for pool in model.active_pools().values()
        ):
            return replace(found, decision={**found.decision, "basis": CONJECTURED})
        decision = {**found.decision, "basis": SIMULATION, "min_service_rate": None}
        try:
            method = steady_state(model, self.settings, for_search=True).method
            note = "The headroom is an upper bound: routing may starve a type sooner."
        except UnstableError as error:
            method, decision["stable"] = {"name": "simulation", **self.settings.to_mapping()}, False
            note = f"The condition holds, but {error.message}"
        return Assessment(decision, replace(found.solution, method=method, warnings=(note,)), {})

    def axes(self, model: Skills) -> None:
        return None
