"""Wages are the hours that a plan pays for, times the wage."""

from dataclasses import replace
from typing import cast

from dimension.errors import InputError
from dimension.models.units import HOUR
from dimension.planning.plan import Plan


def paid_hours(plan: Plan) -> float | None:
    """Return the hours of the roster or the shifts, and otherwise those scheduled, after shrinkage."""
    if roster := plan.evidence.get("roster"):
        return cast(float, roster["paid_hours"])
    shifts = plan.evidence.get("shifts")
    hours = cast("float | None", shifts["paid_hours"] if shifts else plan.decision.get("scheduled_hours"))
    if plan.volume_rows is None or not hours:
        return hours
    # Each row of volumes counts in full, although only a typical week of it may have been planned.
    needed = float((plan.paid_servers.astype(float) / (1 - plan.shrinkage) * plan.lengths()).sum()) / HOUR
    return float(plan.volume_rows["paid_hours"].sum()) * (hours / needed if shifts else 1.0)


def with_wages(plan: Plan) -> Plan:
    if (wage := plan.options.wage) is None:
        return plan
    if (hours := paid_hours(plan)) is None:
        raise InputError("--wage needs intervals: give a column of times, or --interval.", field="wage")
    plan = replace(plan, decision={**plan.decision, "wages": round(wage * hours, 6)})
    plan = plan.with_evidence(wages={"wage": wage, "hours": hours})
    if plan.shared and len(set(plan.shared.costs.values())) > 1:
        return plan.warned(
            "The wage is the same for all groups; their own costs count only in the plan's cost."
        )
    return plan
