"""The cover stage adds the cheapest shifts to a plan."""

from dataclasses import replace

import numpy as np

from dimension.planning.plan import Plan
from dimension.planning.totals import scheduled
from dimension.planning.workforce.shifts import cheapest_cover
from dimension.readers import TableSource


def cover(plan: Plan, shifts_source: TableSource, allow_gaps: bool = False) -> Plan:
    shrinkage = plan.workload.shrinkage
    needed = [int(count) for count in scheduled(plan.paid_servers, shrinkage)["scheduled"].dropna()]
    found = cheapest_cover(plan.periods(), needed, shifts_source, allow_gaps=allow_gaps)
    rows, warnings = plan.rows.assign(on_duty=plan.by_period(found.on_duty)), found.warnings
    evidence: dict[str, object] = {**found.summary, "roster": found.table.to_dict("records")}
    if allow_gaps:
        rows["short"] = plan.by_period(np.maximum(np.subtract(needed, found.on_duty), 0).tolist())
        evidence["short"] = found.short
    if "breaks" in found.table and np.any(shrinkage):
        warnings += (
            "The shifts' breaks come on top of --shrinkage: leave them out of it, or they count twice.",
        )
    return replace(
        plan, rows=rows, warnings=(*plan.warnings, *warnings), evidence={**plan.evidence, "shifts": evidence}
    )
