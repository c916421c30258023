"""Describe any loss system as streams of calls that each take some units of a shared capacity."""

from typing import NamedTuple


class Request(NamedTuple):
    """A `share` of a stream's attempts ask for `units`. One is admitted if `guard` units stay free after it."""

    share: float
    units: int
    guard: int = 0


class Stream(NamedTuple):
    """A stream's customers share one orbit. Each attempt draws its request afresh."""

    rate: float
    """The rate of first attempts. With `sources`, that of each source that is neither in a call nor in the orbit."""
    service_rate: float
    requests: tuple[Request, ...]
    redial: float = 0.0
    redial_again: float = 0.0
    retrial_rate: float = 0.0
    sources: int | None = None

    @property
    def peak_rate(self) -> float:
        """Return the rate of first attempts when every source is idle."""
        return self.rate * (1 if self.sources is None else self.sources)

    @property
    def retries(self) -> bool:
        return bool(self.redial and self.peak_rate)
