"""`roster` and `hire` find the people needed as `plan` does, and take those of its keywords that shape the need."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dimension.commands.plan import PlanKeywords, plan_asked, plan_scenario
from dimension.commands.results.plan import PlanResult
from dimension.errors import InputError
from dimension.models.scenario import Scenario, Source, load
from dimension.planning.check import SIZING
from dimension.planning.columns import RENAMED
from dimension.planning.inputs.saved import SavedPlan, open_saved
from dimension.planning.options import read_options
from dimension.readers.options import INTERVAL_OPTIONS, TableSource

_RESTATED = ("shifts", "allow_gaps", "shift_max", "wage")
"""The commands have these options themselves, or no use for them."""
_BEYOND_THE_NEED = ("replay", "roster", "what_if", "on_duty", "so_far", "waiting")


class NeedKeywords(PlanKeywords, total=False):
    """These are the keywords of `plan` that shape the need."""

    demand: str | None
    refine: bool | None
    target_over: str | None
    interval_floor: float | str | Mapping[str, object] | None
    interval_error: float | str | None
    min_staff: int | None
    open: str | Sequence[str] | None
    profile: "TableSource | None"
    work: str | None
    opening_backlog: int | str | Mapping[str, int] | None
    closing_backlog: int | str | Mapping[str, int] | None
    workers: int | None


def _on_top(asked: Scenario, saved: SavedPlan) -> Scenario:
    """Lay the scenario and the flags over a plan's stored inputs, less the options that are in its need already."""
    fields = {name: value for name, value in asked.given_fields().items() if name != "model"}
    if fields.get("time_unit", "s") != "s":
        raise InputError(
            "a saved plan's times are in seconds: remove time_unit, and write each time with its unit.",
            field="time_unit",
        )
    spent: tuple[str, ...] = (*_RESTATED, *_BEYOND_THE_NEED, *INTERVAL_OPTIONS)
    spent += (*SIZING, "min_staff", "fractional") if "scheduled" in saved.raw.names else ()
    own = {key: value for key, value in saved.inputs.get("plan", {}).items() if key not in spent}
    stored = {**saved.inputs, "plan": {**own, **saved.reading}}
    found = load(stored, {**fields, **asked.sections, "solver": asked.solver})
    return replace(found, path=asked.path or next(iter(saved.paths), None))


def planned(table: "TableSource | PlanResult", scenario: Source, fields: Mapping[str, Any]) -> PlanResult:
    """Find the people needed, and nothing that a plan adds to them. `fields` are keywords of `plan`.

    A saved plan or a column of people required is the need as it stands, and its calls only give the model.
    """
    given = {key: value for key, value in fields.items() if value is not None}
    workers, scheduler = given.pop("workers", None), given.pop("scheduler", None)
    is_plain = isinstance(table, PlanResult) and "on_duty" not in table.plan.rows
    if isinstance(table, PlanResult) and is_plain and scenario is None and not given:
        return table
    asked, groups = plan_scenario(scenario, given)
    section = asked.sections.get("plan", {})
    kept = {key: value for key, value in section.items() if key not in (*_RESTATED, *_BEYOND_THE_NEED)}
    asked = replace(asked, sections={**asked.sections, "plan": kept})
    notes = []
    if unused := [key for key in _BEYOND_THE_NEED if section.get(key) is not None]:
        notes.append(f"Only the need is taken from the plan, so its {' and '.join(unused)} had no effect.")
    reading = {key: kept[key] for key in INTERVAL_OPTIONS if key in kept}
    saved = open_saved(table.to_dict() if isinstance(table, PlanResult) else table, reading)
    if saved.inputs:
        asked = _on_top(asked, saved)
        if not asked.model_class.staffed:
            raise InputError("the saved plan is not for people: give a plan of agents.", field="table")
        if "scheduled" not in saved.raw.names:
            notes.append("The saved plan has no people by interval, so its calls are planned again.")
    found = plan_asked(saved.rows, asked, read_options(asked, workers, scheduler, groups), saved)
    # The rows are not shown, so their names do not matter.
    notes = [*(note for note in found.notes if not note.startswith(RENAMED)), *notes]
    return replace(found, notes=tuple(notes), sources=(*dict.fromkeys((*found.sources, *saved.paths)),))
