"""Planning from a table and fitting a log, of 100,000 rows and of a million."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row
from sides import Call, Work

START = np.datetime64("2026-01-05T00:00:00")


def write_intervals(path: Path, rows: int) -> None:
    """About a hundred distinct rows, so that reading takes the time and sizing does not."""
    calls = np.random.default_rng(0).poisson(200, rows)
    table = {"start": START + np.arange(rows) * np.timedelta64(300, "s"), "calls": calls, "aht (s)": 240.5}
    pd.DataFrame(table).to_csv(path, index=False)


def synthetic_calls(count: int) -> pd.DataFrame:
    """Times in seconds. A tenth of the callers hang up, and half of those ring once more."""
    rng = np.random.default_rng(1)
    arrival = rng.exponential(2.5, count).cumsum()
    wait, abandoned = rng.exponential(12, count), rng.random(count) < 0.1
    fresh = pd.DataFrame({"caller": 5_550_000_000 + np.arange(count), "arrival": arrival, "wait": wait})
    again = fresh[abandoned & (rng.random(count) < 0.5)]
    again = again.assign(arrival=again["arrival"] + again["wait"] + rng.exponential(300, len(again)))
    calls = pd.concat([fresh.assign(abandoned=abandoned), again.assign(abandoned=False)], ignore_index=True)
    calls["talk"] = np.where(calls["abandoned"], 0, 1 + rng.exponential(200, len(calls)))
    return calls.sort_values("arrival").head(count).round().astype(int)


def write_log(path: Path, rows: int) -> None:
    log = synthetic_calls(rows)
    log["arrival"] = START + log["arrival"].to_numpy().astype("timedelta64[s]")
    log["outcome"] = np.where(log.pop("abandoned"), "abandoned", "answered")
    log.rename(columns={"wait": "wait (s)", "talk": "handle time (s)"}).to_csv(path, index=False)


def write_queue_log(path: Path, rows: int) -> None:
    events, calls = [], synthetic_calls(rows * 2 // 5).to_numpy().tolist()
    for call, (caller, arrival, wait, abandoned, talk) in enumerate(calls):
        events.append((arrival, call, f"NONE|ENTERQUEUE||{caller}|1"))
        if abandoned:
            events.append((arrival + wait, call, f"NONE|ABANDON|1|1|{wait}"))
        else:
            events.append((arrival + wait, call, f"SIP/1|CONNECT|{wait}|0|1"))
            events.append((arrival + wait + talk, call, f"SIP/1|COMPLETECALLER|{wait}|{talk}|1"))
    events.sort(key=lambda event: event[0])
    path.write_text("".join(f"{1767571200 + at}|{call}.0|help|{rest}\n" for at, call, rest in events[:rows]))


def write_parts(whole: Path, folder: Path, parts: int = 12) -> None:
    """Each part repeats the last hundredth of the one before."""
    header, *lines = whole.read_text().splitlines(keepends=True)
    size = -(-len(lines) // parts)
    folder.mkdir()
    for k in range(parts):
        part = lines[max(k * size - size // 100, 0) : (k + 1) * size]
        (folder / f"{k}.csv").write_text("".join([header, *part]))


def planning(path: Path, small: Path) -> Work:
    import dimension

    plan = partial(dimension.plan, min_service_level="80%", answer_within="20s", workers=1)
    plan(small)
    return lambda: plan(path).decision.rows


def fitting(path: Path, small: Path) -> Work:
    import dimension

    dimension.fit(small)
    return lambda: dimension.fit(path).measures.calls


def rows() -> Iterator[Row]:
    for work, write, reading in (
        ("`plan`, a CSV of intervals, few of them distinct", write_intervals, planning),
        ("`fit`, a CSV of calls", write_log, fitting),
        ("`fit`, an Asterisk `queue_log`", write_queue_log, fitting),
    ):
        with tempfile.TemporaryDirectory() as folder:
            write(small := Path(folder, "small.csv"), 5000)
            for count in (100_000, 1_000_000):
                write(path := Path(folder, f"{count}.csv"), count)
                yield Row(
                    f"{work}, {count:,} rows", Call(partial(reading, path, small)), warm_up=False, memory=True
                )
            if write is not write_queue_log:
                write_parts(path, parts := Path(folder, "parts"))
                sides = Call(partial(reading, parts, small)), Call(partial(reading, path, small), "one file")
                yield Row(
                    f"{work}, {count:,} rows in 12 overlapping files", *sides, warm_up=False, memory=True
                )
