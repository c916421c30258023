"""The arrays that the event engine reads and writes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]


def record(floats: str = "", integers: str = "") -> np.dtype[Any]:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype(fields, align=True)


# What holds until `end`. New calls need fewer than `open` busy; the four last floats are `inf` or means.
PERIOD = record("end redial within handle_time patience redial_time", "servers open places")
# A class of customers. Its laws are offsets into `Memory.laws`, and its times multiply the period's.
CLASS = record("handle_time redial_time since", "service patience retrial is_handover orbit tries released")
STATE = record(
    "now",
    "seed threshold pooled_orbits timed period customers events busy waiting orbit timers head tail logged",
)
END = record("time")
# A retry, or with `attempt` negative the hang-up of the caller whose ticket is `who`.
TIMER = record("time", "who attempt origin")
CALLER = record("since", "who attempt origin period group gone")
ATTEMPT = record("arrival wait handle_time", "customer outcome")

TALLY = record(
    "time capacity busy busy_squared all_busy orbit fresh fresh_blocked retries handovers dropped "
    "batches whole_batches answered in_time wait abandoned blocked served lost regenerations idle_arrivals"
)
CLASS_TALLY = record("fresh fresh_blocked released orbit emptied")


class Memory(NamedTuple):
    state: Records
    periods: Records
    classes: Records
    laws: NDArray[np.float64]
    ends: Records
    """A heap of the moments at which services end."""
    timers: Records
    """A heap of retries and hang-ups."""
    queue: Records
    """A ring, indexed by ticket. A caller who hung up keeps the slot until it reaches the head."""
    tallies: Records
    class_tallies: Records
    log: Records
    """Empty unless every attempt is to be written down."""
