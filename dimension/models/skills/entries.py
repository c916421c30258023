"""Read and check the entries of `types` and `groups` one by one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dimension.errors import InputError, LimitError, brief, few, unknown
from dimension.models import matrices, units
from dimension.models.call_center import CallCenter
from dimension.models.fields import KINDS, MAX_SERVERS, overlaid
from dimension.models.refusals import refusal, refuse_unknown_keys
from dimension.models.units import UnitParser

MAX_TYPES = MAX_GROUPS = 100
GROUP_NUMBERS = {"servers": "count", "min_servers": "count", "max_servers": "count", "cost": "number"}

_FOR_THE_CENTER = "holds for the whole center: give it once, outside [[types]]."
_NOT_OF_A_TYPE = {
    "servers": "belongs to a group: give it under [[groups]].",
    "load": "needs a pool of the type's own: give arrival_rate or erlangs.",
    **dict.fromkeys(("handle_times", "concurrency"), "is for chat, which the skills model lacks: remove it."),
    **dict.fromkeys(
        ("lines", "wrap_up"), "needs lines of the type's own: limit its queue with waiting_places."
    ),
    "also_within": "is not offered with skills: give one answer_within.",
    "assurance": _FOR_THE_CENTER,
    "shrinkage": _FOR_THE_CENTER,
    "availability": _FOR_THE_CENTER,
}


@dataclass(frozen=True)
class CallType:
    name: str
    fields: Mapping[str, Any]
    """The fields of `call-center` that were given for this type, in the model's own unit."""
    targets: Mapping[str, object]

    def to_mapping(self) -> dict[str, object]:
        return {"name": self.name, **self.fields, "targets": self.targets or None}


@dataclass(frozen=True)
class AgentGroup:
    name: str
    skills: tuple[str, ...]
    cost: float = 1.0
    servers: int | None = None
    min_servers: int | None = None
    max_servers: int | None = None

    def to_mapping(self) -> dict[str, object]:
        return dict(vars(self))


def type_fields() -> list[str]:
    return [name for name in CallCenter.fields() if name not in _NOT_OF_A_TYPE]


def _name(value: object, path: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise refusal(
            path, f"is {'missing' if value is None else brief(value)}: give a name, such as 'sales'."
        )
    return str(value).strip()


def _named(value: object, field: str, most: int, keys: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each entry's name, and its other keys."""
    entries, seen = matrices.items(value, field, f"a list of tables with {keys}"), set()
    if len(entries) > most:
        raise LimitError(
            f"{field} has {len(entries):,} entries, past the limit of {most}: merge the smallest.",
            field=field,
        )
    for position, entry in enumerate(entries):
        if isinstance(entry, CallType | AgentGroup):
            entry = entry.to_mapping()
        if not isinstance(entry, Mapping):
            raise refusal(f"{field}.{position}", f"is {brief(entry)}: give a table with {keys}.")
        given = {str(key).replace("-", "_"): each for key, each in entry.items() if each is not None}
        name = _name(given.pop("name", None), f"{field}.{position}.name")
        if name in seen:
            raise refusal(field, f"has the name {brief(name)} twice: give each its own.")
        seen.add(name)
        yield name, given


def _targets(given: object, path: str, parser: UnitParser) -> dict[str, object]:
    if not isinstance(given, Mapping):
        raise refusal(path, f"is {brief(given)}: give a table, such as {{ min_service_level = 0.7 }}.")
    table = {str(name).replace("-", "_"): value for name, value in given.items()}
    kinds = {
        bound + name: each.kind for name, each in CallCenter.measures.items() for bound in ("min_", "max_")
    }
    refuse_unknown_keys(path, table, [name for name in kinds if "occupancy" not in name], "target")
    readers = {"share": KINDS["share"][1], "time": KINDS["time"][1], "number": KINDS["number"][1]}
    return {name: readers[kinds[name]](each, f"{path}.{name}", parser) for name, each in table.items()}


def read_types(value: object, field: str, parser: UnitParser) -> tuple[CallType, ...]:
    specs, types = CallCenter.fields(), []
    for name, given in _named(value, field, MAX_TYPES, "name, arrival_rate and handle_time"):
        path = f"{field}.{name}"
        targets = _targets(given.pop("targets", {}), f"{path}.targets", parser)
        loose = {
            key: given.pop(key)
            for key in list(given)
            if key.startswith(("min_", "max_")) and key not in specs
        }
        if misplaced := next((key for key in given if key in _NOT_OF_A_TYPE), None):
            raise refusal(f"{path}.{misplaced}", _NOT_OF_A_TYPE[misplaced])
        refuse_unknown_keys(path, given, [*type_fields(), "targets"], "field")
        read = {
            key: specs[key].checked(each, f"{path}.{key}", parser)
            for key, each in overlaid(CallCenter, given, {}).items()
        }
        fields = {key: "unlimited" if each is None else each for key, each in read.items()}
        types.append(CallType(name, fields, targets | _targets(loose, path, parser)))
    return tuple(types)


def _skills(value: object, path: str) -> tuple[str, ...]:
    if value is None:
        raise refusal(path, "is missing: list the types that this group serves.")
    listed = (
        [value] if isinstance(value, str | int) else matrices.items(value, path, "a list of types' names")
    )
    skills = tuple(_name(skill, path) for skill in listed)
    for skill in skills:
        if skills.count(skill) > 1:
            raise refusal(path, f"has {brief(skill)} twice: list it once.")
    return skills


def read_groups(value: object, field: str, parser: UnitParser) -> tuple[AgentGroup, ...]:
    groups = []
    for name, given in _named(value, field, MAX_GROUPS, "name, skills and cost"):
        path = f"{field}.{name}"
        refuse_unknown_keys(path, given, ("skills", *GROUP_NUMBERS), "field")
        skills = _skills(given.pop("skills", None), f"{path}.skills")
        cost = units.number(given.pop("cost", 1.0), f"{path}.cost", zero=False)
        counts = {key: units.count(each, f"{path}.{key}", most=MAX_SERVERS) for key, each in given.items()}
        if counts.get("min_servers", 0) > counts.get("max_servers", MAX_SERVERS):
            raise refusal(f"{path}.min_servers", "is above max_servers: swap them, or change one.")
        groups.append(AgentGroup(name, skills, cost, **counts))
    return tuple(groups)


def refuse_mismatch(types: Sequence[CallType], groups: Sequence[AgentGroup]) -> None:
    """Every skill is a type, and every type is someone's skill."""
    names = dict.fromkeys(entry.name for entry in types)
    for group in groups:
        for skill in group.skills:
            if skill not in names:
                raise unknown(
                    f"skill of group {brief(group.name)}:", skill, names, field=f"groups.{group.name}.skills"
                )
    served = {skill for group in groups for skill in group.skills}
    if unserved := [name for name in names if name not in served]:
        raise InputError(
            f"no group serves {named('type', unserved)}: add to a group's skills, or take out of the types.",
            field="groups",
        )


def named(noun: str, names: Sequence[str]) -> str:
    """Return words such as "types 'a', 'b'"."""
    return f"{noun}{'s' if len(names) > 1 else ''} {few(map(brief, names), 8)}"
