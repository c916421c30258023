"""Run one function over many items: here, on this machine's cores, or on a Dask cluster."""

import atexit
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice, takewhile
from typing import Any, TypeVar

from dimension import feedback
from dimension.errors import LimitError
from dimension.models import units

Item = TypeVar("Item")
Value = TypeVar("Value")

# Starting a process and loading its kernels takes about a second, so shorter work stays here.
_WORTH_PROCESSES = 4.0
_TRIAL_SECONDS = 0.3
_CHUNKS_A_WORKER = 40
_SECONDS_BETWEEN_CHECKS = 0.2
_IDLE_SECONDS = 300
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
MAX_WORKERS = 256

_idle_pools: list[tuple[int, Any]] = []
"""The pools that no run is using, each after its size. Their workers have the kernels loaded."""
# A pool that is collected while the interpreter shuts down prints a traceback.
atexit.register(_idle_pools.clear)


def close_idle_pools() -> None:
    """End the idle workers, which stay in the folder that was current when they started."""
    while _idle_pools:
        _idle_pools.pop()[1].shutdown(kill_workers=True)


def _each(function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    return [function(item) for item in items]


def cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def _calls(
    function: Callable[[Item], Value], items: Sequence[Item], workers: int
) -> list[Callable[[], list[Value]]]:
    size = max(1, len(items) // (workers * _CHUNKS_A_WORKER))
    return [partial(_each, function, items[start : start + size]) for start in range(0, len(items), size)]


def _wait_for_end(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        # Windows never gives an orphan another parent, but a process's handle is signaled when it ends.
        with suppress(OSError):
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    while sys.platform != "win32" and os.getppid() == parent:
        time.sleep(0.5)


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it. An orphan would hold the parent's output open."""

    def watch() -> None:
        _wait_for_end(parent)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows a virtual environment's launcher stands between the two.
    if sys.platform == "win32" or os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _own_pool(least: int, most: int) -> Iterator[Any]:
    """Lend a pool to one run. joblib's own is shared, so stopping one run would kill the work of the others."""
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    pool = None
    with suppress(IndexError, BrokenProcessPool):
        size, idle = _idle_pools.pop()
        if least <= size <= most:
            idle.submit(int)  # This fails if a worker was killed while idle.
            pool = idle
        else:
            idle.shutdown(wait=False)
    if pool is None:
        size = least
        limits = {name: os.environ.get(name, str(max(cores() // size, 1))) for name in _THREAD_LIMITS}
        pool = ProcessPoolExecutor(
            size, timeout=_IDLE_SECONDS, initializer=_start_worker, initargs=(os.getpid(),), env=limits
        )
    try:
        yield pool
    except BaseException as error:
        pool.shutdown(kill_workers=True)
        if isinstance(error, BrokenProcessPool):
            raise LimitError(
                "a worker process died, perhaps for lack of memory: give fewer --workers."
            ) from None
        raise
    _idle_pools.append((size, pool))


def on_processes(
    function: Callable[[Item], Value], items: Sequence[Item], workers: int, *, ordered: bool = True
) -> Iterator[Value]:
    """Yield the function's value for each item, in order or else as each is ready."""
    from concurrent.futures import FIRST_COMPLETED, wait
    from multiprocessing import current_process

    # A daemon may start no processes, and a worker's cores are already in use.
    if min(workers, len(items)) < 2 or current_process().daemon or current_process().name.startswith("Loky"):
        yield from map(function, items)
        return
    calls, pending = iter(_calls(function, items, workers)), list[Any]()
    with _own_pool(size := min(workers, len(items)), workers) as pool:
        # Killing a pool prints a traceback if it has more calls than its queue holds, so few are sent at a time.
        while True:
            pending += map(pool.submit, islice(calls, 2 * size - sum(not each.done() for each in pending)))
            if not pending:
                return
            wait([each for each in pending if not each.done()], _SECONDS_BETWEEN_CHECKS, FIRST_COMPLETED)
            feedback.stop_if_cancelled()
            for future in list((takewhile if ordered else filter)(lambda each: each.done(), pending)):
                pending.remove(future)
                yield from future.result()


def map_in_order(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str = "Solving",
) -> list[Value]:
    """Return the function's value for each item. Without `workers`, use all cores once that proves worthwhile."""
    if workers is not None:
        workers = units.count(workers, "workers", least=1, most=MAX_WORKERS)
    values: list[Value] = []
    with feedback.progress(label, len(items)) as advance:
        if scheduler and items:
            from dimension.cluster import on_dask

            for part in on_dask(partial(_calls, function, items), scheduler):
                values += part
                advance(len(part))
        start, before = 0.0, len(values)
        while len(values) < len(items) and (workers or 1) == 1:
            values.append(function(items[len(values)]))
            advance(1)
            # The first item may have paid for compiling, so the clock starts after it.
            start = start or time.monotonic()
            spent = time.monotonic() - start
            left, done = len(items) - len(values), len(values) - before
            if workers is None and spent > _TRIAL_SECONDS and spent * left / done > _WORTH_PROCESSES:
                workers = cores()
        if rest := items[len(values) :]:
            for value in on_processes(function, rest, workers or 1):
                values.append(value)
                advance(1)
    return values
