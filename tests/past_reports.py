"""Make interval reports with a plain simulator that shares no code with the package."""

import heapq

import numpy as np
import pandas as pd


def report(seed, days=12, availability=0.9, patience=240.0, agents=12, within=20.0):
    """`agents` answer calls, and the report counts that many over `availability`. A day has eight half hours."""
    random, rows = np.random.default_rng(seed), []
    for day in pd.date_range("2026-03-02 09:00", periods=days):
        free = [0.0] * agents
        for k in range(8):
            count = random.poisson(agents * 10 * random.uniform(0.6, 1.1))
            waits, work = [], []
            for arrival in np.sort(random.uniform(1800 * k, 1800 * (k + 1), count)):
                wait = max(free[0] - arrival, 0.0)
                if patience is None or wait <= random.exponential(patience):
                    waits.append(wait)
                    work.append(random.exponential(180.0))
                    heapq.heapreplace(free, arrival + wait + work[-1])
            rows.append(
                {
                    "start": day + pd.Timedelta(minutes=30 * k),
                    "calls": count,
                    "handle_time_seconds": np.mean(work),
                    "agents": agents / availability,
                    "service_level": np.sum(np.array(waits) <= within) / count,
                    "asa_seconds": np.mean(waits),
                    "abandoned": count - len(waits),
                }
            )
    return pd.DataFrame(rows)
