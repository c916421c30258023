"""Availability is the share of their time on duty in which agents can take calls."""

from typing import TYPE_CHECKING, Any, TypeVar

from dimension.models import units
from dimension.models.fields import field
from dimension.models.refusals import refusal
from dimension.models.units import UnitParser

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

N = TypeVar("N", float, "NDArray[np.float64]")
LEAST_AVAILABILITY = 0.05
AVAILABILITY_ASSUMES = (
    "Only the agents' available time serves calls, and occupancy is a share of it. A fraction of an agent is rounded "
    "and made up in pace, which for a team under ten can move the service level by a point or more."
)


def _read(value: object, name: str, parser: UnitParser) -> float:
    if (share := units.share(value, name)) < LEAST_AVAILABILITY:
        raise refusal(name, f"is {share:.1%}: give from 5% to 100%, such as 94%.")
    return share


def availability_field() -> Any:
    return field(
        "share",
        "Share of time on duty in which an agent can take calls, such as 94%. `fit` finds it.",
        read=_read,
    )


def availability_of(model: object) -> float:
    return getattr(model, "availability", None) or 1.0


def at_work(on_duty: N, availability: float | N) -> tuple[N, N]:
    """Return the whole agents who stand for those available, and the factor on their handle time.

    They are the nearest number, and at least one, at the pace that gives them the exact capacity. One solve then
    serves, every measure is that of the plain model where the product is whole, and stability is exact.
    """
    working = on_duty * availability
    whole = (working + 0.5) // 1
    whole += (whole == 0) & (working > 0)
    nobody = working == 0
    return whole, (whole + nobody) / (working + nobody)
