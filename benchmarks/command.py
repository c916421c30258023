"""Speed as a user of the command feels it."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from harness import ROOT, Row, seconds

from dimension.examples.tables import cells

COMMAND = str(Path(sys.executable).with_name("dimension"))
CALLERS = "--handle-time 4min --patience 2min --redial 60% --redial-time 5min"
GOAL = "--min-service-level 80% --answer-within 20s"
SIZE = [COMMAND, *f"size --arrival-rate 300/30min {CALLERS} {GOAL}".split()]
TRIVIAL = "import numba\n@numba.njit(cache=True)\ndef twice(x):\n    return 2 * x\ntwice(1.0)\n"
BANK = ROOT.parent / "shared/data/bank-calls-5min.csv"


def _run(command: list[str], folder: str, **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - start


def _against(work: str, ours: list[str], theirs: list[str], name: str, target: float, folder: str) -> Row:
    """Runs alternate, so that both see the same machine; the first pair warms the caches."""
    pairs = [(_run(ours, folder), _run(theirs, folder)) for _ in range(8)]
    mine, other = (min(times) for times in zip(*pairs[1:], strict=True))
    measured = f"{seconds(mine)}; {name} {seconds(other)}: {mine / other:.2f}x"
    return Row(work, measured, f"at most {target}x", mine / other <= target)


def _tree_megabytes(pid: int) -> float:
    try:
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    except OSError:
        return 0.0
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20 + sum(_tree_megabytes(int(child)) for child in children)


def _watched(command: list[str], folder: str) -> tuple[float, float]:
    """Seconds, and the peak memory of the command and its workers together."""
    start, peak = time.perf_counter(), 0.0
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            peak = max(peak, _tree_megabytes(process.pid))
            time.sleep(0.05)
    assert process.returncode == 0
    return time.perf_counter() - start, peak


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        click = [sys.executable, "-c", "import click"]
        yield _against("`dimension --help`", [COMMAND, "--help"], click, "importing click", 3, folder)
        Path(folder, "trivial.py").write_text(TRIVIAL)
        script = [sys.executable, "trivial.py"]
        yield _against("A warm `size` with redials", SIZE, script, "a trivial numba script", 1.3, folder)
        took = _run(SIZE, folder, NUMBA_CACHE_DIR=str(Path(folder, "cache")))
        yield Row("The first `size`, which compiles", seconds(took), "about 10 s", took < 12)

        habits = "--handle-time 90s --redial 80% --redial-time 9s --handover-share 30%"
        plan = [
            COMMAND,
            *f"plan cells.csv {habits} --max-blocking 2% --max-dropping 0.2% --out out.csv".split(),
        ]
        for count in (10, 100_000):
            Path(folder, "cells.csv").write_text(cells(count))
            took, memory = _watched(plan, folder)
        work = f"Planning 100,000 cells with redials and guard channels, {os.cpu_count()} cores"
        yield Row(work, f"{seconds(took)}, {memory:.0f} MB", "about 60 s, 1 GB", took < 70 and memory < 1024)

        if BANK.exists():
            habits = "--handle-time 210s --patience 3min --redial 40% --redial-time 10min --shrinkage 30%"
            outputs = "--out plan.csv --report plan.html"
            took, _ = _watched([COMMAND, "plan", str(BANK), *f"{habits} {GOAL} {outputs}".split()], folder)
            yield Row(
                "Planning a bank's 27,716 intervals, with the report", seconds(took), "about 60 s", took < 60
            )
