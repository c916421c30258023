"""Measure the service and the staffing that each interval of a call log had."""

import numpy as np
import pandas as pd

from dimension.estimation.demand import Slots
from dimension.estimation.staffing import LONGEST_GAP, Activity
from dimension.readers.column import Flags, Floats
from dimension.readers.logs.calls import ABANDONED, ANSWERED, Calls
from dimension.readers.values.stamps import as_datetimes


def achieved(calls: Calls, interval: float, answer_within: float | None) -> pd.DataFrame:
    """Return a row for each interval, from each day's first call to its last. NaN is what the log cannot tell.

    A call counts in the interval in which it arrived. `calls` are all attempts, of which `service_level` and
    `abandoned` are shares. `agents` is the mean number on duty. Times are in seconds.
    """
    slots, answered = Slots.around(calls, interval), calls.outcome == ANSWERED
    waited, everyone = answered & ~np.isnan(calls.wait), np.ones(len(calls), dtype=bool)

    def mean(values: Floats | Flags, among: Flags) -> Floats:
        counts = slots.total(among.astype(float))
        return slots.total(np.where(among, values, 0.0)) / np.where(counts > 0, counts, np.nan)

    activity = Activity(calls.where(calls.timed), slots.starts, interval)
    level = np.full(len(slots.numbers), np.nan)
    if answer_within is not None and waited.any():
        # Answered calls with no wait recorded are taken to have waited like the others.
        share = mean(answered, everyone)
        level = np.where(share == 0, 0.0, share * mean(calls.wait <= answer_within, waited))
    columns = {
        "start": as_datetimes(slots.starts),
        "calls": slots.total(),
        "handle_time": mean(calls.handle_time, calls.timed),
        "agents": activity.agents(LONGEST_GAP) if activity.names_agents else np.nan,
        "service_level": level,
        "asa": mean(calls.wait, waited),
        "abandoned": mean(calls.outcome == ABANDONED, everyone),
    }
    return pd.DataFrame(columns)
