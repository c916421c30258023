"""Solve the chain of (orbit size, customers present) that call centers and cells share, by the cheaper method."""

from typing import NamedTuple

import numpy as np

from dimension.errors import LimitError
from dimension.markov import meixner, pool_direct, pool_expansion, truncation
from dimension.markov.birth_death import Features as Features
from dimension.markov.birth_death import Rates, occupancy_law
from dimension.markov.compiled import Floats
from dimension.markov.joint import Columns, joint_columns, require_listable
from dimension.markov.pool_windows import guessed
from dimension.markov.truncation import Levels


class Averages(NamedTuple):
    """These are the features' means over time, over all attempts, over fresh calls alone and over retries alone."""

    over_time: list[float]
    over_attempts: list[float]
    over_fresh: list[float]
    over_retries: list[float]
    fresh_rate: float
    retry_rate: float
    mean_orbit: float
    method: dict[str, object]
    levels: Levels | None = None

    def orbit(self) -> Floats | None:
        return self.levels.orbit() if self.levels else None


def estimated(rates: Rates, features: Features) -> Averages:
    """Average the features with retries taken for a Poisson stream, which is exact if there are none."""
    first, law, attempts = occupancy_law(rates, None)
    table, retry_rate = features(first, first + len(law) - 1), attempts - rates.arrival
    means, orbit = law.dot(table).tolist(), retry_rate and retry_rate / rates.retrial
    method = {"name": "birth-death chain", "estimated_error": truncation.ROUNDING * 10, "states": len(law)}
    if not rates.sources:
        return Averages(means, means, means, means, rates.arrival, retry_rate, orbit, method)
    idle = np.maximum(1 - (orbit + np.arange(first, first + len(law))) / rates.sources, 0.0)
    return _averages(law @ table, rates.arrival * (law * idle) @ table, orbit * law @ table, rates, method)


def solved(rates: Rates, features: Features) -> Averages:
    """Solve by the expansion, or directly if that is predicted to be cheaper or the expansion does not converge."""
    if (guess := guessed(rates)) is None:
        return estimated(rates, features)
    budget = pool_direct.seconds(rates, guess.orbits, guess.present)
    if not rates.sources and (found := pool_expansion.solved(rates, features, guess, budget)):
        over_time, by_orbit = found.sums
        return _averages(over_time, rates.arrival * over_time, by_orbit, rates, found.method())
    levels, name, _, fresh = pool_direct.solved(rates, features, guess.orbits, guess.present)
    over_time, by_orbit = levels.sums.sum(axis=0), levels.sizes() @ levels.sums
    fresh = rates.arrival * over_time if fresh is None else fresh
    return _averages(over_time, fresh, by_orbit, rates, levels.method(name))._replace(levels=levels)


def expanded(rates: Rates, features: Features, budget: float) -> meixner.Expansion | None:
    """Solve by the expansion alone, for a model with a direct solver of its own that would take `budget` seconds."""
    guess = guessed(rates)
    return guess and pool_expansion.solved(rates, features, guess, budget)


def _averages(
    over_time: Floats, fresh: Floats, by_orbit: Floats, rates: Rates, method: dict[str, object]
) -> Averages:
    """Build the averages from each feature's mean: alone, times the rate of fresh calls, and times the orbit's size."""
    # Retries come when the orbit is large, so they do not see time averages.
    retries = rates.retrial * by_orbit
    means = [
        (flow / flow[0] if flow[0] else over_time).tolist() for flow in (fresh + retries, fresh, retries)
    ]
    totals = float(fresh[0]), float(retries[0]), float(by_orbit[0])
    return Averages(over_time.tolist(), means[0], means[1], means[2], *totals, method)


def _ones(first: int, last: int) -> Floats:
    return np.ones((last - first + 1, 1))


def joint_law(rates: Rates, most: int | None = None) -> tuple[Floats, int, int]:
    """Return the law of (orbit, n) on a window of at most `most` states, and the window's first orbit and n."""
    if (guess := guessed(rates)) is None:
        first, law, _ = occupancy_law(rates, rates.arrival)
        return law[None], 0, first
    levels, _, (first, last), _ = pool_direct.solved(rates, _ones, guess.orbits, guess.present)
    rows = len(levels.sums)
    if most and (states := rows * (last - first + 1)) > most:
        raise truncation.too_large(states, most)
    require_listable((rows, last - first + 1))
    return pool_direct.joint(rates, (levels.low, levels.low + rows - 1), (first, last)), levels.low, first


def distribution(rates: Rates, present: str) -> Columns:
    law, low, first = joint_law(rates)
    return joint_columns(law, **{"orbit": low, present: first})


def orbit_law(rates: Rates) -> Floats | None:
    """Return each orbit size's chance, which the expansion lacks; None if the orbit stays empty or this is slow."""
    guess = guessed(rates)
    if (
        guess is None
        or pool_direct.seconds(rates, guess.orbits, guess.present) > truncation.LONGEST_FOR_A_LAW
    ):
        return None
    try:
        return pool_direct.solved(rates, _ones, guess.orbits, guess.present).levels.orbit()
    except LimitError:
        return None
