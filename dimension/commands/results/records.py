"""The parts of a result are read-only mappings whose keys are also attributes.

A subclass declares its keys as annotations, which type checkers and editors hold a program to.
"""

import datetime
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, dataclass_transform

T = TypeVar("T")

OPTIONAL: Any = object()
"""Declares a key that only some results have."""


def jsonable(value: object) -> Any:
    """Return plain data, with None for whatever is missing or not finite."""
    if value is None or isinstance(value, str | bool | int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        entries = value._entries if isinstance(value, Record) else value
        return {str(key): jsonable(entry) for key, entry in entries.items()}
    if isinstance(value, list | tuple):
        return [jsonable(entry) for entry in value]
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return jsonable(value.tolist()) if hasattr(value, "tolist") else str(value)


def _frozen(value: object) -> object:
    if isinstance(value, Record):
        return value
    if isinstance(value, Mapping):
        return Record.of({str(key): entry for key, entry in value.items()})
    return [_frozen(entry) for entry in value] if isinstance(value, list | tuple) else jsonable(value)


@dataclass_transform(kw_only_default=True, frozen_default=True, eq_default=False)
class _Declared:
    """This base lets a type checker match the keywords of a record against its annotations."""


class Record(_Declared, Mapping[str, Any]):
    """A record is a read-only mapping whose keys are also attributes. Its values read as they do in the JSON."""

    def __init__(self, **entries: object) -> None:
        vars(self)["_entries"] = {key: value for key, value in entries.items() if value is not OPTIONAL}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name in [name for name, value in vars(cls).items() if value is OPTIONAL]:
            delattr(cls, name)

    @classmethod
    def of(cls, *parts: Mapping[str, object]) -> Self:
        """Make a record of the mappings' entries, for keys that depend on the model."""
        record = object.__new__(cls)
        entries: dict[str, object] = {}
        for part in parts:
            entries.update(part)
        vars(record)["_entries"] = entries
        return record

    def __getitem__(self, key: str) -> Any:
        return _frozen(self._entries[key])

    if TYPE_CHECKING:

        @property
        def _entries(self) -> dict[str, object]: ...

    else:

        def __getattr__(self, name):
            if name.startswith("_") or name not in self._entries:
                raise AttributeError(name)
            return self[name]

        def __setattr__(self, name, value):
            raise AttributeError(f"a result is frozen, so {name} cannot be set")

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __eq__(self, other: object) -> bool:
        return bool(jsonable(self) == jsonable(other)) if isinstance(other, Mapping) else NotImplemented

    def __dir__(self) -> list[str]:
        return list(self._entries)

    def __repr__(self) -> str:
        return repr(jsonable(self))


class Named(Record, Generic[T]):
    """This holds values of one type, under names that the scenario or the model chooses."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> T: ...

        def __getitem__(self, key: str) -> T: ...
