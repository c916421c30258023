"""Set up the chain of (orbit size j, customers present n) as a system for the Meixner expansion.

In deep overload j rises and falls with n, and no one weight fits the orbit at every n. The expansion is then in
j - slope (n - mode), with the slope of the regression of j on n. Every move changes that by a constant, so the
blocks are still sums of fixed matrices.
"""

import math
from functools import partial

import numpy as np

from dimension.markov import meixner, truncation
from dimension.markov.birth_death import STEPS, UNLIMITED, Features, Rates
from dimension.markov.block_tridiagonal import ALL, DOWN, UP, moments
from dimension.markov.compiled import Floats, Ints
from dimension.markov.pool_windows import Backlog, Guess
from dimension.markov.truncation import Window

# A feature may be zero all over a window and not beyond it. The mass there must then be too small to report.
_UNSEEN = 5e-13
_LEAVING_ORBIT = np.flatnonzero(STEPS[:, 0] < 0)


def solved(rates: Rates, features: Features, guess: Guess, budget: float) -> meixner.Expansion | None:
    """Solve by the expansion. Return None if it needs over about `budget` seconds, or does not converge."""
    if budget < meixner.usual_seconds(guess.present[1] - guess.present[0] + 1):
        return None
    for slope in _slopes(guess.backlog):
        system_on = partial(_system, rates, features, guess, slope)
        dispersion = 1.2 if slope else _dispersion(rates, guess)
        if found := meixner.expand(
            system_on, guess.present, rates.top, guess.orbit, 1.5 * budget, dispersion=dispersion
        ):
            return found
    return None


def _dispersion(rates: Rates, guess: Guess) -> float:
    """Guess a first weight's variance over its mean, by a rule fitted to solved centers."""
    if guess.backlog is None:
        return 2.0
    variance, pace = guess.backlog.orbit_variance, rates.retrial / (rates.retrial + rates.hang_up)
    return 1 + min(0.4 * pace * math.sqrt(variance), 0.5 * variance / (guess.orbit + 1e-30))


def _slopes(backlog: Backlog | None) -> tuple[float, ...]:
    """Return the slopes to try, first the one that is likelier to converge."""
    if backlog is None or backlog.queue < -math.sqrt(backlog.queue_variance) or not backlog.covariance:
        return (0.0,)
    slope = backlog.covariance / backlog.queue_variance
    correlated = slope * backlog.covariance > 0.1 * backlog.orbit_variance
    overloaded = backlog.queue > 0.5 * math.sqrt(backlog.queue_variance)
    return (slope, 0.0) if correlated and overloaded else (0.0, slope)


def _leverage(rates: Rates, guess: Guess) -> float:
    """Divide the arrivals by the flow that restores the backlog: spare capacity, and customers who give up."""
    inflow, retries = rates.arrival + rates.handover, rates.retrial * guess.orbit
    redials = max(retries - rates.reconnect * guess.capacity, 0.0)
    restoring = abs((1 - rates.reconnect) * guess.capacity - inflow)
    restoring += (1 / (max(rates.redial, rates.redial_again) or 1) - 1) * redials
    # The estimate of the mass outside a window is already about ten times too large.
    return max(0.1 * inflow / (restoring + 1e-6 * inflow), 1.0)


def _system(rates: Rates, features: Features, guess: Guess, slope: float, window: Window) -> meixner.System:
    (first, last), mode = window, guess.mode
    moves, middle = rates.moves(first, last), min(max(mode, first), last) - first
    below = _UNSEEN if first > min(rates.servers, rates.open) else truncation.EDGE_TOLERANCE
    above = _UNSEEN if rates.top < UNLIMITED else truncation.EDGE_TOLERANCE
    offsets = slope * np.arange(first - mode, last + 1.0 - mode) if slope else None
    if offsets is None:
        weights = (_WEIGHTS @ moves.reshape(-1, last - first + 1)).reshape(3, 4, -1)
    else:
        weights = _sloped_weights(moves, offsets)

    def solve(operators: Floats, bands: Ints) -> Floats:
        return moments(
            *(_sloped_matrices(operators, slope) if slope else (operators, bands)), weights, middle
        )

    return meixner.System(solve, features(first, last), (below, above), offsets, _leverage(rates, guess))


def _weights() -> Floats:
    """Return the matrix that takes `Rates.moves` to the weight of each of Meixner's operators in U, D and A."""
    weights = np.zeros((3, 4, 2, len(STEPS)))
    for move, (orbit_step, step) in enumerate(STEPS):
        side = UP if step > 0 else DOWN
        if step:
            operator = meixner.RETRIES if orbit_step < 0 else meixner.SAME
            weights[side, operator, int(orbit_step < 0), move] = 1.0
            weights[side, meixner.JOINING, 0, move] = orbit_step > 0
        weights[ALL, meixner.JOINING, 0, move] = orbit_step > 0
        weights[ALL, meixner.DEPARTURES, 1, move] = -float(orbit_step < 0)
    return weights.reshape(12, -1)


_WEIGHTS = _weights()


def _sloped_weights(moves: Floats, offsets: Floats) -> Floats:
    """Return the weights of `_sloped_matrices` in U, D and A: (3, matrices, levels)."""
    rates = np.vstack((moves[0] + offsets * moves[1], moves[1, _LEAVING_ORBIT]))
    steps = np.append(STEPS[:, 1], STEPS[_LEAVING_ORBIT, 1])
    weights = np.zeros((3, 2 + len(rates), len(offsets)))
    weights[ALL, 2:] = rates
    for side, step in (UP, 1), (DOWN, -1):
        weights[side, 2:] = rates * (steps == step)[:, None]
        weights[side, :2] = np.add.reduceat(weights[side, 2:], (0, len(STEPS)))
    return weights


def _sloped_matrices(operators: Floats, slope: float) -> tuple[Floats, Ints]:
    """Return matrices and bands for 1, y (the variable expanded), each move's difference and y times each retry's."""
    times = operators[meixner.RETRIES] + operators[meixner.DEPARTURES]
    changes = meixner.differences(operators[meixner.JOINING], STEPS @ (1, -slope))
    matrices = np.concatenate(([operators[meixner.SAME], times], changes, times @ changes[_LEAVING_ORBIT]))
    return matrices, np.array([(0, 0), (1, 1), *[(0, len(times) - 1)] * (len(matrices) - 2)])
