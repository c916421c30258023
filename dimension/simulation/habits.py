"""Every event loop reads a customer's retry habits from a record with the same fields."""

import math

from dimension.markov.compiled import Floats
from dimension.models.habits import RedialingPool
from dimension.models.pool import Pool
from dimension.simulation.primitives import REDIAL, draw, inline, key_of, uniform
from dimension.simulation.records import Row

PERSISTENT = {
    **dict.fromkeys(("redial", "redial_again", "redial_time", "backoff"), 1.0),
    **dict.fromkeys(("most_attempts", "longest_pause"), math.inf),
    "reconnect": 0.0,
    "served_within": 0.0,
}
"""These are `records.HABITS` for a customer who retries until served."""
# Callers who reconnect are numbered down from here, and draw two further random numbers.
_RECONNECTS, _AGAIN, _PAUSE = -(2**50), -4, -5


def habits_of(model: Pool) -> dict[str, float]:
    within = vars(model).get("served_within") or 0.0
    found = PERSISTENT | {
        "redial_time": model.redial_time or 1 / (model.retrial_rate or 1.0),
        # The allowance counts a service that starts just at the limit, as after pauses of a fixed length.
        "served_within": within * (1 + 1e-6),
    }
    if isinstance(model, RedialingPool):
        found |= {
            "redial": model.chance_first(),
            "redial_again": model.chance_again(),
            "most_attempts": model.max_attempts or math.inf,
            "backoff": model.backoff or 1.0,
            "longest_pause": model.max_redial_time or math.inf,
            "reconnect": model.reconnect or 0.0,
        }
    return found


@inline
def redials(habits: Row, seed: int, who: int, attempt: int) -> bool:
    """Decide whether a customer tries again after this failed attempt, counted from zero."""
    chance = habits.redial_again if attempt else habits.redial
    return bool(
        attempt + 1 < habits.most_attempts and uniform(key_of(seed, who, 4 * attempt + REDIAL)) < chance
    )


@inline
def mean_pause(habits: Row, attempt: int) -> float:
    growth = 1.0 if habits.backoff == 1 else min(max(habits.backoff ** float(attempt), 1e-6), 1e100)
    return float(min(habits.redial_time * growth, habits.longest_pause))


@inline
def reconnecting(habits: Row, state: Row) -> int:
    """Decide whether the caller who was just served rings again. Return a new customer's number, or else zero."""
    if not habits.reconnect:
        return 0
    state.ended += 1
    who = _RECONNECTS - state.ended
    return int(who if uniform(key_of(state.seed, who, _AGAIN)) < habits.reconnect else 0)


@inline
def rings_again_at(habits: Row, state: Row, who: int, laws: Floats, law: int) -> float:
    return float(state.now + mean_pause(habits, 0) * draw(laws, law, key_of(state.seed, who, _PAUSE)))


@inline
def count_served(tally: Row, habits: Row, elapsed: float) -> None:
    tally.served += 1
    tally.to_service += elapsed
    tally.served_in_time += elapsed <= habits.served_within
