"""Solve some streams by the cheapest exact method."""

from collections.abc import Sequence

from dimension.models.streams import Stream
from dimension.solvers.loss.recursion import Outcomes, by_recursion, has_product_form


def exact_outcomes(capacity: int, streams: Sequence[Stream]) -> Outcomes:
    if has_product_form(streams):
        return by_recursion(capacity, streams)
    # scipy's sparse solvers are slow to import.
    from dimension.solvers.loss.chain import by_chain

    return by_chain(capacity, streams)
