"""Define a system whose services need different numbers of units of one capacity."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from dimension.errors import LimitError, brief
from dimension.models import matrices, units
from dimension.models.base import Condition, Model
from dimension.models.fields import MAX_SERVERS, field, missing, read_fields, specs
from dimension.models.measures import Part, measures_named
from dimension.models.refusals import refusal, refuse_unknown_keys
from dimension.models.streams import Request, Stream
from dimension.models.units import UnitParser
from dimension.models.values import ArrayLike, CountLike, Field, NumberLike
from dimension.models.variables import Count, Variable

MAX_SERVICES = 50
_OF_A_SERVICE = measures_named("blocking", "lost", "mean_orbit")


def _targets(value: object, name: str, parser: UnitParser) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise refusal(name, f"is {brief(value)}: give a table, such as {{max_blocking = 0.02}}.")
    given = {str(key).replace("-", "_"): bound for key, bound in value.items()}
    refuse_unknown_keys(
        name, given, [side + key for side in ("max_", "min_") for key in _OF_A_SERVICE], "target"
    )
    return {
        key: (units.number if key.endswith("orbit") else units.share)(bound, f"{name}.{key}")
        for key, bound in given.items()
    }


def _units(value: object, name: str, parser: UnitParser) -> int:
    return units.count(value, name, least=1, most=MAX_SERVERS)


@dataclass(frozen=True, kw_only=True)
class Service:
    name: str = field("text", "What reports call it.", read=lambda value, name, parser: str(value).strip())
    units: int = field("count", "Units that one call takes.", required=True, read=_units)
    arrival_rate: float | None = field("rate", "Fresh calls in a unit of time.")
    erlangs: float | None = field("number", "Its calls' traffic in erlangs, in place of an arrival rate.")
    handle_time: float | None = field("positive time", "Mean length of a call.")
    service_rate: float | None = field("positive rate", "One over the handle time.")
    redial: float | None = field("share", "Chance that a refused first attempt is repeated.")
    redial_again: float | None = field("share", "Chance that a refused redial is repeated.")
    redial_time: float | None = field("positive time", "Mean time before a redial.")
    retrial_rate: float | None = field("positive rate", "One over the redial time.")
    guard: int = field("count", "Units that must stay free after one of its calls is admitted.")
    targets: Mapping[str, float] | None = field("table", "Its own targets.", read=_targets)

    def to_mapping(self) -> dict[str, object]:
        return {
            key: value for key, value in vars(self).items() if key not in ("service_rate", "retrial_rate")
        }

    @property
    def traffic(self) -> float:
        return self.erlangs or (self.arrival_rate or 0.0) * (self.handle_time or 0.0)

    def stream(self, scale: float) -> Stream:
        speed, redial = self.service_rate or 1.0, self.redial or 0.0
        again = redial if self.redial_again is None else self.redial_again
        requests = (Request(1.0, self.units, self.guard),)
        return Stream(scale * self.traffic * speed, speed, requests, redial, again, self.retrial_rate or 0.0)


def _service(entry: object, path: str, parser: UnitParser) -> Service:
    if isinstance(entry, Service):
        return entry
    if not isinstance(entry, Mapping):
        raise refusal(path, f"is {brief(entry)}: give a table with the service's name, units and traffic.")
    given = {str(key).replace("-", "_"): value for key, value in entry.items()}
    if inline := {key: given.pop(key) for key in list(given) if key.startswith(("min_", "max_"))}:
        given["targets"] = _targets(given.get("targets") or {}, f"{path}.targets", parser) | inline
    refuse_unknown_keys(path, given, specs(Service), "field")
    defaults = {"name": f"service-{int(path.rpartition('.')[2]) + 1}", "guard": 0}
    given = defaults | {key: value for key, value in given.items() if value is not None}
    service = Service(**read_fields(Service, given, parser, f"{path}."))
    if service.erlangs is not None and service.arrival_rate is not None:
        raise refusal(f"{path}.arrival_rate", "and erlangs both give the traffic: give only one of them.")
    if service.handle_time is None and (service.arrival_rate is not None or service.redial):
        raise missing("handle_time", specs(Service)["handle_time"].help, f"{path}.")
    if service.redial and service.redial_time is None:
        raise missing("redial_time", specs(Service)["redial_time"].help, f"{path}.")
    return service


def _services(value: object, name: str, parser: UnitParser) -> tuple[Service, ...]:
    entries = matrices.items(value, name, "a list of tables, each with a name, units and traffic")
    if len(entries) > MAX_SERVICES:
        raise refusal(name, f"has {len(entries)} entries: give at most {MAX_SERVICES}.")
    services = tuple(_service(entry, f"{name}.{k}", parser) for k, entry in enumerate(entries))
    for k, service in enumerate(services):
        if not service.name or service.name in [other.name for other in services[:k]]:
            raise refusal(f"{name}.{k}.name", f"is {brief(service.name)}: give each service its own name.")
    return services


def _guards(value: object, name: str, parser: UnitParser) -> str:
    return units.choice(value, name, ("keep", "choose"))


@dataclass(frozen=True, kw_only=True)
class Multirate(Model):
    """Several services share units of capacity, as voice and video share resource blocks."""

    name: ClassVar = "multirate"
    measures: ClassVar = measures_named("blocking", "lost", "mean_orbit", "occupancy")
    server_word: ClassVar = "unit"
    place_word: ClassVar = "cell"
    assumptions: ClassVar = (
        "Each service's calls arrive independently of one another, at a steady rate.",
        "A call holds the same number of units throughout, and any free units will do.",
        "A redial asks for the same service again.",
    )

    servers: Field[int, CountLike] = field("count", "Units of capacity. `size` finds this.")
    services: Field[tuple[Service, ...], ArrayLike] = field(
        "services",
        "For each service, a table of name, units, its traffic, and any redials, guard and targets.",
        required=True,
        read=_services,
    )
    erlangs: Field[float | None, NumberLike] = field(
        "number", "Scale the services' traffic so that their erlangs add up to this."
    )
    guards: Field[str | None, str] = field(
        "text", "choose, to let `size` find the services' guards; or keep, the default.", read=_guards
    )

    def _check(self) -> None:
        if (self.servers or 0) > MAX_SERVERS:
            raise LimitError(f"servers is past the limit of {MAX_SERVERS:,}: give fewer.", field="servers")
        notes, timed = [], [service.handle_time is not None for service in self.services]
        for k, service in enumerate(self.services):
            if service.erlangs is None and service.arrival_rate is None:
                raise missing("erlangs", "Or give arrival_rate and handle_time.", f"services.{k}.")
            if any(timed) and not timed[k]:
                raise missing("handle_time", "Give every service one, or none of them.", f"services.{k}.")
            idle = [name for name in ("redial_time", "redial_again") if getattr(service, name) is not None]
            if idle and not service.redial:
                notes.append(f"{idle[0]} of {service.name} has no effect while its redial is 0.")
        if self.erlangs and not self._listed_traffic():
            raise refusal("erlangs", "cannot be shared out, as no service has traffic: give them some.")
        if not any(timed) and (self.guards == "choose" or any(service.guard for service in self.services)):
            notes.append("No service has a handle_time, so all calls are taken to last equally long.")
        if self.guards == "choose" and (self.servers or any(service.guard for service in self.services)):
            notes.append("`size` and `plan` choose the guards anew; other commands keep them as given.")
        self._set(notes=tuple(notes))

    def require_complete(self) -> None:
        super().require_complete()
        for k, service in enumerate(self.services):
            if service.units + service.guard > self.servers:
                key = "units" if service.units > self.servers else "guard"
                raise refusal(
                    f"services.{k}.{key}",
                    f"is {getattr(service, key):,}, so no call of {brief(service.name)} fits into the "
                    f"{self.servers:,} units: give less, or more servers.",
                )

    def _listed_traffic(self) -> float:
        return sum(service.traffic for service in self.services)

    def offered_load(self) -> float:
        return self._listed_traffic() if self.erlangs is None else self.erlangs

    def servers_per_call(self) -> float:
        held = sum(service.traffic * service.units for service in self.services)
        return held / self._listed_traffic() if held else 1.0

    def streams(self) -> tuple[Stream, ...]:
        scale = self.offered_load() / (self._listed_traffic() or 1.0)
        return tuple(service.stream(scale) for service in self.services)

    def parts(self) -> tuple[Part, ...]:
        return tuple(Part("services", each.name, _OF_A_SERVICE, each.targets or {}) for each in self.services)

    def variables(self) -> tuple[Variable, ...]:
        """Declare the units with no sure trend, since one more may admit a wide call that crowds out narrow ones."""
        widest = max(service.units for service in self.services)
        chosen = self.guards == "choose"
        least = widest if chosen else max(service.units + service.guard for service in self.services)
        return (Count("servers", {}, least, MAX_SERVERS, period=widest, part_guards=chosen),)

    def settings(self) -> dict[str, int]:
        guards = {f"guard_{service.name}": service.guard for service in self.services}
        return guards if self.guards == "choose" or any(guards.values()) else {}

    def with_guards(self, guards: Sequence[int]) -> Self:
        """Return an unchecked copy for searches, with the given guard for each service."""
        copy, pairs = self.with_counts(), zip(self.services, guards, strict=True)
        copy._set(services=tuple(replace(service, guard=guard) for service, guard in pairs))
        return copy

    def with_choices(self, choices: Mapping[str, int]) -> Self:
        guards = [choices.get(f"guard_{service.name}", service.guard) for service in self.services]
        return super().with_choices(choices).with_guards(guards)

    def kind_at(self, path: str) -> str:
        kind, (*within, last) = super().kind_at(path), path.split(".")
        return specs(Service)[last].kind if len(within) == 2 else kind

    def caveats(self, measures: Collection[str]) -> tuple[str, ...]:
        parts = self.parts()
        left = [part.name for part in parts if not any(part.key(name) in measures for name in part.measures)]
        if not (measures and left and parts[1:]):
            return ()
        return (
            f"No target of its own protects {', '.join(left)}; a wide service is blocked far more than the "
            "average over all calls. Give each service its targets.",
        )

    def condition(self) -> Condition:
        """Return a condition that is necessary but not sufficient: free units too few for a call are wasted."""
        persistent = [stream for stream in self.streams() if stream.retries and stream.redial_again == 1]
        if not persistent:
            return Condition("Some callers give up for good, so it is stable at any load.")
        shares, held = [], 0.0
        for stream in persistent:
            request, erlangs = stream.requests[0], stream.redial * stream.rate / stream.service_rate
            fitting = (self.servers - request.guard) // request.units
            shares.append(erlangs / fitting if fitting > 0 else math.inf)
            held += erlangs * request.units
        room = self.servers - min(stream.requests[0].guard for stream in persistent)
        return Condition(
            f"The callers who never give up hold {held:.6g} units on average, and as whole calls they must fit "
            f"into the {self.servers:,} units, less any guard. That is necessary, but near the limit "
            "it is not enough: `dimension simulate` shows whether their redials pile up.",
            max(*shares, held / room if room > 0 else math.inf),
        )

    def variations(self) -> list[tuple[str, float, Self]]:
        paths = [
            f"services.{k}.{'erlangs' if service.arrival_rate is None else 'arrival_rate'}"
            for k, service in enumerate(self.services[:4])
            if service.traffic
        ]
        paths = paths if self.erlangs is None else ["erlangs"]
        return [(path, by, self.at({path: self.value_at(path) * by})) for path in paths for by in (0.9, 1.1)]
