"""Define what a solver gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True)
class Solution:
    """A solution holds the measures of one system, and says how they were found.

    Parameters
    ----------
    measures : mapping of str to float
        In the model's own time unit. One that the system does not define is left out. A part's measure has
        its whole key, such as ``types.sales.asa``.
    method : mapping
        `name`, and where they apply `estimated_error` (relative), `states` and `seed`.
    warnings : tuple of str
        Sentences on what the reader should know.
    intervals : mapping of str to (float, float)
        Confidence intervals, from a solver that samples.
    chosen : mapping
        Fields that the solver chose because the model left them open.
    details : mapping
        Further results that are lists or tables; `evaluate` gives them beside the measures.
    orbit : ndarray, optional
        The probability of each orbit size, from zero up.
    """

    measures: Mapping[str, float]
    method: Mapping[str, Any]
    warnings: tuple[str, ...] = ()
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    chosen: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    orbit: "NDArray[np.float64] | None" = None

    @property
    def sampled(self) -> set[str]:
        """Name the measures whose intervals have some width."""
        return {name for name, (low, high) in self.intervals.items() if low != high}
