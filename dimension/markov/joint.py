"""Lay out a joint distribution as a table."""

import math

import numpy as np

from dimension.errors import LimitError
from dimension.markov.compiled import Floats, Ints

Columns = dict[str, Floats | Ints]
MAX_LISTED = 5_000_000


def require_listable(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_LISTED:
        raise LimitError(
            f"the distribution has {math.prod(shape):,} states, past the {MAX_LISTED:,} that can be listed: "
            "ask for the measures alone."
        )


def joint_columns(joint: Floats, **starts: int) -> Columns:
    """Return a column for each axis, named and offset by `starts`, then the probability. Zeros are left out."""
    places = np.nonzero(joint)
    columns = {name: place + start for (name, start), place in zip(starts.items(), places, strict=True)}
    return {**columns, "probability": joint[places]}
