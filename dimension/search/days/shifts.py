"""The cheapest shifts that cover a plan."""

from collections.abc import Sequence
from typing import Any

from dimension.search.days.period import Cover, Period


def cover(periods: Sequence[Period], needed: Sequence[int], shifts_source: Any) -> Cover:
    raise NotImplementedError
