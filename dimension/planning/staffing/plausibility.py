"""Compare the model's outcomes, with the table's own staffing, to those that the table records."""

from collections.abc import Iterator, Mapping

import numpy as np

from dimension.models.units import HOUR
from dimension.planning.plan import Plan
from dimension.readers.column import Floats

_RATIO, _POINTS = 2.0, 0.03
"""Two shares are far apart if one is this many times the other, and they differ by this much too."""
_FEWEST_CALLS, _SECONDS = 200, 10.0
_LEVELS_APART, _CHANCE_IN_AN_HOUR = 0.05, 0.25
"""Service levels are far apart beyond the first, and beyond the second over the root of the hours."""
TO_FIT = "`dimension fit` on this file finds the agents' availability and the callers' patience."
# By the kind of failure, why the model may have too few of them, and why too many.
_CAUSES = {
    "abandoned": (
        "the staff include people on breaks, the handle time lacks wrap-up, or the patience is too long",
        "the handle time is too long, the patience too short, or the staff are undercounted",
    ),
    "blocked": (
        "the traffic is a mean over more than the busy hour, or some channels carry no speech",
        "the traffic is a sum over several hours, or the channels are undercounted (half rate)",
    ),
}


def disagreements(
    modeled: Mapping[str, Floats], reported: Mapping[str, Floats], calls: Floats, hours: float
) -> Iterator[tuple[str, bool]]:
    """Yield a clause for each outcome that is far from the model's, and whether the model's is the better."""
    for name in (
        name for name in ("service_level", "asa", "abandoned") if name in modeled and name in reported
    ):
        known = np.isfinite(modeled[name] + reported[name]) & (calls > 0)
        if calls[known].sum() < _FEWEST_CALLS:
            continue
        model, seen = (
            float(np.average(own[name][known], weights=calls[known])) for own in (modeled, reported)
        )
        is_far = max(model, seen) > _RATIO * min(model, seen)
        if name == "service_level":
            if abs(model - seen) > max(_LEVELS_APART, _CHANCE_IN_AN_HOUR / np.sqrt(hours * known.mean())):
                yield f"a service level of {model:.1%}, but the table shows {seen:.1%}", model > seen
        elif is_far and name == "asa" and abs(model - seen) > _SECONDS:
            yield f"a speed of answer of {model:,.0f} s, but the table shows {seen:,.0f} s", model < seen
        elif is_far and name == "abandoned" and abs(model - seen) > _POINTS:
            yield f"{model:.1%} abandoned, but the table shows {seen:.1%}", model < seen


def _service(plan: Plan) -> Iterator[str]:
    table, rows = plan.table, plan.rows
    names = [name for name in table.outcomes if f"actual_{name}" in rows]
    if not names or table.calls is None:
        return
    modeled = {name: rows[f"actual_{name}"].to_numpy(float, na_value=np.nan, copy=True) for name in names}
    if "service_level" in modeled:  # An overloaded interval serves nobody in time.
        modeled["service_level"][~rows["actual_stable"].to_numpy(bool, na_value=True)] = 0.0
    reported = {name: table.outcomes[name].values for name in names}
    for said, is_better in [*disagreements(modeled, reported, table.calls, plan.lengths().sum() / HOUR)][:1]:
        size = "small" if is_better else "large"
        yield f"With the table's own agents the model has {said}, so the plan may be too {size}. {TO_FIT}"


def against_the_table(plan: Plan) -> Iterator[str]:
    yield from _service(plan)
    yield from _failures(plan)


def _failures(plan: Plan) -> Iterator[str]:
    table, rows = plan.table, plan.rows
    if table.failed_share is None or "actual_stable" not in rows:
        return
    by_calls = table.calls is not None and table.abandoned is not None
    name = "abandoned" if by_calls else "blocking" if "actual_blocking" in rows else "blocked_attempts"
    weights = table.erlangs if table.calls is None else table.calls
    if f"actual_{name}" not in rows or weights is None or (by_calls and not plan.model.value_at("patience")):
        return
    modeled, own = rows[f"actual_{name}"].to_numpy(float, na_value=np.nan), table.failed_share
    if by_calls and table.abandoned is not None:
        own = table.abandoned / np.maximum(weights, 1e-9)
    known = ~np.isnan(modeled + own) & (weights > 0)
    if not known.any() or (table.calls is not None and weights[known].sum() < _FEWEST_CALLS):
        return
    model, seen = (float(np.average(shares[known], weights=weights[known])) for shares in (modeled, own))
    if abs(model - seen) > _POINTS and max(model, seen) > _RATIO * min(model, seen):
        fate, size = "abandoned" if by_calls else "blocked", "large" if model > seen else "small"
        yield (
            f"With the table's own {plan.model.server_word}s the model has {model:.1%} {fate}, but the table shows "
            f"{seen:.1%}, so the plan may be too {size}. The likely cause: {_CAUSES[fate][model > seen]}."
            + (f" {TO_FIT}" if by_calls else "")
        )
