"""Turn call types into single pools: each on its own, and all merged."""

from collections.abc import Mapping, Sequence
from typing import Any

from dimension.errors import DimensionError, brief
from dimension.models.call_center import CallCenter
from dimension.models.fields import DURATIONS, overlaid
from dimension.models.skills.entries import CallType

_AVERAGED = ("handle_time", "redial", "redial_time", "answer_within", "short_abandon", "served_within")
_OF_ALL = ("reconnect", "callback")
"""A type that lacks one of these counts as zero in its mean."""


def pool_of(entry: CallType, shared: Mapping[str, Any]) -> CallCenter:
    """Put the type's own fields on top of those that all types share."""
    base = dict(shared)
    for mean, _, law in DURATIONS:
        if law in entry.fields and entry.fields[law].mean:
            base.pop(mean, None)
    try:
        return CallCenter(**overlaid(CallCenter, base, entry.fields))
    except DimensionError as error:
        raise type(error)(
            f"type {brief(entry.name)}: {error.message}", field=f"types.{entry.name}.{error.field}"
        ) from None


def merged_pool(pools: Sequence[CallCenter], formula: str) -> CallCenter:
    """Return one pool with exponential times, whose habits are the types' means over fresh calls."""
    busiest = max(pools, key=lambda pool: pool.arrival_rate)
    pools = [pool for pool in pools if pool.arrival_rate] or [busiest]

    def mean(values: Sequence[float | None]) -> float | None:
        given = [(pool.arrival_rate or 1, v) for pool, v in zip(pools, values, strict=True) if v is not None]
        return sum(weight * value for weight, value in given) / sum(w for w, _ in given) if given else None

    means = {name: mean([getattr(pool, name) for pool in pools]) for name in _AVERAGED}
    for name in _OF_ALL:
        given = [getattr(pool, name) for pool in pools]
        means[name] = None if set(given) == {None} else min(mean([each or 0.0 for each in given]) or 0.0, 1.0)
    errors = [pool.forecast_error or 0.0 for pool in pools]
    if len(set(errors)) > 1:
        means["forecast_error"] = mean(errors)
    hang_up = mean([1 / pool.patience if pool.patience else 0.0 for pool in pools])
    places = [pool.waiting_places for pool in pools if pool.waiting_places is not None]
    return busiest.at(
        {
            **dict.fromkeys(busiest.laws()),
            **means,
            "arrival_rate": sum(pool.arrival_rate for pool in pools),
            "redial": min(means["redial"] or 0.0, 1.0),
            "patience": 1 / hang_up if hang_up else None,
            "waiting_places": sum(places) if len(places) == len(pools) else None,
            "answer_within": means["answer_within"] if all(pool.waits() for pool in pools) else None,
            "served_within": means["served_within"]
            if all(p.served_within is not None for p in pools)
            else None,
            "service_level_formula": formula,
        }
    )
