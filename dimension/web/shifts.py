"""Suggest a table of shifts that can cover a plan, for the user to edit."""

import math

import numpy as np

from dimension.models.units import DAY
from dimension.planning.plan import Plan
from dimension.readers.values.stamps import wall_seconds

_HOUR = 3600
# Without a premium on short shifts, the cheapest cover would have no long ones.
_KINDS = (("full", 8, 1.0), ("half", 4, 1.1))


def suggested_shifts(plan: Plan) -> str:
    """Return long and short shifts that start on each hour. Their cost is in hours, so that only wages are money."""
    start, length = plan.table.start, plan.table.length
    if start is None or length is None or length.max() >= DAY:
        return ""
    staffed = np.asarray(plan.rows["servers"].fillna(0) > 0)
    if not staffed.any():
        return ""
    begins = wall_seconds(start)[staffed] % DAY
    first, last = int(begins.min() // _HOUR), math.ceil((begins + length[staffed]).max() / _HOUR)
    lines = ["shift,start,end,cost"]
    for kind, hours, premium in _KINDS:
        hours = min(hours, last - first)
        cost = hours * premium
        # Around the clock, shifts also run through midnight.
        for hour in range(24) if last - first >= 24 else range(first, last - hours + 1):
            lines.append(f"{kind} {hour:02}:00,{hour:02}:00,{(hour + hours) % 24:02}:00,{cost:g}")
    return "\n".join(lines) + "\n"
