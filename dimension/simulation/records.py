"""Define the arrays that the event engine reads and writes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Row = Any
"""One entry of a structured array. Only compiled code reads its fields as attributes."""


def record(floats: str = "", integers: str = "") -> np.dtype[np.void]:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype(fields, align=True)


HABITS = "redial redial_again redial_time backoff most_attempts longest_pause reconnect served_within"
"""The fields that `habits` reads."""
SERVED = "served to_service served_in_time"
"""The tallies that it adds to."""

# What holds until `end`. New calls need fewer than `open` agents' worth in service. Times are `inf` or means, but
# for each service level's wait and its limit on short hang-ups. `talk` is the share of a service that holds a line.
# A call that starts in the period lasts `stretch` times as long, which allows for the agents' availability.
PERIOD = record(
    f"end handle_time stretch patience talk callback {HABITS} "
    "within within_2 within_3 within_4 short short_2 short_3 short_4",
    "servers open places lines callback_queue",
)
# A class of customers. Its laws are offsets into `Memory.laws`, and its times multiply the period's.
CLASS = record("handle_time redial_time since", "service patience retrial is_handover orbit tries released")
STATE = record(
    "now",
    "seed threshold pooled_orbits timed period customers events busy waiting orbit timers head tail logged "
    "concurrency chatting talking ended callback_head callback_tail",
)
END = record("time")
# A retry, or with `attempt` negative the hang-up of the caller whose ticket is `who`. Attempt zero is a reconnect.
# `first` is the moment of the customer's first attempt.
TIMER = record("time first", "who attempt origin")
CALLER = record("since first", "who attempt origin period group gone")
ATTEMPT = record("arrival wait handle_time", "customer outcome")
# A node of the tree in `chats`.
AGENT = record("end since", "held rank ending freest")

TALLY = record(
    "time capacity busy busy_squared all_busy orbit fresh fresh_blocked retries handovers dropped "
    f"batches whole_batches answered in_time wait abandoned blocked {SERVED} lost regenerations idle_arrivals "
    "delayed in_time_2 in_time_3 in_time_4 short short_2 short_3 short_4 callbacks callback_wait"
)
CLASS_TALLY = record("fresh fresh_blocked released orbit emptied")


class Memory(NamedTuple):
    state: Records
    periods: Records
    classes: Records
    laws: NDArray[np.float64]
    ends: Records
    """A heap of the moments at which services end. With chats it holds only the earliest."""
    talks: Records
    """A heap of the moments at which answered calls free their lines. Empty unless that is before they end."""
    agents: Records
    work: NDArray[np.float64]
    slowdown: NDArray[np.float64]
    """These three are empty unless an agent holds several chats; see `chats`."""
    timers: Records
    """A heap of retries and hang-ups."""
    queue: Records
    """A ring, indexed by ticket. A caller who hung up keeps the slot until it reaches the head."""
    callbacks: Records
    """A ring like `queue`, of those who wait for an agent to ring."""
    tallies: Records
    class_tallies: Records
    log: Records
    """Empty unless every attempt is to be written down."""
