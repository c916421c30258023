"""Make one pass of block elimination over the levels of a finite chain, with a check for underflow.

Eliminating the levels from the bottom up is recursion (4.1) of Artalejo, Rajagopalan and Sivasamy, and gives
their upward passage times (4.6); from the top down it is (4.2) and (4.7). Either gives the stationary law.

Without subtraction the only threat to accuracy is underflow, which changes a jump's chance by about 1e-308.
The effect on a result is at most that times the longest passage, counted in jumps. So results are kept when
nothing underflowed or the passage times are short enough, and are NaN or None otherwise.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array

from dimension.errors import LimitError
from dimension.markov import gth
from dimension.markov.compiled import Floats, Ints

MAX_BAND = 100_000_000
_SAFE_CHANCE = 1e-150
_JUMPS_FOR_TIMES, _JUMPS_FOR_LAW = 1e280, 1e150


@dataclass(frozen=True)
class Passage:
    """This holds results by state, in the order of elimination. A time that is infinite or doubtful is NaN."""

    to_last: Floats
    to_next_level: Floats
    law: Floats | None


class _Band:
    """This holds the jump chances of a sparse matrix of rates, laid out as `markov.gth` takes them."""

    def __init__(self, rates: csr_array) -> None:
        size, jumps = rates.shape[0], rates.tocoo()
        states = np.arange(size)
        farthest = states.copy()
        np.maximum.at(farthest, np.minimum(jumps.row, jumps.col), np.maximum(jumps.row, jumps.col))
        self.end = np.maximum.accumulate(farthest) + 1
        self.first = np.searchsorted(self.end, states, side="right")
        filled = np.cumsum(self.end - self.first)
        if filled[-1] > MAX_BAND:
            raise LimitError(
                f"the grid needs {filled[-1] * 8e-6:,.0f} MB, past the limit of {MAX_BAND * 8e-6:,.0f} MB "
                "(about 420 by 420): lower capacity or orbit_capacity."
            )
        self.origin = filled - self.end
        self.leaving = np.bincount(jumps.row, jumps.data, size).astype(float)
        self.places = self.origin[jumps.row] + jumps.col
        self.chances = np.zeros(filled[-1])
        self.chances[self.places] = jumps.data / self.leaving[jumps.row]

    def law(self, powers: gth.Powers) -> Floats:
        """Return the stationary law, once the band has been eliminated."""
        if len(self.origin) == 1:
            return np.ones(1)
        fractions, scales = gth.visits(self.chances, powers, self.origin, self.first)
        leaving, leaving_scales = np.frexp(self.leaving)
        scales = scales - leaving_scales
        weights: Floats = np.ldexp(fractions / leaving, np.maximum(scales - scales.max(), -2000))
        return weights / float(weights.sum())


def passage(rates: csr_array, levels: Ints, *, with_law: bool, reward: Floats | float = 1.0) -> Passage:
    """Eliminate states in order; `levels` must not fall. Only an irreducible chain may ask for its law.

    Time in each state counts at the rate `reward`.
    """
    band, size = _Band(rates), len(levels)
    level_end = np.searchsorted(levels, levels, side="right")
    with np.errstate(all="ignore"):
        stay = reward / band.leaving
        exact = gth.eliminate(band.chances, band.origin, band.first, band.end, stay) > _SAFE_CHANCE
        to_last, to_next = (
            gth.passage_times(band.chances, band.origin, band.end, stay, goal)
            for goal in (np.full(size, size - 1), level_end)
        )
        pace = band.leaving.max()
        jumps_to_last = 0.0 if exact else to_last.max() * pace
        jumps_to_next = np.zeros(size) if exact else np.cumsum(to_next)[level_end - 1] * pace
    return Passage(
        np.where(np.isfinite(to_last) & (jumps_to_last < _JUMPS_FOR_TIMES), to_last, np.nan),
        np.where(np.isfinite(to_next) & (jumps_to_next < _JUMPS_FOR_TIMES), to_next, np.nan),
        band.law(np.zeros(0, np.int32)) if with_law and jumps_to_last < _JUMPS_FOR_LAW else None,
    )


def earned_until_end(rates: csr_array, levels: Ints, ending: Floats, reward: Floats) -> Floats:
    """Return the mean reward from each state until the chain ends, as it does at the rates `ending`.

    One end state would widen the band to every state. So each level has its own, which earns nothing and
    leads to that of the next.
    """
    size, ends = len(levels), np.unique(levels)
    exits = csr_array((ending, (np.arange(size), np.searchsorted(ends, levels))), shape=(size, len(ends)))
    whole = block_array([[rates, exits], [None, eye_array(len(ends), k=1)]], format="csr")
    order = np.argsort(levels := np.append(levels, ends), kind="stable")
    reward = np.append(reward, np.zeros(len(ends)))
    earned = passage(whole[order][:, order], levels[order], with_law=False, reward=reward[order]).to_last
    return earned[np.argsort(order)[:size]]


def extended_range_law(rates: csr_array) -> Floats:
    """Return the stationary law of an irreducible chain, however far apart its probabilities lie."""
    band = _Band(rates)
    powers = np.full(len(band.chances), gth.POWER_OF_ZERO, np.int32)
    band.chances[band.places], powers[band.places] = np.frexp(band.chances[band.places])
    gth.eliminate_extended(band.chances, powers, band.origin, band.first, band.end)
    return band.law(powers)
