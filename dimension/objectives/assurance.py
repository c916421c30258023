"""Decide which targets an assurance can cover."""

from collections.abc import Sequence

from dimension.errors import InputError
from dimension.models.base import Model
from dimension.models.uncertainty import assurance_of
from dimension.objectives.targets import Target


def quiet_day_targets(model: Model, targets: Sequence[Target]) -> list[Target]:
    """Return the targets that a quiet day misses, because it acts as too many servers do."""
    about = model.measure_names()
    return [t for t in targets if t.helped_if(about[t.measure].with_more_servers) < 0]


def require_assurable(model: Model, targets: Sequence[Target]) -> None:
    if assurance_of(model) and (missed := quiet_day_targets(model, targets)):
        raise InputError(
            f"{missed[0].name} is missed on quiet days, and assurance covers busy ones: leave out one of the two.",
            field="assurance",
        )
