"""A plan over whole days: simulated, adjusted until it holds, and covered with shifts."""

from dimension.search.days.holding import hold
from dimension.search.days.period import Cover, Held, Period
from dimension.search.days.shifts import cover

__all__ = ["Cover", "Held", "Period", "cover", "hold"]
