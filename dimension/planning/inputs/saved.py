"""Read back what `plan` wrote, as JSON or as a table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from dimension.errors import InputError, brief
from dimension.models.scenario import MAX_BYTES, Scenario, load, parsed, unwrapped
from dimension.models.text import decode, read_bytes
from dimension.planning.check import SIZING
from dimension.readers.files.load import read_table
from dimension.readers.files.table import DataTable
from dimension.readers.intervals.table import Intervals
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS
from dimension.readers.options import INTERVAL_OPTIONS, TableSource, as_text
from dimension.readers.values import amounts
from dimension.sources import files_in, is_json

RESTATED = ("shifts", "allow_gaps", "shift_max", "wage")
"""A command that takes a plan's need has these options itself, or no use for them."""
BEYOND_THE_NEED = ("replay", "roster", "what_if", "on_duty", "so_far", "waiting")
_OF_THE_FILE = ("sheet", "encoding", "separator")


@dataclass(frozen=True)
class SavedPlan:
    rows: TableSource
    inputs: Mapping[str, Any]
    """The plan's scenario, which only its JSON has."""
    reading: Mapping[str, object]
    paths: tuple[Path, ...]

    @cached_property
    def raw(self) -> DataTable:
        """Return the rows with the plan's own columns, which the reader of intervals leaves out."""
        return read_table(
            self.rows, as_text(self.reading, INTERVAL_OPTIONS), INTERVAL_WORDS, keep_repeats=True
        )

    def figures(self, names: Iterable[str], table: Intervals) -> pd.DataFrame:
        """Return these columns for each row of `table`. One that the plan lacks is blank."""
        raw, names = self.raw, list(names)
        found = {name: amounts.numbers(raw, raw.column(name)) for name in names if name in raw.names}
        rows = pd.DataFrame(found, raw.row_numbers).reindex(table.row_numbers, columns=names)
        return rows.reset_index(drop=True)


def open_saved(source: "TableSource | Mapping[str, Any]", reading: Mapping[str, object]) -> SavedPlan:
    """`reading` says how to read a table, on top of what a plan's JSON has stored."""
    paths = files_in(source)
    if is_json(source):
        if paths[1:]:
            raise InputError(f"{brief(paths[0].name)} is a saved plan: give it alone.", field="table")
        source = parsed(decode(read_bytes(paths[0], MAX_BYTES), paths[0])[0], paths[0])
    if not isinstance(source, Mapping):
        return SavedPlan(source, {}, reading, paths)
    rows = source.get("rows")
    if source.get("command") != "plan" or not (isinstance(rows, list) and rows):
        what = brief(paths[0].name) if paths else "it"
        raise InputError(
            f"{what} is no plan: give what `dimension plan --out` wrote. A scenario goes beside the table.",
            field="table",
        )
    inputs = unwrapped(source)
    # With groups the rows are the plan's own, and not those that its options describe.
    known = ("timezone",) if "groups" in inputs else INTERVAL_OPTIONS
    own = {key: value for key, value in inputs.get("plan", {}).items() if key in known}
    return SavedPlan(pd.DataFrame(rows), inputs, {**own, **reading} | dict.fromkeys(_OF_THE_FILE), paths)


def on_top(asked: Scenario, saved: SavedPlan) -> Scenario:
    """Lay the scenario and the flags over a plan's stored inputs, less the options that are in its need already."""
    if not saved.inputs:
        return asked
    fields = {name: value for name, value in asked.given_fields().items() if name != "model"}
    if fields.get("time_unit", "s") != "s":
        raise InputError(
            "a saved plan's times are in seconds: remove time_unit, and write each time with its unit.",
            field="time_unit",
        )
    spent: tuple[str, ...] = (*RESTATED, *BEYOND_THE_NEED, *INTERVAL_OPTIONS)
    spent += (*SIZING, "min_staff", "fractional") if "scheduled" in saved.raw.names else ()
    own = {key: value for key, value in saved.inputs.get("plan", {}).items() if key not in spent}
    stored = {**saved.inputs, "plan": {**own, **saved.reading}}
    found = load(stored, {**fields, **asked.sections, "solver": asked.solver})
    if not found.model_class.staffed:
        raise InputError("the saved plan is not for people: give a plan of agents.", field="table")
    return replace(found, path=asked.path or next(iter(saved.paths), None))


def share_present(figures: pd.DataFrame) -> "pd.Series[float]":
    """Return the share of each row's scheduled people that the plan counted on for the calls."""
    shares = figures["servers_fractional"].fillna(figures["servers"]) / figures["scheduled_fractional"]
    return shares.fillna(shares.median() if shares.notna().any() else 1.0)
