"""`hire` returns these."""

from dataclasses import dataclass
from typing import ClassVar

from dimension.commands.results.base import TableResult


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class HireResult(TableResult):
    command: ClassVar = "hire"
