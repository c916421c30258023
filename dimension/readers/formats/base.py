"""A format says how one product's files differ from a plain table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dimension.readers.headings import Meaning


@dataclass(frozen=True, kw_only=True)
class Format:
    """`layouts.toml` explains the fields. `Format()` is the plain table."""

    key: str = ""
    name: str = ""
    rows: str = ""
    signatures: Sequence[Sequence[str]] = ()
    duration_unit: float | None = None
    date_order: str | None = None
    zero: Sequence[str] = ()
    carried: bool = False
    has_legs: bool = False
    has_own_calls: bool = False
    zone: str = ""
    checked: str = ""
    columns: Mapping[str, Meaning] = field(default_factory=dict)
