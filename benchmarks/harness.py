"""Timing, memory and peers for the benchmarks."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
PEERS = Path(os.environ.get("PEERS_PYTHON", ROOT / ".venv-peers/bin/python"))


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str
    met: bool | None
    """None when a peer is not installed."""


def best_time(work: Callable[[], Any], repeats: int = 3, *, warm_up: bool = True) -> tuple[float, Any]:
    """The shortest of some runs in seconds, and the result."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def _last_json(python: Path | str, code: str) -> Any:
    run = subprocess.run([str(python), "-c", code], capture_output=True, text=True, check=False)
    if run.returncode:
        raise RuntimeError(run.stderr)
    return json.loads(run.stdout.splitlines()[-1])


def peer(code: str) -> Any:
    """Run code among the peers and return the JSON on its last line; None without their environment."""
    return _last_json(PEERS, code) if PEERS.exists() else None


def peak_memory(code: str) -> float:
    """The peak resident megabytes of a fresh process that runs the code (Linux)."""
    report = "\nprint([s for s in open('/proc/self/status') if 'VmHWM' in s][0].split()[1])"
    return float(_last_json(sys.executable, code + report)) / 1024


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 0.1 else f"{value * 1000:.3g} ms"
