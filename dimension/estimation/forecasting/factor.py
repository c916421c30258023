"""The factor between a forecast and the rate that comes follows a shifted gamma law of mean one.

Its skewness is free (Pearson's type III). At twice the coefficient of variation it is the plain gamma law.
"""

from dataclasses import dataclass

import numpy as np

from dimension.readers.column import Floats

_LEAST_SKEW = 0.01
_LEAST_FACTOR = 1e-3


@dataclass(frozen=True)
class SkewedFactor:
    error: Floats | float
    """The coefficient of variation."""
    skew: Floats | float

    def times_gamma(self, error: Floats | float) -> "SkewedFactor":
        """Multiply by an independent gamma factor. Two gamma factors give a gamma factor."""
        own = np.square(self.error)
        variance = own + np.square(error) * (1 + own)
        third = self.skew * own**1.5 + 2 * (variance**2 - own**2)
        return SkewedFactor(np.sqrt(variance), third / np.maximum(variance, 1e-100) ** 1.5)

    def quantile(self, chance: Floats | float) -> Floats:
        from scipy.special import gammaincinv

        shape = 4 / np.maximum(self.skew, _LEAST_SKEW) ** 2
        score = (gammaincinv(shape, chance) - shape) / np.sqrt(shape)
        return np.asarray(np.maximum(1 + self.error * score, _LEAST_FACTOR))

    def strata(self, count: int) -> Floats:
        """Return `count` equally likely values."""
        return self.quantile((np.arange(count) + 0.5) / count)
