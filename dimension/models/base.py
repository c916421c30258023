"""What every model shares: checked fields, copies with changes, and a description in words."""

import dataclasses
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self, cast

from dimension.errors import InputError, refuse_unknown, unknown
from dimension.models.fields import (
    DURATIONS,
    MAX_SERVERS,
    Spec,
    law_fields,
    missing,
    overlaid,
    plain,
    read_fields,
    specs,
)
from dimension.models.laws import Law
from dimension.models.measures import Measure
from dimension.models.units import Clock


@dataclass(frozen=True)
class Condition:
    """When the system has a steady state. `utilization` is demand over the most it can take."""

    text: str
    utilization: float = 0.0

    @property
    def stable(self) -> bool:
        # The allowance keeps a load of exactly one, less a rounding error, on the unstable side.
        return self.utilization < 1 - 1e-12


@dataclass(frozen=True, kw_only=True)
class Model:
    """A system. Fields take numbers or text with units; with units they are stored in seconds."""

    name: ClassVar[str]
    measures: ClassVar[Mapping[str, Measure]]
    """The first is the one that reports lead with."""
    server_word: ClassVar[str] = "server"
    assumptions: ClassVar[tuple[str, ...]] = ()
    uncertain: ClassVar[Mapping[str, float]] = {}
    """Fields that a report varies, each by this share of its value."""
    reserve: ClassVar[tuple[str, tuple[str, ...]] | None] = None
    """A count that `size` chooses along with the servers, and the measures that raising it lowers."""
    prefers_times: ClassVar[bool] = False
    staffed: ClassVar[bool] = False
    """Servers are paid by the hour, rather than installed for the peak."""
    phase_type_laws: ClassVar[tuple[str, ...]] = ()
    """Law fields that the exact solver takes in any phase-type form."""

    time_unit: str | None = None
    """The unit of bare numbers. Once built: "s", or None when no value had a unit."""
    notes: tuple[str, ...] = dataclasses.field(default=(), init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        clock = Clock(self.time_unit)
        state = vars(self)
        state.update(read_fields(type(self), {name: state[name] for name in self.fields()}, clock))
        state["time_unit"] = "s" if clock.with_unit else None
        self._check()
        self._derive()

    def _check(self) -> None:
        """Refuse fields that do not fit together."""

    def _derive(self) -> None:
        """Fill in the fields that follow from others. At a fixed load it runs again for other servers."""

    def _derived(self) -> set[str]:
        """Fields left out of a scenario because they follow from the rest."""
        known = self.fields()
        twins = [(mean, rate) for mean, rate, _ in DURATIONS if rate in known and mean in known]
        return {rate if self.prefers_times else mean for mean, rate in twins}

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    @classmethod
    def fields(cls) -> dict[str, Spec]:
        return specs(cast(Any, cls))

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Self:
        refuse_unknown(f"field of the {cls.name} model", values, [*cls.fields(), "time_unit"])
        return cls(**values)

    def _given(self) -> dict[str, Any]:
        derived, state = self._derived(), vars(self)
        names = [*self.fields(), "time_unit"]
        return {name: state[name] for name in names if name not in derived and state[name] is not None}

    def to_mapping(self) -> dict[str, Any]:
        """The scenario that builds this model again."""
        return {"model": self.name, **{name: plain(value) for name, value in self._given().items()}}

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. Times and rates need units exactly if this model has them."""
        known, clock = self.fields(), Clock.beside(self.time_unit)
        refuse_unknown(f"field of the {self.name} model", changes, known)
        for name, value in overlaid(type(self), {}, changes).items():
            if value is not None:
                known[name].read(value, name, clock)
        return type(self)(**overlaid(type(self), self._given(), changes))

    def at(self, point: Mapping[str, Any]) -> Self:
        """A copy with numbers in this model's own unit set at paths such as `classes.0.retrial_rate`."""
        changes: dict[str, Any] = {}
        for path, value in point.items():
            head, *rest = path.split(".")
            if rest:
                whole = changes[head] if head in changes else plain(getattr(self, head))
                value = _with_entry(whole, rest, value)
            changes[head] = value
        if any("." in path for path in point):
            changes = self._rebalanced(changes)
        return type(self)(**overlaid(type(self), self._given(), changes))

    def _rebalanced(self, changes: dict[str, Any]) -> dict[str, Any]:
        """After single entries have changed, mend those that must follow them, such as a diagonal."""
        return changes

    def with_servers(self, servers: int, **counts: int) -> Self:
        """A quick copy for searches, which pass only valid counts."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), servers=servers, **counts)
        if self.traffic_follows_servers():
            twin._derive()
        return twin

    def value_at(self, path: str) -> Any:
        head, *rest = path.split(".")
        if head not in self.fields():
            raise unknown(f"field of the {self.name} model", head, self.fields())
        value = getattr(self, head)
        for step in rest:
            entries = _entries(value)
            if step not in entries:
                raise unknown(f"entry of {head} in {path}", step, entries)
            value = entries[step]
        return value

    def kind_at(self, path: str) -> str:
        """The kind of the number at a path: count, share, rate, time, ratio or number."""
        head, *rest = path.split(".")
        value = self.value_at(path)
        if isinstance(value, tuple | list | Law | Mapping) or hasattr(value, "to_mapping"):
            raise InputError(
                f"{path} is not one number: name an entry, such as {path}.{next(iter(_entries(value)), 0)}."
            )
        kind = self.fields()[head].kind
        if kind == "rates" and isinstance(value, float) and value < 0:
            raise InputError(f"{path} is on a diagonal, which follows from its row: vary another entry.")
        return _ENTRY_KINDS.get(
            rest[-1] if rest else "", _LIST_KINDS.get(kind, kind if not rest else "number")
        )

    def numbers(self) -> dict[str, float]:
        """Every single number in the model by its path."""
        found: dict[str, float] = {}

        def gather(path: str, value: Any) -> None:
            if isinstance(value, int | float):
                found[path] = value
            for step, entry in _entries(value).items():
                gather(f"{path}.{step}", entry)

        for name in self.fields():
            gather(name, getattr(self, name))
        return found

    def laws(self) -> dict[str, Law]:
        state = vars(self)
        return {name: state[name] for name in law_fields(cast(Any, type(self))) if state[name] is not None}

    def require_complete(self) -> None:
        """Refuse a model that only `size` could take."""
        if "servers" in self.fields() and vars(self)["servers"] is None:
            raise missing("servers", "To find the number, use `size`.")

    def measure_names(self) -> Mapping[str, Measure]:
        """The measures that this very system has."""
        return self.measures

    def why_no(self, measure: str) -> str | None:
        """What is missing for a measure of the model's kind that this system cannot give."""
        return None

    def scope_of(self, measure: str) -> float | None:
        """The time within which a measure counts, if it has one."""
        return None

    def caveats(self, measures: Collection[str]) -> tuple[str, ...]:
        """What a user who sets targets on these measures should be told."""
        return ()

    def condition(self) -> Condition:
        return Condition("It is stable at any load.")

    def offered_load(self) -> float | None:
        """The traffic in erlangs, where the model has such a figure."""
        return None

    def traffic_follows_servers(self) -> bool:
        """Whether the traffic is a fixed share of capacity, and so grows with the servers."""
        return False

    def server_range(self) -> tuple[int, int]:
        """The fewest and the most servers that this system can be given."""
        return 1, MAX_SERVERS

    def variations(self) -> list[tuple[str, float, Self]]:
        """Each uncertain field, a factor on it, and the model that results."""
        found = []
        for name, step in self.uncertain.items():
            name = self._stand_in(name)
            for factor in (1 - step, 1 + step):
                if value := getattr(self, name):
                    try:
                        found.append((name, factor, self.at({name: _times(value, factor)})))
                    except InputError:
                        continue  # a share pushed past 100%, say
        return found

    def _stand_in(self, name: str) -> str:
        return name

    def scheduled(self, servers: int) -> tuple[int, float]:
        """The people to schedule so that `servers` remain after shrinkage: rounded up, and fractional."""
        exact = servers / (1 - (getattr(self, "shrinkage", None) or 0.0))
        # 21 / 0.7 is 30.000000000000004 in floats.
        exact = float(round(exact)) if abs(exact - round(exact)) <= 1e-12 * exact else exact
        return math.ceil(exact), exact


_LIST_KINDS = {"rates": "rate", "shares": "share"}
_ENTRY_KINDS = {
    "arrival_rate": "rate",
    "service_rate": "rate",
    "retrial_rate": "rate",
    "handle_time": "time",
    "redial_time": "time",
    "phases": "count",
}


def _entries(value: Any) -> Mapping[str, Any]:
    if isinstance(value, Law):
        return value.written
    if dataclasses.is_dataclass(value):
        return {name: entry for name, entry in vars(value).items() if entry is not None}
    if isinstance(value, tuple | list):
        return {str(position): entry for position, entry in enumerate(value)}
    return value if isinstance(value, Mapping) else {}


def _with_entry(whole: Any, steps: list[str], value: Any) -> Any:
    if not steps:
        return value
    if isinstance(whole, list):
        position = int(steps[0])
        return [*whole[:position], _with_entry(whole[position], steps[1:], value), *whole[position + 1 :]]
    twins = {name for mean, rate, _ in DURATIONS if steps[0] in (mean, rate) for name in (mean, rate)}
    kept = {key: entry for key, entry in whole.items() if key not in twins}
    return kept | {steps[0]: _with_entry(whole.get(steps[0]), steps[1:], value)}


def _times(value: Any, factor: float) -> Any:
    return [_times(entry, factor) for entry in value] if isinstance(value, tuple) else value * factor
