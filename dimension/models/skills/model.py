"""The skills model has call types, and groups of agents who each serve some of them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

from dimension.errors import InputError, brief
from dimension.models import units
from dimension.models.base import Condition, Model
from dimension.models.call_center import CallCenter
from dimension.models.fields import DURATIONS, MAX_SERVERS, field, like_field, overlaid
from dimension.models.laws import Law, read_law
from dimension.models.measures import Measure, Part, measures_named
from dimension.models.refusals import refusal
from dimension.models.sharing import SharedCounts
from dimension.models.skills import entries
from dimension.models.skills.entries import GROUP_NUMBERS, AgentGroup, CallType, named
from dimension.models.skills.overload import most_loaded
from dimension.models.skills.paths import TRAINED, locate
from dimension.models.skills.pools import merged_pool, pool_of
from dimension.models.values import ArrayLike, CountLike, DurationLike, Field, LawLike, NumberLike, TimeLike
from dimension.models.variables import Count, Variable

ROUTINGS = ("longest-waiting", "priority")
_OWN = ("types", "groups", "routing", "shrinkage")


# Such a field holds for each type that does not give its own.
_as_in_call_center = partial(like_field, CallCenter)


@dataclass(frozen=True, kw_only=True)
class Skills(Model):
    """Call types have a queue each, and each group of agents serves some of them.

    A field of `CallCenter` that is given here holds for every type that lacks its own.
    """

    name: ClassVar = "skills"
    measures: ClassVar = CallCenter.measures
    server_word: ClassVar = "agent"
    implied_by: ClassVar = ("groups", "routing")
    prefers_times: ClassVar = True
    staffed: ClassVar = True
    assumptions: ClassVar = (
        "Fresh calls arrive independently of one another, at a steady rate.",
        "A call goes to the first group listed that has its skill and a free agent, or else waits in its type's queue.",
        "A call takes as long whichever group answers it.",
        "A redial keeps its type. A caller has the same chance of redialing after every failed attempt.",
        "Service level and abandonment count all attempts, redials included.",
    )

    types: Field[tuple[CallType, ...], ArrayLike] = field(
        "types",
        "For each call type, a table of its name, the fields of call-center, and its own targets.",
        required=True,
        read=entries.read_types,
    )
    groups: Field[tuple[AgentGroup, ...], ArrayLike] = field(
        "groups",
        "For each group of agents, a table of name, skills, cost, servers, min_servers and max_servers.",
        required=True,
        read=entries.read_groups,
    )
    routing: Field[str, str] = field(
        "text",
        "The call that a freed agent takes: longest-waiting, or by priority in the order of their skills.",
        default=ROUTINGS[0],
        read=lambda value, name, parser: units.choice(value, name, ROUTINGS),
    )
    shrinkage: Field[float | None, NumberLike] = _as_in_call_center("shrinkage")
    forecast_error: Field[float | None, NumberLike] = _as_in_call_center("forecast_error")
    assurance: Field[float | None, NumberLike] = _as_in_call_center("assurance")
    handle_time: Field[float | None, DurationLike] = _as_in_call_center("handle_time")
    patience: Field[float | None, DurationLike] = _as_in_call_center("patience")
    redial: Field[float | None, NumberLike] = _as_in_call_center("redial")
    redial_time: Field[float | None, DurationLike] = _as_in_call_center("redial_time")
    availability: Field[float | None, NumberLike] = _as_in_call_center("availability")
    redial_again: Field[float | None, NumberLike] = _as_in_call_center("redial_again")
    max_attempts: Field[int | None, CountLike] = _as_in_call_center("max_attempts")
    backoff: Field[float | None, NumberLike] = _as_in_call_center("backoff")
    max_redial_time: Field[float | None, DurationLike] = _as_in_call_center("max_redial_time")
    reconnect: Field[float | None, NumberLike] = _as_in_call_center("reconnect")
    served_within: Field[float | None, TimeLike] = _as_in_call_center("served_within")
    callback: Field[float | None, NumberLike] = _as_in_call_center("callback")
    callback_queue: Field[int | None, CountLike] = _as_in_call_center("callback_queue")
    waiting_places: Field[int | None, CountLike] = _as_in_call_center("waiting_places")
    answer_within: Field[float | None, TimeLike] = _as_in_call_center("answer_within")
    service_level_formula: Field[str | None, str] = _as_in_call_center("service_level_formula")
    short_abandon: Field[float | None, TimeLike] = _as_in_call_center("short_abandon")
    service: Field[Law | None, LawLike] = _as_in_call_center("service")
    retrial: Field[Law | None, LawLike] = _as_in_call_center("retrial")
    patience_law: Field[Law | None, LawLike] = _as_in_call_center("patience_law")

    def __post_init__(self) -> None:
        # A shared law needs no shared mean, as each type may have its own: it is set aside while the rest is read.
        state = vars(self)
        laws = {
            law: read_law(state[law], law, units.UnitParser(self.time_unit))
            for mean, _, law in DURATIONS
            if state[law] is not None and state[mean] is None
        }
        shapes = {name: law for name, law in laws.items() if law.mean is None}
        self._set(**dict.fromkeys(shapes), _shapes=shapes)
        super().__post_init__()

    @cached_property
    def pools(self) -> dict[str, CallCenter]:
        """Return each type as a call center of its own, with no agents yet."""
        shared = {name: value for name, value in self._given().items() if name not in _OWN}
        return {entry.name: pool_of(entry, shared) for entry in self.types}

    def active_pools(self) -> dict[str, CallCenter]:
        return {name: pool for name, pool in self.pools.items() if pool.arrival_rate}

    @cached_property
    def merged(self) -> CallCenter:
        """Return all calls at one pool. Its service level formula is the one by which all calls are counted."""
        formulas = {pool.service_level_formula for pool in self.pools.values()}
        formula = self.service_level_formula or (formulas.pop() if len(formulas) == 1 else "offered")
        return merged_pool(list(self.pools.values()), formula)

    @cached_property
    def part_errors(self) -> dict[str, float]:
        """Return each type's forecast error by its path, and their mean under "", if any type has its own."""
        if not any("forecast_error" in entry.fields for entry in self.types):
            return {}
        own = {f"types.{name}": pool.forecast_error or 0.0 for name, pool in self.pools.items()}
        return own | {"": self.merged.forecast_error or 0.0}

    def _check(self) -> None:
        self._set(**vars(self).pop("_shapes"))
        entries.refuse_mismatch(self.types, self.groups)
        if self.shrinkage == 1:
            raise refusal("shrinkage", "is 100%, which leaves nobody to serve: give less.")
        for group in self.groups:
            if (group.min_servers or 0) > (most := self._most_serving(group)):
                raise refusal(
                    f"groups.{group.name}.min_servers",
                    f"is {group.min_servers}, but shrinkage leaves only {most} of its max of {group.max_servers} "
                    "at work: raise the max, or lower the min.",
                )
        said: dict[str, list[str]] = {}
        for entry, pool in zip(self.types, self.pools.values(), strict=True):
            idle = "With no calls there are no measures, and no targets to meet."
            for note in pool.notes if pool.arrival_rate else [idle]:
                said.setdefault(note, []).append(entry.name)
            for target in entry.targets:
                if target[4:] not in pool.measure_names():
                    raise InputError(
                        f"type {brief(entry.name)}: {pool.why_no(target[4:])}",
                        field=f"types.{entry.name}.targets.{target}",
                    )
        notes = [f"For {named('type', names)}: {note}" for note, names in said.items()]
        notes += [
            f"The {name} outside [[types]] has no effect: every type has its own."
            for name in self._given()
            if all(name in entry.fields for entry in self.types)
        ]
        formula = [text for text in self.merged.assumptions if "formula" in text]
        self._set(notes=tuple(notes), assumptions=(*self.assumptions, *formula))

    def require_complete(self) -> None:
        if open_groups := [group.name for group in self.groups if group.servers is None]:
            raise InputError(
                f"servers is missing for {named('group', open_groups)}: give it, or use `size` to find it.",
                field=f"groups.{open_groups[0]}.servers",
            )

    def laws(self) -> dict[str, Law]:
        own = {
            f"types.{entry.name}.{name}": law
            for entry in self.types
            for name, law in entry.fields.items()
            if isinstance(law, Law)
        }
        return super().laws() | own

    def parts(self) -> tuple[Part, ...]:
        types = [
            Part("types", entry.name, _of_a_type(pool), entry.targets)
            for entry, pool in zip(self.types, self.pools.values(), strict=True)
            if pool.arrival_rate
        ]
        return (*types, *(Part("groups", group.name, measures_named("occupancy")) for group in self.groups))

    @cached_property
    def _measure_names(self) -> dict[str, Measure]:
        own = self.merged.measure_names()
        return {**own, **{key: each for key, each in super().measure_names().items() if "." in key}}

    def measure_names(self) -> Mapping[str, Measure]:
        return self._measure_names

    def inapplicable(self) -> tuple[str, ...]:
        return () if any(pool.can_block() for pool in self.pools.values()) else ("blocked_attempts",)

    def why_no(self, measure: str) -> str | None:
        return next(
            (p.why_no(measure) for p in self.pools.values() if measure not in p.measure_names()), None
        )

    def scope_of(self, measure: str) -> float | None:
        part, _, name = measure.rpartition(".")
        scopes = {pool.scope_of(name) for own, pool in self.pools.items() if part in ("", f"types.{own}")}
        return scopes.pop() if len(scopes) == 1 else None

    def counted(self, measure: str, measures: Mapping[str, float]) -> float:
        part, _, name = measure.rpartition(".")
        if not (pool := self.pools.get(part.removeprefix("types.")) if part else None):
            return self.merged.counted(measure, measures)
        own = {key.rpartition(".")[2]: value for key, value in measures.items() if key.startswith(f"{part}.")}
        return pool.arrival_rate / self.merged.arrival_rate * pool.counted(name, own)

    def caveats(self, measures: Collection[str]) -> tuple[str, ...]:
        said: list[str] = []
        for name, pool in self.active_pools().items():
            prefix = f"types.{name}."
            said += pool.caveats([key.removeprefix(prefix) for key in measures])
        return tuple(dict.fromkeys(said))

    def offered_load(self) -> float:
        return sum(pool.offered_load() for pool in self.pools.values())

    def condition(self) -> Condition:
        """This is only necessary: under `priority` others can starve a type, which the simulation detects."""
        loads = {
            name: pool.load_to_serve() / (self.availability or 1)
            for name, pool in self.active_pools().items()
            if not pool.can_fail() or pool.never_gives_up()
        }
        # If all types have callbacks, one pool of all the agents is the best case.
        if all(pool.callback for pool in self.pools.values()):
            pooled = self._as_one_pool().condition()
            if not (pooled.stable and loads):
                return pooled
        if not loads:
            return Condition("Some callers of every type give up for good, so it is stable at any load.")
        types, erlangs, agents = most_loaded(
            loads, [group.skills for group in self.groups], [group.servers or 0 for group in self.groups]
        )
        return Condition(
            f"No caller of {named('type', types)} gives up, so their traffic ({erlangs:.6g} erlangs) must stay "
            f"below the number of agents who can serve them ({agents}).",
            erlangs / agents if agents else math.inf,
        )

    def without_callbacks(self) -> Self | None:
        offered = {f"types.{name}.callback": 0.0 for name, pool in self.pools.items() if pool.callback}
        return self.at(offered) if offered else None

    def _as_one_pool(self) -> CallCenter:
        """Offer callbacks there as late as the types' queues could together."""
        late = sum(pool.offer_from() for pool in self.pools.values())
        return self.merged.unchecked(
            servers=sum(group.servers or 0 for group in self.groups), callback_queue=late
        )

    def _most_serving(self, group: AgentGroup) -> int:
        """Return how many of a group can be at work. Its max counts the people scheduled, shrinkage included."""
        if group.max_servers is None:
            return MAX_SERVERS
        return math.floor(group.max_servers * (1 - (self.shrinkage or 0.0)) + 1e-9)

    def with_choices(self, choices: Mapping[str, int]) -> Self:
        return self.at({path: count for path, count in choices.items() if path != "servers"})

    def variables(self) -> tuple[Variable, ...]:
        counts = {
            group.name: Count(
                f"groups.{group.name}.servers", {}, group.min_servers or 0, self._most_serving(group)
            )
            for group in self.groups
        }
        everyone = [{"name": "everyone", "skills": list(self.pools)}]
        return (
            SharedCounts(
                counts,
                costs={group.name: group.cost for group in self.groups},
                serves={group.name: group.skills for group in self.groups},
                alone=self.active_pools(),
                merged=lambda: self.merged,
                pooled=lambda: self.at({"groups": everyone}),
                most_scheduled={g.name: g.max_servers for g in self.groups if g.max_servers is not None},
            ),
        )

    def counts(self) -> dict[str, int]:
        servers = [group.servers for group in self.groups if group.servers is not None]
        return {"servers": sum(servers)} if len(servers) == len(self.groups) else {}

    def scheduled(self, servers: float) -> tuple[int, float]:
        """Each group is rounded up on its own."""
        by_group = [Model.scheduled(self, group.servers or 0)[0] for group in self.groups]
        whole, exact = super().scheduled(servers)
        return sum(by_group) if self.counts() == {"servers": servers} else whole, exact

    def variations(self) -> list[tuple[str, float, Self]]:
        """Make every type's calls, and then every type's handle time, a tenth lower and higher."""
        return [
            (name, factor, self._with_traffic(self._scaled(name, factor)))
            for name in ("arrival_rate", "handle_time")
            for factor in (0.9, 1.1)
        ]

    def _scaled(self, field: str, factor: float) -> dict[str, dict[str, float]]:
        return {
            name: {"arrival_rate": pool.arrival_rate, field: getattr(pool, field) * factor}
            for name, pool in self.pools.items()
        }

    def _with_traffic(self, changes: Mapping[str, Mapping[str, object]]) -> Self:
        types = [
            replace(entry, fields=overlaid(CallCenter, entry.fields, changes.get(entry.name, {})))
            for entry in self.types
        ]
        return super().at({"types": types})

    def _totals(self) -> dict[str, float]:
        """Return what an objective may name beside the fields."""
        cost = sum(group.cost * (group.servers or 0) for group in self.groups)
        return {"servers": sum(group.servers or 0 for group in self.groups), "cost": float(f"{cost:.12g}")}

    def numbers(self) -> dict[str, float]:
        found = {name: value for name, value in super().numbers().items() if "." not in name}
        for head, owners in (("types", self.pools), ("groups", {g.name: g for g in self.groups})):
            for name, owner in owners.items():
                found |= {
                    f"{head}.{name}.{k}": v
                    for k, v in owner.to_mapping().items()
                    if isinstance(v, int | float)
                }
        return found | self._totals()

    def _entry(self, path: str) -> tuple[str, str, str] | None:
        return locate(path, {"types": list(self.pools), "groups": [group.name for group in self.groups]})

    def value_at(self, path: str) -> Any:
        match self._entry(path):
            case ("types", name, key):
                return getattr(self.pools[name], key)
            case (_, name, key):
                return getattr(next(group for group in self.groups if group.name == name), key, 0)
        return self._totals()[path] if path in ("servers", "cost") else super().value_at(path)

    def kind_at(self, path: str) -> str:
        match self._entry(path):
            case ("types", name, key):
                return self.pools[name].kind_at(key)
            case (_, _, key):
                return GROUP_NUMBERS.get(key, "count")
        if path in ("types", "groups"):
            example = "arrival_rate" if path == "types" else "servers"
            raise refusal(
                path, f"is not one number: name one, such as {path}.{getattr(self, path)[0].name}.{example}."
            )
        return GROUP_NUMBERS[path] if path in ("servers", "cost") else super().kind_at(path)

    def at(self, point: Mapping[str, object]) -> Self:
        """Paths name a type or a group. `groups.B.trained_from.A` moves that many agents from A to B."""
        located = {path: self._entry(path) for path in point}
        own = {path: point[path] for path, entry in located.items() if entry is None}
        model = super().at(own) if own else self
        types: dict[str, dict[str, object]] = {}
        groups: dict[str, dict[str, Any]] = {group.name: group.to_mapping() for group in model.groups}
        moves = []
        for path, entry in located.items():
            match entry:
                case ("types", name, key):
                    types.setdefault(name, {})[key] = point[path]
                case (_, name, key) if key.startswith(TRAINED):
                    moves.append((path, key.partition(".")[2], name, units.count(point[path], path)))
                case (_, name, key):
                    groups[name][key] = point[path]
        for path, source, name, moved in moves:
            model.require_complete()
            if moved > groups[source]["servers"]:
                raise refusal(
                    path,
                    f"is {moved}, but {brief(source)} has {groups[source]['servers']} agents: give fewer.",
                )
            groups[source]["servers"] -= moved
            groups[name]["servers"] += moved
        # No type's pool depends on the groups, so a search need not build the pools again.
        copy = (model._with_traffic(types) if types else model).with_counts()
        copy._set(groups=entries.read_groups(list(groups.values()), "groups", units.UnitParser()))
        return copy


def _of_a_type(pool: CallCenter) -> dict[str, Measure]:
    return {name: measure for name, measure in pool.measure_names().items() if name != "occupancy"}
