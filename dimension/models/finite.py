"""Define a finite retrial queue whose rates depend on the state."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

from dimension.errors import LimitError
from dimension.models import matrices, units
from dimension.models.base import Condition, Model
from dimension.models.fields import MAX_SERVERS, field, missing
from dimension.models.formula import Formula
from dimension.models.matrices import Matrix, Vector
from dimension.models.measures import Part, measures_named
from dimension.models.parameters import PREFIX, WHOLE_HELP, named_entries, read_whole, whole_among
from dimension.models.refusals import refusal
from dimension.models.units import UnitParser
from dimension.models.values import ArrayLike, CountLike, Field, NumberLike, RateLike
from dimension.models.variables import Count, Variable

MAX_STATES = 500_000

# One number, a formula in i and j, or an entry for each state (rates) or each i (chances).
Rates = float | str | Matrix
Chances = float | str | Vector

# The named special cases, each with the fields that it needs besides the three rates.
CASES = {
    "truncated-poisson": ("servers", "orbit_capacity"),
    "waiting-room": ("servers", "capacity", "orbit_capacity"),
    "linear-retrials": ("servers", "orbit_capacity", "constant_retrial_rate"),
    "balking": ("servers", "capacity", "orbit_capacity", "join", "to_orbit"),
    "priority": ("capacity", "orbit_capacity", "priority_share"),
    "non-persistent": ("servers", "orbit_capacity", "give_up"),
    "quasi-random": ("servers", "sources"),
}
_OF_CASES_ONLY = ("servers", "sources", "constant_retrial_rate", "priority_share")
RATES = ("arrival_rate", "service_rate", "retrial_rate")
CHOICES = ("join", "to_orbit", "retry_join")
CLASSES = ("priority", "ordinary")
_BY_CLASS = measures_named("blocking", "mean_wait", "lost", "mean_orbit", "mean_in_facility", "throughput")


def _rate(value: object, name: str, parser: UnitParser) -> Rates:
    if isinstance(value, str) and units.bare(value) is None and units.per_second_in(value) is None:
        unit = parser.unit_of_bare(name)
        return value if unit == 1 else f"({value})/{unit:g}"
    if isinstance(value, list | tuple) or bool(getattr(value, "shape", ())):
        rows = matrices.items(value, name, "a table, as a list of rows")
        return tuple(matrices.vector(row, f"{name} row i={i}", parser.rate) for i, row in enumerate(rows))
    return parser.rate(value, name)


def _chances(value: object, name: str, parser: UnitParser) -> Chances:
    if isinstance(value, list | tuple) or bool(getattr(value, "shape", ())):
        return matrices.vector(value, name, units.share)
    if isinstance(value, str) and units.bare(value.strip().removesuffix("%")) is None:
        return value
    return units.share(value, name)


def _parameters(value: object, name: str, parser: UnitParser) -> dict[str, float]:
    # Scenarios from before the field `whole` may have a parameter of that name.
    table = named_entries(value, name, "numbers", {"i", "j", *Finite.fields(), *Finite.measures} - {"whole"})
    return {key: units.number(entry, f"{name}.{key}", signed=True) for key, entry in table.items()}


def _case(value: object, name: str, parser: UnitParser) -> str:
    return units.choice(value, name, tuple(CASES))


@dataclass(frozen=True, kw_only=True)
class Finite(Model):
    """A finite system is in state (i, j) when it has i customers in the facility and j in orbit.

    The three rates are totals: a number, a table by i then j, or a formula in i and j. With a named
    `case` they are plain numbers: for each source, each server and each orbiting customer.
    """

    name: ClassVar = "finite"
    measures: ClassVar = measures_named(
        "mean_in_facility", "mean_orbit", "blocking", "lost", "throughput", "time_to_full", "time_to_empty"
    )
    assumptions: ClassVar = (
        "Every event comes after an exponential time whose rate depends only on the state.",
        "The system starts empty; states that it cannot reach from there are left out.",
        "A customer who would join a full orbit is lost.",
    )

    case: str | None = field("text", f"A named finite model: {', '.join(CASES)}.", read=_case)
    capacity: Field[int | None, CountLike] = field("count", "Places in the facility, servers included.")
    orbit_capacity: Field[int | None, CountLike] = field("count", "Places in the orbit.")
    arrival_rate: Field[Rates, RateLike | ArrayLike] = field(
        "rates", "Rate of fresh arrivals.", required=True, read=_rate
    )
    service_rate: Field[Rates, RateLike | ArrayLike] = field(
        "rates", "Rate of completions.", required=True, read=_rate
    )
    retrial_rate: Field[Rates, RateLike | ArrayLike] = field(
        "rates", "Rate of retries.", required=True, read=_rate
    )
    join: Field[Chances | None, NumberLike | ArrayLike] = field(
        "shares", "By state: chance that an arrival enters.", read=_chances
    )
    to_orbit: Field[Chances | None, NumberLike | ArrayLike] = field(
        "shares", "By state: chance that it orbits.", read=_chances
    )
    retry_join: Field[Chances | None, NumberLike | ArrayLike] = field(
        "shares", "By state: chance that a retry enters.", read=_chances
    )
    give_up: Field[float | None, NumberLike] = field(
        "share", "Chance that a retry at a full facility leaves for good."
    )
    parameters: Field[Mapping[str, float] | None, Mapping[str, NumberLike]] = field(
        "table", "Named numbers for formulas.", read=_parameters
    )
    whole: Field[tuple[str, ...] | None, Collection[str]] = field("table", WHOLE_HELP, read=read_whole)
    servers: Field[int | None, CountLike] = field("count", "Agents, lines or channels. `size` finds this.")
    sources: Field[int | None, CountLike] = field("count", "Size of the population in the quasi-random case.")
    constant_retrial_rate: Field[float | None, RateLike] = field(
        "rate", "Retrial rate that any orbit adds, whatever its size."
    )
    priority_share: Field[float | None, NumberLike] = field(
        "share", "Share of arrivals that may queue in the priority case."
    )

    def _check(self) -> None:
        needed = CASES[self.case] if self.case else ("capacity", "orbit_capacity")
        for name in needed:
            if name != "servers" and getattr(self, name) is None:
                raise missing(name, self.fields()[name].help)
        for name in _OF_CASES_ONLY:
            if getattr(self, name) is not None and name not in needed:
                takers = ", ".join(case for case, names in CASES.items() if name in names)
                raise refusal(name, f"has no meaning here: remove it, or set case to one of {takers}.")
        for name in RATES:
            if self.case and not isinstance(getattr(self, name), float):
                raise refusal(name, f"must be one number in the {self.case} case: simplify it or drop case.")
        self._settle_whole()
        if self.case == "priority" and not self.parts():
            self._note(
                "There are no measures by class, as the choices given replace the priority case's own."
            )

    def _settle_whole(self) -> None:
        numbers = dict(self.parameters or {})
        written = [name for name in (*RATES, *CHOICES) if isinstance(getattr(self, name), str)]
        whole = whole_among(
            numbers, self.whole or (), [self.formula(name).tree for name in written], ("i", "j")
        )
        for name in sorted(whole):
            if not numbers[name] % 1:
                numbers[name] = int(numbers[name])
            elif name in (self.whole or ()):
                raise refusal(
                    PREFIX + name, f"is {numbers[name]:.10g}, but whole lists it: give a whole number."
                )
        self._set(parameters=numbers or self.parameters, _whole={PREFIX + name for name in whole})

    def is_whole(self, path: str) -> bool:
        return path in vars(self)["_whole"] or super().is_whole(path)

    def parts(self) -> tuple[Part, ...]:
        if self.case != "priority" or any(getattr(self, name) is not None for name in CHOICES):
            return ()
        return tuple(Part("types", name, _BY_CLASS) for name in CLASSES)

    def formula(self, name: str) -> Formula:
        return Formula(
            getattr(self, name), name, ("i", "j", "capacity", "orbit_capacity", *(self.parameters or ()))
        )

    def condition(self) -> Condition:
        return Condition("Its facility and its orbit are bounded, so neither can grow without end.")

    def require_complete(self) -> None:
        if self.case and "servers" in CASES[self.case]:
            super().require_complete()

    def variables(self) -> tuple[Variable, ...]:
        if not self.case or "servers" not in CASES[self.case]:
            return ()
        return (Count("servers", self._server_trends(), 1, self.capacity or self.sources or MAX_SERVERS),)

    def _bounds(self, path: str, kind: str) -> tuple[float, float]:
        return (-math.inf, math.inf) if path.startswith(PREFIX) else super()._bounds(path, kind)

    def shape(self) -> tuple[int, int]:
        """Return the number of places in the facility and in the orbit."""
        servers = self.servers or 0
        capacity = servers if self.capacity is None else self.capacity
        if capacity < max(servers, 1) or self.servers == 0:
            raise refusal("capacity", f"is {capacity}: give at least one server, and a place for each.")
        orbit = max((self.sources or 0) - servers, 0) if self.orbit_capacity is None else self.orbit_capacity
        if (states := (capacity + 1) * (orbit + 1)) > MAX_STATES:
            raise LimitError(
                f"the grid has {states:,} states, past the limit of {MAX_STATES:,}: "
                "lower capacity or orbit_capacity.",
                field="orbit_capacity" if orbit > capacity else "capacity",
            )
        return capacity, orbit

    def variations(self) -> list[tuple[str, float, Self]]:
        def times(value: Rates, factor: float) -> Rates:
            if isinstance(value, tuple):
                return matrices.scaled(value, factor)
            return f"{factor}*({value})" if isinstance(value, str) else value * factor

        return [
            (name, by, self.at({name: times(getattr(self, name), by)})) for name in RATES for by in (0.9, 1.1)
        ]
