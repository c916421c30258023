"""In 3CX's call log, a row with a time starts a call, and the rows under it without one are its further legs."""

from dimension.readers.column import Flags
from dimension.readers.formats.log_format import LogFormat
from dimension.readers.logs.generic import LogReader
from dimension.readers.logs.identities import from_extensions


class _ThreeCxReader(LogReader):
    def continuations(self, untimed: Flags) -> Flags:
        return untimed

    def own_calls(self) -> Flags:
        return from_extensions(self.roles.get("caller"), self.size)


CALL_LOG = LogFormat("3CX's call log", ("calltime", "ringing", "talking"), read_calls=_ThreeCxReader.read)
