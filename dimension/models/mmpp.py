"""Define the MMPP/M/N retrial queue."""

from collections.abc import Mapping
from typing import Any, ClassVar

from dimension.models import matrices, units
from dimension.models.fields import field
from dimension.models.matrices import Matrix, Vector
from dimension.models.measures import Measure, measures_named
from dimension.models.pool import Pool, pool_dataclass
from dimension.models.refusals import refusal
from dimension.models.units import UnitParser
from dimension.models.values import ArrayLike, Field


def _rates(value: object, name: str, parser: UnitParser) -> Vector:
    return matrices.vector(value, name, parser.rate)


def _method(value: object, name: str, parser: UnitParser) -> str:
    return units.choice(value, name, ("exact", "heavy-load"))


@pool_dataclass
class Mmpp(Pool):  # type: ignore[misc]
    """Customers retry when blocked, and their arrival rate switches at random between levels."""

    name: ClassVar = "mmpp"
    measures: ClassVar = measures_named("blocking", "all_busy", "mean_orbit", "mean_busy", "occupancy")
    uncertain: ClassVar = {"rates": 0.1, "generator": 0.5, "handle_time": 0.1, "redial_time": 0.5}
    assumptions: ClassVar = (
        "The arrival rate switches between its levels as a Markov chain; a load scales the levels alone.",
        "There is no waiting room: a customer who finds every server busy retries until served.",
    )

    rates: Field[Vector, ArrayLike] = field(
        "rates", "The arrival rate in each phase.", required=True, read=_rates
    )
    generator: Field[Matrix, ArrayLike] = field(
        "rates", "Rates of switching phase.", required=True, read=matrices.rate_matrix
    )
    approximation: str | None = field("text", "heavy-load asks for the gamma law alone.", read=_method)

    def _check(self) -> None:
        super()._check()
        if len(self.rates) != len(self.generator):
            raise refusal(
                "rates",
                f"has {len(self.rates)} entries but generator has {len(self.generator)} rows: "
                "give one rate for each row.",
            )
        generator, notes = matrices.mended(self.generator, (), "generator")
        matrices.require_irreducible(generator, "generator")
        self._set(generator=generator)
        self._note(*notes)
        if self.load and not any(self.rates):
            raise refusal("rates", "are all zero, so load cannot scale them: give a rate above zero.")

    def _rebalanced(self, changes: dict[str, Any]) -> dict[str, Any]:
        if "generator" not in changes:
            return changes
        return changes | {"generator": matrices.with_diagonal(changes["generator"])}

    def _written_rate(self) -> float:
        return sum(
            p * rate for p, rate in zip(matrices.phase_shares(self.generator), self.rates, strict=True)
        )

    def scaled_rates(self) -> Vector:
        factor = self.total_rate() and self.total_rate() / self._written_rate()
        return tuple(rate * factor for rate in self.rates)

    def measure_names(self) -> Mapping[str, Measure]:
        if self.approximation == "heavy-load":
            return measures_named("mean_orbit", "mean_busy", "occupancy")
        return self.measures

    def why_no(self, measure: str) -> str | None:
        return f"the heavy-load approximation does not give {measure}: leave out approximation."
