"""Run calls on a Dask cluster that may fail."""

import os
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from dimension import feedback
from dimension.errors import InputError, LimitError
from dimension.quiet import quiet_logger
from dimension.version import __version__

Value = TypeVar("Value")

_SECONDS_TO_WAIT = 15.0
"""How long a cluster may be without workers, or its scheduler silent."""
_SECONDS_BETWEEN_CHECKS = 0.5


class _ClusterLostError(Exception):
    pass


def _runner(release: str) -> Callable[[bytes], bytes | None]:
    """Return the task, which gives None on a worker without this release.

    Dask hangs on a task that it cannot unpickle. A nested function travels by value, and its call as bytes.
    """

    def run(call: bytes) -> bytes | None:
        import pickle

        import cloudpickle

        try:
            from dimension.version import __version__ as installed

            function = pickle.loads(call) if installed == release else None
        except (ImportError, AttributeError):
            function = None
        return None if function is None else bytes(cloudpickle.dumps(function()))

    return run


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'retrial-dimension[dask]'.") from None
    # Dask logs a traceback, with the address, for each fault that is handled here.
    with quiet_logger("distributed"), quiet_logger("distributed.client"):
        try:
            timeout = os.environ.get("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "10s")
            client = Client(address, timeout=timeout, set_as_default=False)
        except (OSError, ValueError, TypeError):
            if address in feedback.current().clusters:
                raise _ClusterLostError("scheduler stopped answering") from None
            raise InputError(
                "no Dask scheduler answers at the --scheduler address: start one, or correct it (tcp://HOST:8786).",
                field="scheduler",
            ) from None
        try:
            yield client
        finally:
            with suppress(OSError, CancelledError):
                client.close(timeout=2)


def _threads(client: Any) -> int:
    """Wait until there are workers, and count their threads."""
    deadline = time.monotonic() + _SECONDS_TO_WAIT
    while time.monotonic() < deadline:
        feedback.stop_if_cancelled()
        try:
            counts = client.sync(client.scheduler.ncores, callback_timeout=_SECONDS_TO_WAIT)
        except (OSError, CancelledError, AttributeError, RuntimeError):
            raise _ClusterLostError("scheduler stopped answering") from None
        if counts:
            return int(sum(counts.values()))
        time.sleep(_SECONDS_BETWEEN_CHECKS)
    raise _ClusterLostError("cluster has no workers")


def _value(client: Any, future: Any) -> Any:
    from distributed import KilledWorker

    while True:
        try:
            # The short wait is only for the task to end, as a timeout would cut off the fetching of its answer.
            future.exception(timeout=_SECONDS_BETWEEN_CHECKS)
            answer = future.result(timeout=_SECONDS_TO_WAIT)
            break
        except (TimeoutError, UnboundLocalError):  # Dask raises the second if its wait ends as cancelled.
            _threads(client)
        except KilledWorker:
            raise LimitError(
                "Dask workers keep dying on one part, perhaps for lack of memory: give them more."
            ) from None
        except (OSError, CancelledError):
            raise _ClusterLostError("scheduler stopped answering") from None
    if answer is None:
        raise InputError(
            f"a Dask worker lacks dimension {__version__} or the model's package: install them on every worker.",
            field="scheduler",
        )
    return pickle.loads(answer)


def on_dask(calls_for: Callable[[int], Sequence[Callable[[], Value]]], address: str) -> Iterator[Value]:
    """Yield, in order, the values of the calls that `calls_for` makes for the cluster's threads.

    Once a cluster that has served this run is lost, the values end early, and later calls yield none.
    """
    clusters = feedback.current().clusters
    if clusters.get(address) is False:
        return
    try:
        with _connected(address) as client:
            import cloudpickle

            calls = [cloudpickle.dumps(call) for call in calls_for(_threads(client))]
            clusters[address] = True
            for future in client.map(_runner(__version__), calls, pure=False):
                yield _value(client, future)
    except _ClusterLostError as lost:
        if address not in clusters:
            raise LimitError(
                f"the Dask {lost}: start it anew, or leave out --scheduler.", field="scheduler"
            ) from None
        clusters[address] = False
        feedback.notice(f"The Dask {lost}, so the rest is solved on this machine.")
