"""Find the patience that explains a history's hang-ups, given the staff that was there."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from dimension import feedback
from dimension.errors import InputError, LimitError, NoAnswerError
from dimension.planning.inputs.demand import recover_demand
from dimension.planning.inputs.workload import Workload, workload_of
from dimension.planning.staffing.actual import delivered
from dimension.solvers.registry import exact_solver

_SHORTEST, _LONGEST = 1.0, 4 * 3600.0
_MOST_ROWS, _FEW_HANG_UPS = 1000, 50
_FEWER_STAFF = 0.05


def _with_patience(workload: Workload, seconds: float) -> Workload:
    scenario, value = workload.scenario, f"{seconds!r}s"
    built = scenario.built and scenario.built.replace(patience=value)
    changed = replace(scenario, built=built, fields={**scenario.fields, "patience": value})
    return workload_of(workload.table, changed, workload.options)


def _require_history(workload: Workload) -> None:
    table = workload.table
    if "patience" not in workload.model.fields():
        raise InputError(
            f"the {workload.model.name} model has no patience: leave out --for.", field="solve_for"
        )
    if "patience" in workload.models.by_row:
        raise InputError(
            "the table gives each row's patience: remove that column, or --for.", field="solve_for"
        )
    for given, what, option in (table.staff, "staffing", "staff"), (table.abandoned, "hang-ups", "abandoned"):
        if given is None or workload.models.traffic != "arrival_rate":
            raise InputError(
                f"--for patience needs a history of calls with their {what}: name a column with --{option}-column.",
                field=f"{option}_column",
            )


def _root(excess: Callable[[float], float], start: float) -> float | None:
    """Return the patience at which a falling function of it is zero, or None if that is out of range."""
    from scipy.optimize import brentq

    near, step = start, 2.0 if excess(start) > 0 else 0.5
    try:
        while (far := min(max(near * step, _SHORTEST), _LONGEST)) != near:
            if (excess(far) > 0) != (step > 1):
                return float(brentq(excess, near, far, rtol=1e-4))
            near = far
    except LimitError:  # overloaded rows, whose queues grow with the patience
        pass
    return None


def with_found_patience(given: Workload) -> Workload:
    """Find the one patience at which the model, with the actual staff, loses as many calls in all as the table."""
    _require_history(given)
    workload = _with_patience(given, 60.0)
    if habit := workload.model.unsolvable:
        raise InputError(
            f"finding the patience needs an exact solver, and none takes {habit}: find the patience without that, "
            "or with `dimension fit`, and give it as --patience.",
            field="solve_for",
        )
    table, models, solver = workload.table, workload.models, exact_solver(workload.model)
    assert table.abandoned is not None and table.length is not None
    # A history's calls include their redials.
    options = replace(given.options, demand=given.options.demand or "attempts")
    values = recover_demand(replace(workload, solver=solver, options=options)).values
    usable = np.flatnonzero((values["arrival_rate"] > 0) & (values["staff"] > 0) & ~np.isnan(table.abandoned))
    if len(usable) > _MOST_ROWS:
        usable = np.sort(np.random.default_rng(0).choice(usable, _MOST_ROWS, replace=False))
    if not (seen := float(table.abandoned[usable].sum())):
        raise NoAnswerError(
            "nobody hung up in the rows with staff, so no patience can be found: leave out --for."
        )
    rows = [dict(zip(values.columns, row, strict=True)) for row in values.iloc[usable].to_numpy().tolist()]
    calls = (values["arrival_rate"] * table.length).iloc[usable].tolist()

    with feedback.progress("Patiences tried") as advance:

        @cache
        def hang_ups(patience: float, present: float) -> float:
            tried, total = replace(models, shared={**models.shared, "patience": patience}), 0.0
            for row, fresh in zip(rows, calls, strict=True):
                model = tried.of(row)
                if (measures := delivered(solver, model, row["staff"] * present)) is None:
                    raise NoAnswerError(
                        "the history's staff is overloaded if all redial: give a lower --redial."
                    )
                total += fresh * model.counted("abandoned", measures) * measures.get("abandoned", 0.0)
            advance(1)
            return total

        found = _root(lambda patience: hang_ups(patience, 1.0) - seen, 120.0)
        if found is None:
            raise _no_fit(seen, hang_ups(120.0, 1.0) > seen)
        with_fewer = _root(lambda patience: hang_ups(patience, 1 - _FEWER_STAFF) - seen, found)

    other = "none would fit" if with_fewer is None else f"it would be {with_fewer:,.0f} s"
    said = [
        f"A patience of {found:,.0f} s explains the {seen:,.0f} hang-ups in {len(rows):,} rows. It rests on the "
        f"staffing column: with {_FEWER_STAFF:.0%} fewer on the phones, {other}."
    ]
    if seen < _FEW_HANG_UPS:
        said.append("So few hang-ups make that a rough figure.")
    if given.model.value_at("patience") is not None:
        said.append("It replaces the patience that was given.")
    found = round(found, 3 - math.floor(math.log10(found)))
    return replace(_with_patience(given, found), found={"patience": found}).warned(" ".join(said))


def _no_fit(seen: float, too_few: bool) -> NoAnswerError:
    if too_few:
        why = "the staff could not have answered so many: check the handle time and the staffing column"
    else:
        why = "that staff would lose fewer even if nobody waited: check that the column counts agents on the phones"
    return NoAnswerError(f"no patience explains the {seen:,.0f} hang-ups, as {why}.")
