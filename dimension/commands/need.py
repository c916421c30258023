"""`roster` and `hire` find the people needed as `plan` does, and take those of its keywords that shape the need."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dimension.commands.plan import PlanKeywords, plan_saved, plan_scenario
from dimension.commands.results.plan import PlanResult
from dimension.models.scenario import Source
from dimension.planning.columns import RENAMED
from dimension.planning.inputs.saved import BEYOND_THE_NEED, RESTATED
from dimension.readers.options import TableSource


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
    kept = {key: value for key, value in section.items() if key not in (*RESTATED, *BEYOND_THE_NEED)}
    asked = replace(asked, sections={**asked.sections, "plan": kept})
    notes = []
    if unused := [key for key in BEYOND_THE_NEED if section.get(key) is not None]:
        notes.append(f"Only the need is taken from the plan, so its {' and '.join(unused)} had no effect.")
    found = plan_saved(table, asked, workers, scheduler, groups)
    # The rows are not shown, so their names do not matter.
    return replace(found, notes=(*(note for note in found.notes if not note.startswith(RENAMED)), *notes))
