"""Define the BMAP/PH/N retrial queue with phase-type retrial times."""

from collections.abc import Mapping
from typing import Any, ClassVar

from dimension.models import matrices, units
from dimension.models.fields import field
from dimension.models.matrices import Matrix, Vector
from dimension.models.measures import Trend, measures_named
from dimension.models.pool import Pool, pool_dataclass
from dimension.models.refusals import refusal, refuse_unknown_keys
from dimension.models.units import UnitParser
from dimension.models.values import ArrayLike, CountLike, Field, NumberLike
from dimension.models.variables import moving

MAX_BATCH = 1000


def _batch_sizes(value: object, name: str) -> Vector:
    """Read the chance of each batch size from one up, given as a list, a fixed size or a truncated geometric law."""
    if isinstance(value, Mapping):
        refuse_unknown_keys(name, value, ("law", "ratio", "max"))
        units.choice(value.get("law", "geometric"), f"law of {name}", ("geometric",), field=f"{name}.law")
        ratio = units.share(value.get("ratio"), f"{name}.ratio")
        largest = units.count(value.get("max"), f"{name}.max", least=1, most=MAX_BATCH)
        weights = [ratio**k for k in range(largest)]
        return tuple(weight / sum(weights) for weight in weights)
    if units.bare(value) is not None:
        return (*[0.0] * (units.count(value, name, least=1, most=MAX_BATCH) - 1), 1.0)
    return matrices.distribution(value, name)


def _batches_over_map(given: Mapping[str, object], name: str, parser: UnitParser) -> list[Matrix]:
    refuse_unknown_keys(name, given, ("rate", "rates", "generator", "d0", "d1", "batch"))
    form = set(given) - {"batch"}
    if form == {"d0", "d1"}:
        quiet = matrices.rate_matrix(given["d0"], f"{name}.d0", parser)
        arriving = matrices.rate_matrix(given["d1"], f"{name}.d1", parser, negative_diagonal=False)
    elif form in ({"rate"}, {"rates", "generator"}):
        rates = matrices.vector(given.get("rates", [given.get("rate")]), f"{name}.rates", parser.rate)
        generator = matrices.rate_matrix(given.get("generator", [[0]]), f"{name}.generator", parser)
        if len(rates) != len(generator):
            raise refusal(f"{name}.rates", f"needs one entry for each row of {name}.generator.")
        generator, _ = matrices.mended(generator, (), f"{name}.generator")
        arriving = matrices.diagonal(rates)
        quiet = matrices.summed([generator, matrices.scaled(arriving, -1)])
    else:
        raise refusal(name, "needs rate, or rates and generator, or d0 and d1; batch may go with any.")
    sizes = _batch_sizes(given.get("batch", 1), f"{name}.batch")
    return [quiet, *(matrices.scaled(arriving, chance) for chance in sizes)]


def _arrivals(value: object, name: str, parser: UnitParser) -> tuple[Matrix, ...]:
    if isinstance(value, Mapping):
        blocks = _batches_over_map(value, name, parser)
    else:
        blocks = [
            matrices.rate_matrix(block, f"{name} D{k}", parser, negative_diagonal=k == 0)
            for k, block in enumerate(matrices.items(value, name, "the matrices D0, D1, ... as a list"))
        ]
    for k, block in enumerate(blocks):
        if len(block) != len(blocks[0]):
            raise refusal(name, f"D{k} has {len(block)} rows but D0 has {len(blocks[0])}: give one size.")
    while len(blocks) > 1 and not any(map(any, blocks[-1])):
        blocks.pop()
    if not 2 <= len(blocks) <= MAX_BATCH + 1:
        raise refusal(name, f"needs D0 and from 1 to {MAX_BATCH} more matrices, with some rate above zero.")
    return tuple(blocks)


@pool_dataclass
class Bmap(Pool):  # type: ignore[misc]
    """Customers come in correlated batches and retry when blocked. Service and retrial times are phase-type."""

    name: ClassVar = "bmap"
    measures: ClassVar = measures_named(
        "blocking", "immediate", "batch_immediate", "mean_orbit", "mean_busy", "all_busy", "occupancy"
    )
    phase_type_laws: ClassVar = ("service", "retrial")
    uncertain: ClassVar = {"arrivals": 0.1, "handle_time": 0.1, "redial_time": 0.5}
    assumptions: ClassVar = (
        "Batches arrive by a Markovian process; a load scales all of its matrices.",
        "As many of a batch as there are free servers start at once, and the rest retry until served.",
        "Retrial times are phase-type while at most K customers wait to retry, and exponential above K.",
    )

    arrivals: Field[tuple[Matrix, ...], ArrayLike | Mapping[str, object]] = field(
        "rates", "The matrices D0, D1, ...", required=True, read=_arrivals
    )
    threshold: Field[int | None, CountLike] = field(
        "count", "K, the largest orbit with phase-type retrials. Default: chosen."
    )
    max_memory: Field[float | None, NumberLike] = field(
        "number", "Gigabytes that one bmap solve may use. Default: 4."
    )

    def _check(self) -> None:
        super()._check()
        if self.load == 0:
            raise refusal("load", "is 0, which stops the arrival process altogether: give more than zero.")
        quiet, notes = matrices.mended(self.arrivals[0], self.arrivals[1:], "arrivals (D0 + D1 + ...)")
        self._set(arrivals=(quiet, *self.arrivals[1:]))
        self._note(*notes)
        matrices.require_irreducible(matrices.summed(self.arrivals), "arrivals (D0 + D1 + ...)")

    def _rebalanced(self, changes: dict[str, Any]) -> dict[str, Any]:
        if "arrivals" not in changes:
            return changes
        quiet, *arriving = changes["arrivals"]
        return changes | {"arrivals": [matrices.with_diagonal(quiet, arriving), *arriving]}

    def _traffic_trends(self) -> dict[str, Trend]:
        # A load also shortens the arrival phases, so only the work done is certain to grow.
        return moving(rises="occupancy mean_busy")

    def _written_rate(self) -> float:
        shares = matrices.phase_shares(matrices.summed(self.arrivals))
        return sum(
            size * share * sum(row)
            for size, block in enumerate(self.arrivals)
            for share, row in zip(shares, block, strict=True)
        )

    def scaled_arrivals(self) -> tuple[Matrix, ...]:
        factor = self.total_rate() / self._written_rate()
        return tuple(matrices.scaled(block, factor) for block in self.arrivals)
