"""The discrete-event simulators share no logic with the exact solvers. Importing this loads no numpy."""

from typing import TYPE_CHECKING

from dimension.simulation.settings import Settings, read_settings

__all__ = ["Settings", "call_log", "read_settings"]

if TYPE_CHECKING:
    from dimension.simulation.timed import call_log
else:

    def __getattr__(name):
        if name != "call_log":
            raise AttributeError(name)
        from dimension.simulation.timed import call_log

        return call_log
