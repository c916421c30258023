"""Simulate a plan over whole days."""

from collections.abc import Sequence
from typing import Any

from dimension.objectives.targets import Target
from dimension.search.days.period import Held, Period


def hold(
    periods: Sequence[Period],
    targets: Sequence[Target],
    settings: Any,
    *,
    refine: bool,
    workers: int | None = None,
) -> Held:
    raise NotImplementedError
