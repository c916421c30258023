"""What the functions return."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dimension.reporting import data, files
from dimension.search.answer import Answer

if TYPE_CHECKING:
    from pandas import DataFrame


class Record(Mapping[str, Any]):
    """A read-only mapping whose keys are also attributes."""

    __slots__ = ("_entries",)

    def __init__(self, entries: Mapping[str, Any]) -> None:
        self._entries = entries

    def __getitem__(self, key: str) -> Any:
        return _frozen(self._entries[key])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._entries:
            raise AttributeError(name)
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mapping) and self._entries == data.jsonable(other)

    def __dir__(self) -> list[str]:
        return list(self._entries)

    def __repr__(self) -> str:
        return repr(self._entries)


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return Record(value)
    return [_frozen(entry) for entry in value] if isinstance(value, list) else value


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """An answer. Its parts read as attributes or keys: `result.decision.servers`, `result.measures["asa"]`."""

    _answer: Answer

    @cached_property
    def _summary(self) -> dict[str, Any]:
        return data.summary(self._answer)

    @property
    def command(self) -> str:
        return self._answer.command

    @property
    def inputs(self) -> Record:
        """A scenario that asks the question again."""
        return Record(self._summary["inputs"])

    @property
    def decision(self) -> Record:
        return Record(self._summary["decision"])

    @property
    def measures(self) -> Record:
        return Record(self._summary["measures"])

    @property
    def baselines(self) -> Record:
        """What the classical formulas say."""
        return Record(self._summary["baselines"])

    @property
    def method(self) -> Record:
        return Record(self._summary["method"])

    @property
    def evidence(self) -> Record:
        return Record(self._summary.get("evidence", {}))

    @property
    def intervals(self) -> Record:
        """Confidence intervals, where something was sampled."""
        return Record(self._summary.get("intervals", {}))

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._answer.warnings

    @property
    def rows(self) -> "DataFrame | None":
        """A copy of the table, for the commands that make one."""
        return None if self._answer.rows is None else self._answer.rows.copy()

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        return data.as_dict(self._answer)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .json, the table as .csv or .xlsx, or the scenario that `fit` found as .toml."""
        suffixes = files.TABLE_SUFFIXES + (".toml",) * ("scenario" in self._answer.decision)
        files.check_output(path := Path(path), suffixes, self._answer.sources)
        files.write_all({path: data.encoded(self._answer, path.suffix)}, self._answer.sources)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the decision report: one .html file, or .md with its pictures beside it."""
        from dimension.reporting.output import report_files

        files.check_output(path := Path(path), files.REPORT_SUFFIXES, self._answer.sources)
        files.write_all(report_files(self._answer, path), self._answer.sources)

    def __repr__(self) -> str:
        from dimension.reporting.output import as_text

        return as_text(self._answer) + "".join(f"\nNote: {warning}" for warning in self.warnings)

    def _repr_html_(self) -> str:
        from dimension.reporting import frame, html

        return html.fragment(frame.document(self._answer, full=False))
