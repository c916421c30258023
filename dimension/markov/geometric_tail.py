"""Solve the levels of a quasi-birth-death process whose rates no longer depend on the level (Neuts, 1981).

The blocks `up`, `within` and `down` are (m, m). The chain must drift down. G is the law of the phase in which it
first enters the level below, and pi[n + 1] = pi[n] R. G comes from logarithmic reduction (Latouche and Ramaswami,
1993) with nothing subtracted (Ye, 2002), so it keeps its digits however near the chain is to overload.
"""

import numpy as np

from dimension.errors import LimitError
from dimension.markov.compiled import Floats
from dimension.markov.sojourn import sojourn_times

_MOST_DOUBLINGS = 50


def _on_the_edge() -> LimitError:
    return LimitError("the system is too near overload for double precision: move it away from the edge.")


def returns_and_ratio(up: Floats, within: Floats, down: Floats) -> tuple[Floats, Floats]:
    """Return G and R."""
    stay = sojourn_times(within, (up + down).sum(axis=1))
    rise, fall = stay @ up, stay @ down
    returns, above = fall, rise
    for _ in range(_MOST_DOUBLINGS):
        if above.sum(axis=1).max() < 1e-18:
            return returns, up @ sojourn_times(within + up @ returns, down.sum(axis=1))
        twice_up, twice_down = rise @ rise, fall @ fall
        stay = sojourn_times(rise @ fall + fall @ rise, (twice_up + twice_down).sum(axis=1))
        rise, fall = stay @ twice_up, stay @ twice_down
        returns, above = returns + above @ fall, above @ rise
    raise _on_the_edge()


def binomial_sums(first: Floats, ratio: Floats, degree: int) -> Floats:
    """Return the sum over k of C(k, j) first R^k for each j up to `degree`, as (degree + 1, m).

    That is first R^j (I - R)^-(j + 1). The inverse is the product (I + R)(I + R^2)(I + R^4)..., which only adds.
    """
    total, power = np.eye(len(ratio)), ratio
    for _ in range(_MOST_DOUBLINGS):
        if power.sum(axis=1).max() < 1e-18:
            sums = [first @ total]
            for _ in range(degree):
                sums.append(sums[-1] @ ratio @ total)
            return np.array(sums)
        total, power = total + total @ power, power @ power
    raise _on_the_edge()


def levels(first: Floats, ratio: Floats, least: float, most: int) -> Floats | None:
    """Return first R^k, as (levels, m), until a level holds under `least`. Return None past `most` entries."""
    found, power = first[None], ratio
    while found[-1].sum() >= least:
        if found.size > most:
            return None
        found, power = np.vstack((found, found @ power)), power @ power
    return found[: np.flatnonzero(np.append(1, found.sum(axis=1) >= least))[-1] + 1]
