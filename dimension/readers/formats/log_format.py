"""A format of call logs may bring its own reader."""

from collections.abc import Callable
from dataclasses import dataclass

from dimension.readers.formats.base import Format
from dimension.readers.logs.calls import CallLog
from dimension.readers.reading import Reading


@dataclass(frozen=True, kw_only=True)
class LogFormat(Format):
    read_calls: Callable[[Reading], CallLog]
    """It replaces the generic reader of call logs."""
