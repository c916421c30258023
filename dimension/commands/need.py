"""`roster` and `hire` find the people needed as `plan` does, and take those of its keywords that shape the need."""

from collections.abc import Mapping, Sequence

from dimension.commands.plan import PlanKeywords
from dimension.readers.options import TableSource


class NeedKeywords(PlanKeywords, total=False):
    """These are the keywords of `plan` that shape the need."""

    demand: str | None
    refine: bool | None
    target_over: str | None
    interval_floor: float | str | Mapping[str, object] | None
    interval_error: float | str | None
    min_staff: int | None
    open: str | Sequence[str] | None
    profile: "TableSource | None"
    work: str | None
    opening_backlog: int | str | Mapping[str, int] | None
    closing_backlog: int | str | Mapping[str, int] | None
    workers: int | None
