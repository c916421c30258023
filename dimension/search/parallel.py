"""Running one function over many items: here, on this machine's cores, or on a Dask cluster."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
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


def _on_processes(
    function: Callable[[Item], Value], items: Sequence[Item], workers: int
) -> Iterator[list[Value]]:
    from concurrent.futures.process import BrokenProcessPool

    from joblib import Parallel, delayed

    pool = Parallel(n_jobs=min(workers, len(items)), return_as="generator", batch_size=1, max_nbytes=None)
    try:
        yield from pool(delayed(_each)(function, chunk) for chunk in _chunks(items, workers))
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
            parts = (
                _on_dask(function, rest, scheduler)
                if scheduler
                else _on_processes(function, rest, workers or 1)
            )
            for part in parts:
                values += part
                advance(len(part))
    return values
