"""Read the points that a roster pays for each thing that is unwanted."""

import re
from collections.abc import Mapping

from dimension.errors import InputError, brief, unknown
from dimension.models import units
from dimension.options import assignments

USUAL = {
    "short": 100.0, "cost": 1.0, "requests": 10.0, "steady_starts": 2.0, "late_shifts": 1.0, "weekends": 1.0,
    "changes": 10.0,
}  # fmt: skip
FOR_REPAIR = USUAL | {name: USUAL[name] / 20 for name in USUAL if name not in ("short", "changes")}
"""Only the rules and the cover are worth a change. The rest choose between equal repairs."""
FOR_BENCHMARK = {"requests": 1.0, "steady_starts": 0.0, "late_shifts": 0.0, "weekends": 0.0}
_MOST = 1e5


def read_weights(given: object) -> dict[str, float]:
    if isinstance(given, str):
        parts = re.split(r"[;,\s]+(?=[A-Za-z])", given.strip())
        given = assignments(parts, "weights", "--weights steady_starts=5,weekends=0")
    if not isinstance(given, Mapping):
        raise InputError(
            f"weights is {brief(given)}: give points by name, as in weekends=5.", field="weights"
        )
    found = {}
    for name, value in given.items():
        if name not in USUAL:
            raise unknown("weight", name, USUAL, field="weights")
        found[name] = units.number(value, f"the weight {name}", zero=name != "short")
        if found[name] > _MOST:
            raise InputError(
                f"the weight {name} is past the limit of {_MOST:,.0f}: give less.", field="weights"
            )
    return found
