"""Every command returns a subclass of `Result`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

from dimension.commands.results.parts import ConfidenceIntervals, Inputs, Method
from dimension.commands.results.records import Record
from dimension.errors import with_keywords
from dimension.models.base import Model
from dimension.objectives.targets import Target
from dimension.solvers.course import Course
from dimension.sources import as_arguments

if TYPE_CHECKING:
    from pandas import DataFrame


class Presenter(Protocol):
    """A result hands itself to the reporting layer through this, so that it need not import that layer."""

    def as_dict(self, result: "Result") -> dict[str, Any]: ...
    def as_text(self, result: "Result") -> str: ...
    def as_html(self, result: "Result") -> str: ...
    def save(self, result: "Result", path: Path) -> None: ...
    def report(self, result: "Result", path: Path) -> None: ...


def _presenter() -> Presenter:
    return import_module("dimension.reporting.output")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """A result's parts read as attributes or keys: ``result.decision.servers``, ``result.measures["asa"]``.

    Each command returns its own subclass, which declares the keys of those parts.

    Attributes
    ----------
    inputs
        A scenario that asks the question again.
    decision, measures
        The answer, and the measures of the system chosen.
    baselines
        What the classical formulas say.
    method, evidence, intervals
        How the figures were got, what the decision rests on, and the confidence intervals of what was sampled.
    """

    command: ClassVar[str]

    inputs: Inputs
    decision: Record
    measures: Record = field(default_factory=Record)
    baselines: Record = field(default_factory=Record)
    method: Method
    evidence: Record = field(default_factory=Record)
    intervals: Record = field(default_factory=ConfidenceIntervals)

    notes: tuple[str, ...] = ()
    """The warnings as the command line words them."""
    table: "DataFrame | None" = None
    model: Model | None = None
    """The system as decided."""
    targets: tuple[Target, ...] = ()
    sources: tuple[Path, ...] = ()
    """The files that were read, which no output may overwrite."""
    named_columns: Mapping[str, str] = field(default_factory=dict)
    """The heading of each column that an option names."""
    table_files: Sequence[str] | None = None
    """For a command that reads a table, the names of its files."""
    course: Course | None = None
    """How the system unfolds over time, if it has no steady state. `finished` adds it."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return sentences on what the reader should know. The functions print nothing, so read them."""
        return tuple(map(with_keywords, self.notes))

    @property
    def rows(self) -> "DataFrame | None":
        """Return a copy of the table, for the commands that make one."""
        return None if self.table is None else self.table.copy()

    def finished(self) -> Self:
        """Return this result with the further solves that a full report shows, which the answer alone skips."""
        return self

    def charted(self) -> Self:
        """Return this result with only those further solves that its main chart needs."""
        return self.finished()

    def assumptions(self) -> tuple[str, ...]:
        """Return what a report should state beyond the model's own assumptions."""
        return ()

    def saved_scenario(self) -> Mapping[str, object]:
        """Return what `save` writes to a .toml file."""
        return {**self.inputs, self.command: self._choices()}

    def _choices(self, *without: str) -> dict[str, object]:
        """A column that was chosen by its number is saved by its heading, since the next file may have one more."""
        own = self.inputs.get(self.command, {})
        by_number = {key: name for key, name in self.named_columns.items() if str(own.get(key)).isdecimal()}
        return {key: value for key, value in {**own, **by_number}.items() if key not in without}

    def rerun_command(self) -> str | None:
        """Return the command line that repeats this result, given `inputs` as scenario.toml."""
        table = "" if self.table_files is None else f"{as_arguments(self.table_files) or 'TABLE'} --scenario "
        return f"dimension {self.command} {table}scenario.toml"

    def to_dict(self) -> dict[str, Any]:
        """Return the command's JSON as a dictionary."""
        return _presenter().as_dict(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file.

        Parameters
        ----------
        path : str or path
            Ends in .json; in .csv or .xlsx for the table; or, after `plan`, `forecast` or `fit`, in .toml
            for a scenario with your choices.
        """
        _presenter().save(self, Path(path))

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the decision report.

        Parameters
        ----------
        path : str or path
            Ends in .html for one page, in .md for Markdown with its pictures beside it, or in .xlsx for a workbook.
        """
        _presenter().report(self, Path(path))

    def __repr__(self) -> str:
        return _presenter().as_text(self) + "".join(f"\nNote: {warning}" for warning in self.warnings)

    def _repr_html_(self) -> str:
        return _presenter().as_html(self)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TableResult(Result):
    """A command that always makes a table returns this."""

    table: "DataFrame"

    @property
    def rows(self) -> "DataFrame":
        """Return a copy of the table."""
        return self.table.copy()
