"""A format of call logs may bring code of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dimension.readers.files.load import Loader
from dimension.readers.files.table import DataTable
from dimension.readers.logs.calls import CallLog
from dimension.readers.reading import Reading


@dataclass(frozen=True)
class Adapter:
    read_calls: Callable[[Reading], CallLog]
    """It replaces the generic reader of call logs."""
    recognizes: Callable[[DataTable], bool] | None = None
    """A test on the values, for a format that its headings do not give away."""
    load: Loader | None = None
    """It reads a file that is not a delimited table."""
    headings: Callable[[DataTable], Sequence[str]] | None = None
    """It names the first columns of a table that has no header, or none if it is not of this format."""
