"""What every command returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dimension.models.base import Model
from dimension.objectives.targets import Target
from dimension.solvers.base import Solver

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The fields down to `rows` are the command's JSON; the rest serve its report."""

    command: str
    inputs: Mapping[str, Any]
    decision: Mapping[str, Any] = field(default_factory=dict)
    measures: Mapping[str, Any] = field(default_factory=dict)
    baselines: Mapping[str, Any] = field(default_factory=dict)
    method: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    intervals: Mapping[str, tuple[float, float]] | None = None
    evidence: Mapping[str, Any] = field(default_factory=dict)
    """What the decision rests on."""
    rows: "DataFrame | None" = None

    model: Model | None = None
    """The system as decided."""
    solver: Solver[Any] | None = None
    targets: tuple[Target, ...] = ()
    for_report: Mapping[str, Any] = field(default_factory=dict)
    """Curves and other bulk that is kept out of the JSON."""
    sources: tuple[Path, ...] = ()
    """The files that were read, which no output may overwrite."""

    @property
    def is_approximate(self) -> bool:
        return "approximation" in self.method.get("name", "")
