"""Add the full-time equivalents to a plan's result."""

from dataclasses import replace

from dimension.commands.results.plan import PlanDecision, PlanEvidence, PlanResult
from dimension.planning.columns import joined
from dimension.planning.inputs.volumes import Volumes
from dimension.planning.options import PlanOptions
from dimension.planning.workforce.headcount import headcount, on_opening_hours
from dimension.readers import TableSource


def with_headcount(
    result: PlanResult, volumes: Volumes | None, options: PlanOptions, source: "TableSource | None"
) -> PlanResult:
    """Add the headcount. With volumes, `rows` become the user's own again and intervals move to `interval_rows`."""
    if volumes is None:
        result = replace(result, notes=(*result.notes, *on_opening_hours(result.plan, options)))
        if options.paid_hours is None:
            return result
    found = headcount(result.plan, volumes, options)
    result = replace(
        result,
        decision=PlanDecision.of(found.decision, result.decision),
        evidence=PlanEvidence.of(result.evidence, {"headcount": found.summary}),
        notes=(*result.notes, *found.warnings),
    )
    if volumes is None or found.rows is None:
        return result
    rows, renamed = joined(volumes.table, found.rows, source)
    return replace(result, table=rows, interval_rows=result.table, notes=(*result.notes, *renamed))
