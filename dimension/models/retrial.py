"""Define the M/M/c/c retrial queue."""

from typing import ClassVar

from dimension.models.measures import Trend, measures_named
from dimension.models.pool import PoissonPool, pool_dataclass
from dimension.models.variables import moving


@pool_dataclass
class Retrial(PoissonPool):  # type: ignore[misc]
    """The servers have no waiting room, and blocked customers retry until they are served."""

    name: ClassVar = "retrial"
    measures: ClassVar = measures_named(
        "blocking", "blocked_attempts", "mean_orbit", "mean_busy", "var_busy", "occupancy"
    )
    phase_type_laws: ClassVar = ("interarrival", "service", "retrial")
    assumptions: ClassVar = (
        "Fresh calls arrive independently of one another, at a steady rate.",
        "There is no waiting room: a customer who finds every server busy retries until served.",
    )

    def _trends(self, path: str) -> dict[str, Trend]:
        if path == "redial_time":
            return moving(rises="mean_orbit", falls="blocking blocked_attempts")
        return super()._trends(path)
