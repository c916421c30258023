"""Compare the model's failures, with the table's own staffing, to the failures that the table records."""

from collections.abc import Iterator

import numpy as np

from dimension.planning.plan import Plan

_RATIO, _POINTS = 2.0, 0.03
"""Two shares are far apart if one is this many times the other, and they differ by this much too."""
_FEWEST_CALLS = 200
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


def against_the_table(plan: Plan) -> Iterator[str]:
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
        )
