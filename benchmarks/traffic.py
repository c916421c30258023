"""Reading tables and fitting logs: a million rows, and ten times the rows at ten times the cost."""

import math
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row, peak_memory, seconds

from dimension.models.call_center import CallCenter
from dimension.search.fit import fit
from dimension.solvers.simulation import call_log
from dimension.traffic import read_intervals

MILLION = 1_000_000
START = np.datetime64("2026-01-05T00:00:00")


def write_intervals(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    table = {
        "start": START + np.arange(rows) * np.timedelta64(300, "s"),
        "calls": rng.poisson(200, rows),
        "aht (s)": rng.normal(240, 20, rows).round(1),
    }
    pd.DataFrame(table).to_csv(path, index=False)


def simulated(rows: int) -> pd.DataFrame:
    center = CallCenter(
        servers=80, arrival_rate=0.4, handle_time=200, patience=120, redial=0.5, redial_time=300
    )
    log = pd.DataFrame(call_log(center, duration=rows / 0.4, seed=1)).head(rows)
    return log.round().astype(int).assign(customer=log["customer"] + 5_550_000_000)


def write_log(path: Path, rows: int) -> None:
    log = simulated(rows)
    log["arrival"] = START + log["arrival"].to_numpy().astype("timedelta64[s]")
    log["outcome"] = np.where(log["outcome"] == 0, "answered", "abandoned")
    log.rename(columns={"wait": "wait (s)", "handle_time": "handle time (s)"}).to_csv(path, index=False)


def write_queue_log(path: Path, rows: int) -> None:
    events = []
    for call, (caller, arrival, wait, talk, outcome) in enumerate(
        simulated(rows * 2 // 5).to_numpy().tolist()
    ):
        events.append((arrival, call, f"NONE|ENTERQUEUE||{caller}|1"))
        if outcome:
            events.append((arrival + wait, call, f"NONE|ABANDON|1|1|{wait}"))
        else:
            events.append((arrival + wait, call, f"SIP/1|CONNECT|{wait}|0|1"))
            events.append((arrival + wait + talk, call, f"SIP/1|COMPLETECALLER|{wait}|{talk}|1"))
    events.sort(key=lambda event: event[0])
    path.write_text("".join(f"{1767571200 + at}|{call}.0|help|{rest}\n" for at, call, rest in events[:rows]))


def scaling(work: str, write: Callable[[Path, int], None], read: Callable[[Path], object]) -> Iterator[Row]:
    start = f"from {read.__module__} import {read.__name__} as read"
    idle, times = peak_memory(start), [math.inf, math.inf]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{rows}.csv" for rows in (MILLION // 10, MILLION)]
        for path in paths:
            write(path, int(path.stem))
        # Equal work in turns: a short run alone would catch more of a shared machine's quiet moments.
        for size, reads in ((0, 10), (1, 1)) * 3:
            took = timeit.timeit(partial(read, paths[size]), timer=time.process_time, number=reads)
            times[size] = min(times[size], took / reads)
        memory = [peak_memory(f"{start}; read({str(path)!r})") - idle for path in paths]
    yield Row(
        f"{work}, a million rows", f"{seconds(times[1])} of CPU, {memory[1]:.0f} MB", "seconds", times[1] < 15
    )
    slower, larger = times[1] / times[0], memory[1] / memory[0]
    measured = f"{slower:.1f}x the time, {larger:.1f}x the memory"
    yield Row(f"{work}, ten times the rows", measured, "about 10x, at most 10x", slower < 14 and larger <= 10)


def rows() -> Iterator[Row]:
    yield from scaling("Reading a table of intervals", write_intervals, read_intervals)
    yield from scaling("`fit` on a table of calls", write_log, fit)
    yield from scaling("`fit` on an Asterisk queue_log", write_queue_log, fit)
