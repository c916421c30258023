"""An adapter declares how its product's files differ from a plain table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dimension.readers.files.load import Loader
from dimension.readers.files.table import DataTable


@dataclass(frozen=True)
class Format:
    """A format says how one product's files differ from a plain table. `Format()` is the plain table."""

    name: str = ""
    signature: tuple[str, ...] = ()
    """Patterns of headings' keys. A table has this format if each fits one of its columns."""
    duration_unit: float | None = None
    """Seconds in the unit of durations that name none."""
    date_order: str | None = None
    """For dates that could be read either way."""
    dash_is_zero: bool = False
    talk_and_wrap_only: bool = False
    """Its mean hold time is over held calls alone, and it leaves after-call work blank when there is none."""
    carried: bool = False
    """Its erlangs are carried traffic."""
    recognizes: Callable[[DataTable], bool] | None = None
    """A test on the values, for a format that its headings do not give away."""
    load: Loader | None = None
    """Reads a file that is not a delimited table."""
    headings: Callable[[DataTable], Sequence[str]] | None = None
    """Names the first columns of a table that has no header, or none if it is not of this format."""
