"""`roster` and `hire` find the people needed as `plan` does, and take those of its keywords that shape the need."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dimension.commands.plan import PlanKeywords, plan_asked, plan_scenario
from dimension.commands.results.plan import PlanResult
from dimension.models.scenario import Source
from dimension.planning.options import read_options
from dimension.readers.options import TableSource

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


def planned(table: "TableSource | PlanResult", scenario: Source, fields: Mapping[str, Any]) -> PlanResult:
    """Find the people needed, and nothing that a plan adds to them. `fields` are keywords of `plan`."""
    if isinstance(table, PlanResult):
        return table
    given = dict(fields)
    workers, scheduler = given.pop("workers", None), given.pop("scheduler", None)
    asked, groups = plan_scenario(scenario, given)
    section = asked.sections.get("plan", {})
    kept = {key: value for key, value in section.items() if key not in (*_RESTATED, *_BEYOND_THE_NEED)}
    asked = replace(asked, sections={**asked.sections, "plan": kept})
    found = plan_asked(table, asked, read_options(asked, workers, scheduler, groups))
    if not (unused := [key for key in _BEYOND_THE_NEED if section.get(key) is not None]):
        return found
    said = f"Only the people needed are taken from the plan, so its {' and '.join(unused)} had no effect."
    return replace(found, notes=(*found.notes, said))
