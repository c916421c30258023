"""Define the M/M/c/c retrial queue."""

from collections.abc import Mapping
from typing import ClassVar

from dimension.models.fields import like_field
from dimension.models.habits import CUSTOMER_MEASURES, NEEDS_A_TIME, RedialingPool
from dimension.models.measures import Measure, Trend, measures_named
from dimension.models.pool import PoissonPool, pool_dataclass
from dimension.models.values import Field, TimeLike
from dimension.models.variables import moving


@pool_dataclass
class Retrial(PoissonPool):  # type: ignore[misc]
    """The servers have no waiting room, and blocked customers retry until they are served."""

    name: ClassVar = "retrial"
    measures: ClassVar = measures_named(
        "blocking", "blocked_attempts", "mean_orbit", "mean_busy", "var_busy", "occupancy", *CUSTOMER_MEASURES
    )
    phase_type_laws: ClassVar = ("interarrival", "service", "retrial")
    assumptions: ClassVar = (
        "Fresh calls arrive independently of one another, at a steady rate.",
        "There is no waiting room: a customer who finds every server busy retries until served.",
    )

    served_within: Field[float | None, TimeLike] = like_field(RedialingPool, "served_within")

    def measure_names(self) -> Mapping[str, Measure]:
        return _WITHOUT_A_TIME if self.served_within is None else self.measures

    def why_no(self, measure: str) -> str | None:
        return NEEDS_A_TIME

    def scope_of(self, measure: str) -> float | None:
        return self.served_within if measure == "served_in_time" else None

    def beyond_chain(self) -> str | None:
        phased = self.served_within is not None and not all(
            law.is_exponential for law in self.laws().values()
        )
        return "served_in_time with these laws" if phased else None

    def _trends(self, path: str) -> dict[str, Trend]:
        if path == "redial_time":
            return moving(rises="mean_orbit time_to_service", falls="blocking blocked_attempts")
        if path == "served_within":
            return moving(rises="served_in_time")
        return super()._trends(path)


_WITHOUT_A_TIME = {name: each for name, each in Retrial.measures.items() if name != "served_in_time"}
