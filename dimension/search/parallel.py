"""Running one function over many items: here, on this machine's cores, or on a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import TypeVar

from dimension import feedback
from dimension.errors import InputError, LimitError
from dimension.models import units

Item = TypeVar("Item")
Value = TypeVar("Value")

# Starting a process and loading its kernels takes about a second, so shorter work stays here.
_WORTH_PROCESSES = 4.0
_TRIAL_SECONDS = 0.3
_CHUNKS_A_WORKER = 40
MAX_WORKERS = 256


def _each(function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    return [function(item) for item in items]


def _cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def _chunks(items: Sequence[Item], workers: int) -> list[Sequence[Item]]:
    size = max(1, len(items) // (workers * _CHUNKS_A_WORKER))
    return [items[start : start + size] for start in range(0, len(items), size)]


@cache
def _leave_with(parent: int) -> None:
    """A worker whose parent was killed would otherwise live on, holding its output open."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def _as_worker(parent: int, function: Callable[[Item], Value], item: Item) -> Value:
    _leave_with(parent)
    return function(item)


def on_processes(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    workers: int,
    *,
    ordered: bool = True,
    batch: int | str = 1,
) -> Iterator[Value]:
    from concurrent.futures.process import BrokenProcessPool

    from joblib import Parallel, delayed

    order = "generator" if ordered else "generator_unordered"
    pool = Parallel(n_jobs=workers, return_as=order, batch_size=batch, max_nbytes=None)
    try:
        yield from pool(delayed(_as_worker)(os.getpid(), function, item) for item in items)
    except BrokenProcessPool:
        raise LimitError("a worker process died, perhaps for lack of memory: give fewer --workers.") from None


def _on_dask(function: Callable[[Item], Value], items: Sequence[Item], address: str) -> Iterator[list[Value]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'retrial-dimension[dask]'.") from None
    try:
        client = Client(address, timeout=os.environ.get("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "10s"))
    except (OSError, ValueError, TypeError):
        raise InputError(
            "no Dask scheduler answers at the --scheduler address: start one, or correct it (tcp://HOST:8786)."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
            workers = sum(client.nthreads().values())
            for future in [
                client.submit(_each, function, chunk, pure=False) for chunk in _chunks(items, workers)
            ]:
                yield future.result()
        except (OSError, ImportError, KilledWorker) as error:
            raise LimitError(
                f"the Dask cluster did not finish ({type(error).__name__}): "
                "check that it has workers, with this release of dimension installed."
            ) from None


def map_in_order(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str = "Solving",
) -> list[Value]:
    """The function's value for each item. Without `workers`, all cores are used once that proves worthwhile."""
    if workers is not None:
        workers = units.count(workers, "workers", least=1, most=MAX_WORKERS)
    values: list[Value] = []
    with feedback.progress(label, len(items)) as advance:
        start = 0.0
        while len(values) < len(items) and not scheduler and (workers or 1) == 1:
            values.append(function(items[len(values)]))
            advance(1)
            # The first item may have paid for compiling, so the clock starts after it.
            start = start or time.monotonic()
            spent = time.monotonic() - start
            left = len(items) - len(values)
            if workers is None and spent > _TRIAL_SECONDS and spent * left / len(values) > _WORTH_PROCESSES:
                workers = _cores()
        if rest := items[len(values) :]:
            if scheduler:
                parts = _on_dask(function, rest, scheduler)
            else:
                workers = min(workers or 1, len(rest))
                parts = on_processes(partial(_each, function), _chunks(rest, workers), workers)
            for part in parts:
                values += part
                advance(len(part))
    return values
