"""Define a system with several classes of customers, each with an orbit that retries at a constant rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from dimension.errors import InputError, LimitError, brief
from dimension.models import matrices
from dimension.models.base import Condition, Model
from dimension.models.fields import MAX_SERVERS, field, read_fields, specs
from dimension.models.laws import Law
from dimension.models.measures import Measure, measures_named
from dimension.models.refusals import refusal, refuse_unknown_keys
from dimension.models.units import UnitParser
from dimension.models.values import ArrayLike, CountLike, Field

MAX_CLASSES = 100


@dataclass(frozen=True, kw_only=True)
class CustomerClass:
    name: str | None = field("text", "A label for reports.", read=lambda value, name, parser: str(value))
    arrival_rate: float = field("positive rate", "Fresh customers in a unit of time.", required=True)
    handle_time: float = field("positive time", "Mean time to serve one.", required=True)
    service_rate: float = field("positive rate", "One over the handle time.")
    retrial_rate: float = field("positive rate", "The whole orbit's rate of retrying.", required=True)
    redial_time: float = field("positive time", "One over the retrial rate.")
    interarrival: Law | None = field("law", "Law of the time between arrivals.")
    service: Law | None = field("law", "Law of the handle time.")
    retrial: Law | None = field("law", "Law of the time between the orbit's retries.")

    def to_mapping(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key not in ("handle_time", "redial_time")}

    def margin(self, blocking: float) -> float:
        """Return the stability margin, Gamma in the paper's (33), given the blocking when the orbit just keeps up."""
        margin = 1 - blocking * (self.arrival_rate / self.retrial_rate + 1)
        return margin if abs(margin) > 1e-12 else 0.0  # on the boundary, but for rounding

    def retrial_rate_for(self, margin: float, blocking: float) -> float | None:
        """Return the retrial rate that gives this margin, or None if none does."""
        room = 1 - blocking - margin
        return self.arrival_rate * blocking / room if room > 0 else None

    def blocking_at(self, least_rate: float) -> float:
        """Return the blocking at which an orbit that retries at `least_rate` just keeps up."""
        return least_rate / (self.arrival_rate + least_rate)


def _classes(value: object, name: str, parser: UnitParser) -> tuple[CustomerClass, ...]:
    entries = matrices.items(value, name, "a list of tables with arrival_rate, service_rate and retrial_rate")
    if len(entries) > MAX_CLASSES:
        raise refusal(name, f"has {len(entries)} entries: give at most {MAX_CLASSES}.")
    classes = []
    for k, entry in enumerate(entries):
        if isinstance(entry, Mapping):
            refuse_unknown_keys(f"{name}.{k}", entry, specs(CustomerClass), "field")
            entry = CustomerClass(**read_fields(CustomerClass, entry, parser, f"{name}.{k}."))
        elif not isinstance(entry, CustomerClass):
            raise refusal(f"{name}.{k}", f"is {brief(entry)}: give a table of the class's rates.")
        classes.append(entry)
    return tuple(classes)


@dataclass(frozen=True, kw_only=True)
class Multiclass(Model):
    """Several classes of customers share the servers. Each blocked customer joins the orbit of its class."""

    name: ClassVar = "multiclass"
    measures: ClassVar = measures_named("occupancy", "margin", "blocking", "mean_orbit", "growth")
    assumptions: ClassVar = (
        "Each class has one orbit, which retries at a constant rate whatever its size.",
        "No customer gives up, and no class has priority.",
    )

    servers: Field[int, CountLike] = field("count", "Agents, lines or channels. `size` finds this.")
    waiting_places: Field[int, CountLike] = field("count", "Places in the queue.", default=0)
    classes: Field[tuple[CustomerClass, ...], ArrayLike] = field(
        "classes",
        "For each class, a table of arrival_rate, service_rate and retrial_rate.",
        required=True,
        read=_classes,
    )

    def _check(self) -> None:
        if self.servers == 0:
            raise refusal("servers", "is 0, so nobody is ever served: give at least 1.")
        if max(self.servers or 0, self.waiting_places) > MAX_SERVERS:
            name = "waiting_places" if self.waiting_places > MAX_SERVERS else "servers"
            raise LimitError(f"{name} is past the limit of {MAX_SERVERS:,}: give fewer.", field=name)
        if len(set(labels := self.labels())) < len(labels):
            raise InputError("two classes have the same name: give each its own.", field="classes")
        for label, entry in zip(labels, self.classes, strict=True):
            means = (1 / entry.arrival_rate, entry.handle_time, entry.redial_time)
            for name, mean in zip(("interarrival", "service", "retrial"), means, strict=True):
                if (law := getattr(entry, name)) and law.mean and abs(law.mean / mean - 1) > 1e-9:
                    note = f"The {name} law of {label} was rescaled from mean {law.mean:.6g} to {mean:.6g}."
                    self._note(note)

    def changed(self, field: str, values: Sequence[float]) -> Self:
        """Return a copy in which each class has a new value of one field."""
        return self.at({f"classes.{k}.{field}": float(value) for k, value in enumerate(values)})

    def labels(self) -> list[str]:
        return [entry.name or f"class {k + 1}" for k, entry in enumerate(self.classes)]

    def laws(self) -> dict[str, Law]:
        return {
            f"classes.{k}.{name}": law
            for k, entry in enumerate(self.classes)
            for name, law in vars(entry).items()
            if isinstance(law, Law)
        }

    def measure_names(self) -> Mapping[str, Measure]:
        words = {
            "margin": "margin",
            "blocking": "blocking",
            "mean_orbit": "mean orbit",
            "growth": "orbit growth",
        }
        of_each = {
            f"{name}_{k}": replace(self.measures[name], label=f"{word} of {label}")
            for name, word in words.items()
            for k, label in enumerate(self.labels())
        }
        return {**self.measures, **of_each}

    def offered_load(self) -> float:
        return sum(entry.arrival_rate * entry.handle_time for entry in self.classes)

    def condition(self) -> Condition:
        """Return a condition that is necessary but not sufficient: each orbit must also retry fast enough."""
        return Condition(
            f"The traffic ({self.offered_load():.6g} erlangs) must stay below the number of servers "
            f"({self.servers}).",
            self.offered_load() / self.servers,
        )

    def variations(self) -> list[tuple[str, float, Self]]:
        paths = [f"classes.{k}.arrival_rate" for k in range(min(len(self.classes), 4))]
        return [(path, by, self.at({path: self.value_at(path) * by})) for path in paths for by in (0.9, 1.1)]
