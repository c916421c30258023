"""Fit many small effects beside a wandering level, and shrink each toward none.

The effects of one group share a prior variance, which is itself estimated (MacKay, Bayesian Interpolation, 1992). So a
group that the history does not show stays near zero, and one that it shows clearly is hardly shrunk. The noise follows
Student's t, so that an odd day teaches little.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from dimension.readers.column import Floats, Integers

_ROUNDS = 8
_FREEDOM = 5.0
_PRIOR_EFFECTS = 0.5
"""The weight of a group's prior size, in effects that are well known."""
_WANDERING = (0.002, 0.02, 0.2)
"""The variances of the level's step that are tried, over that of the noise."""
_LEAST_NOISE = 0.005**2


@dataclass(frozen=True)
class EffectsFit:
    effects: Floats
    covariance: Floats
    residuals: Floats
    spread: Floats
    """The standard deviation of each row's noise."""


class _Level:
    """This takes a random walk out of columns. Its precision matrix is tridiagonal, so that takes linear time."""

    def __init__(self, noise: Floats, steps: Floats) -> None:
        self.weights, links = 1 / noise[:, None], np.pad(1 / steps, 1)
        self.factor = cholesky_banded(np.array([-links[:-1], 1 / noise + links[:-1] + links[1:]]))
        self.log_determinant = 2 * np.log(self.factor[1]).sum() + np.log(steps).sum() + np.log(noise).sum()

    def removed(self, columns: Floats) -> Floats:
        return np.asarray(columns - cho_solve_banded((self.factor, False), self.weights * columns))


def _posterior(table: Floats, level: _Level, prior: Floats) -> tuple[float, Floats, Floats, Floats]:
    """Return twice the log evidence, the effects, their covariance and the residuals. `table` ends with the values."""
    rest = level.removed(table)
    products = table.T @ (level.weights * rest)
    precision = products[:-1, :-1] + np.diag(1 / prior)
    covariance = np.asarray(np.linalg.inv(precision), float)
    effects = covariance @ products[:-1, -1]
    misfit = products[-1, -1] - effects @ products[:-1, -1]
    evidence = -misfit - level.log_determinant - np.linalg.slogdet(precision)[1]
    return evidence, effects, covariance, rest[:, -1] - rest[:, :-1] @ effects


def fit_effects(
    values: Floats, chance: Floats, gaps: Floats, features: Floats, groups: Integers, sizes: Floats
) -> EffectsFit:
    """Fit `values`, whose variance by chance alone is `chance`, and whose rows lie `gaps` apart.

    `groups` numbers the group of each column of `features`, and `sizes` has each group's prior standard deviation.
    """
    used = features.any(axis=0)
    table, own = np.column_stack((features[:, used], values - values.mean())), groups[used]
    variances, wandering, oddness = sizes**2, _WANDERING[1], np.ones(len(values))
    noise = max(float(np.var(np.diff(values))) / 8, _LEAST_NOISE)
    for turn in range(_ROUNDS):
        tried = {
            ratio: _posterior(table, _Level((noise + chance) * oddness, ratio * noise * gaps), variances[own])
            for ratio in (_WANDERING if turn == _ROUNDS // 2 else [wandering])
        }
        wandering = max(tried, key=lambda ratio: tried[ratio][0])
        _, effects, covariance, residuals = tried[wandering]
        known = 1 - np.diag(covariance) / variances[own]
        squares, counts = (np.bincount(own, part, len(sizes)) for part in (effects**2, known))
        variances = (squares + _PRIOR_EFFECTS * sizes**2) / (counts + _PRIOR_EFFECTS)
        # The fit has used up some of the rows' freedom, so the residuals are smaller than the noise.
        free = max(1 - known.sum() / len(values) - np.sqrt(wandering / (4 + wandering)), 0.2)
        scores = residuals**2 / free / (noise + chance)
        if turn > 1:
            oddness = (_FREEDOM + scores) / (_FREEDOM + 1)
        typical = np.mean(np.minimum(scores / oddness, 9.0)) * float(np.median(noise + chance))
        noise = max(typical - float(np.median(chance)), typical / 10, _LEAST_NOISE)
    # One large effect is no reason to doubt all that were never seen.
    whole, spread = np.zeros(len(groups)), np.diag(np.minimum(variances, sizes**2)[groups])
    whole[used], spread[np.ix_(used, used)] = effects, covariance
    return EffectsFit(whole, spread, residuals, np.sqrt(noise + chance))
