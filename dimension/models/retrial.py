"""The M/M/c/c retrial queue."""

from dataclasses import dataclass
from typing import ClassVar

from dimension.models.measures import measures_named
from dimension.models.pool import PoissonPool


@dataclass(frozen=True, kw_only=True)
class Retrial(PoissonPool):
    """Servers with no waiting room, whose blocked customers retry until they are served."""

    name: ClassVar = "retrial"
    measures: ClassVar = measures_named(
        "blocking", "blocked_attempts", "mean_orbit", "mean_busy", "var_busy", "occupancy"
    )
    assumptions: ClassVar = (
        "Fresh calls arrive independently of one another, at a steady rate.",
        "There is no waiting room: a customer who finds every server busy retries until served.",
    )
