"""The cover stage adds the cheapest shifts to a plan."""

from dataclasses import replace

import numpy as np

from dimension.planning.days.period import Period
from dimension.planning.plan import Plan
from dimension.planning.totals import scheduled
from dimension.planning.workforce.shifts import cheapest_cover
from dimension.readers.column import Integers


def needs(plan: Plan) -> tuple[list[Period], Integers]:
    """Return the bare periods and the people to schedule in each. Each group has its own run, as a queue."""
    shared, periods = plan.shared, plan.periods(bare=True)
    servers = [plan.rows[path] for path in plan.choices] if shared else [plan.paid_servers]
    needed = np.array([scheduled(own, plan.shrinkage)["scheduled"].dropna() for own in servers], np.int64)
    if shared:
        periods = [replace(period, queue=name) for name in shared.counts for period in periods]
    return periods, needed.ravel()


def with_on_duty(plan: Plan, needed: Integers, on_duty: Integers, *, short: bool) -> Plan:
    """Add the columns of the people on duty and, if asked, of those short. The arrays go as `needs` gives them."""
    needed, on_duty = (own.reshape(len(plan.on_duty_columns), -1) for own in (needed, on_duty))
    columns = {"on_duty": on_duty.sum(axis=0)} | dict(zip(plan.on_duty_columns, on_duty, strict=True))
    if short:
        columns["short"] = np.maximum(needed - on_duty, 0).sum(axis=0)
    return plan.with_columns({name: values.tolist() for name, values in columns.items()})


def cover(plan: Plan) -> Plan:
    """Each queue or group works its own shifts. A group's shift costs its own cost times the group's."""
    options, shared = plan.options, plan.shared
    assert options.shifts is not None
    periods, needed = needs(plan)
    found = cheapest_cover(
        periods,
        needed.tolist(),
        options.shifts,
        allow_gaps=options.allow_gaps,
        shift_max=options.shift_max,
        costs=shared.costs if shared else None,
        most=shared.most_scheduled if shared else None,
        word="group" if shared else "queue",
    )
    evidence: dict[str, object] = {**found.summary, "roster": found.table.to_dict("records")}
    if options.allow_gaps:
        evidence["short"] = found.short
    plan = with_on_duty(plan, needed, np.array(found.on_duty), short=options.allow_gaps)
    plan = plan.with_evidence(shifts=evidence).warned(*found.warnings)
    if "breaks" in found.table and np.any(plan.shrinkage):
        return plan.warned(
            "The shifts' breaks come on top of --shrinkage: leave them out of it, or they count twice."
        )
    return plan
