"""Simulate a synthetic call log on which to try `fit`."""

import numpy as np
import pandas as pd

from dimension.models.call_center import CallCenter
from dimension.simulation.timed import call_log

_MONDAY = np.datetime64("2026-03-02T00:00:00")
_BY_HOUR = [0.0] * 8 + [0.6, 1.0, 1.3, 1.2, 0.9, 1.0, 1.1, 1.0, 0.8, 0.5] + [0.0] * 6
_CUSTOMERS = 20_000


def sample_log() -> str:
    """Return a working week as CSV: handle time 4 min, patience 3 min, and 50% redialing after 6 min."""
    center = CallCenter(
        servers=9, arrival_rate=120 / 3600, handle_time=240, patience=180, redial=0.5, redial_time=360
    )
    log = call_log(center, duration=5 * 86400, seed=1, factors=_BY_HOUR, period=3600)
    # Drawing from a fixed set of customers gives the ordinary repeat calls that a real log has.
    ids = np.random.default_rng(1).integers(_CUSTOMERS, size=log["customer"].max() + 1)
    table = {
        "arrival": _MONDAY + log["arrival"].round().astype("timedelta64[s]"),
        "caller": [f"C{number:05d}" for number in ids[log["customer"]]],
        "wait_seconds": log["wait"].round().astype(int),
        "handle_time_seconds": np.ceil(log["handle_time"]).astype(int),
        "outcome": np.where(log["outcome"] == 0, "answered", "abandoned"),
    }
    return pd.DataFrame(table).to_csv(index=False, lineterminator="\n")
