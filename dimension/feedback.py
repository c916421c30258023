"""A run knows who hears its progress and notices, and whether it has been cancelled.

Each thread has its own current run. Outside any run, work is silent and cannot be cancelled.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


class Cancelled(BaseException):
    """The run was cancelled. Like KeyboardInterrupt, this passes through every `except Exception`."""


class Listener:
    """A listener hears one run, in the run's own thread. This one ignores everything; a subclass shows it."""

    def notice(self, message: str) -> None:
        """Hear a sentence about the run."""

    def progress(self, label: str, done: float, total: float | None) -> None:
        """Hear how far a task has come, starting from 0. Tasks inside another task are not reported."""

    def task_ended(self) -> None:
        """Hear that the task has finished or failed."""


@dataclass(eq=False)
class Run:
    """A run is one command at work. Call that inside `with run.active():`, and `cancel` from any thread."""

    listener: Listener = field(default_factory=Listener)
    cancelled: bool = field(default=False, init=False)
    in_task: bool = field(default=False, init=False)
    notices: set[str] = field(default_factory=set, init=False)
    clusters: dict[str, bool] = field(default_factory=dict, init=False)
    """For each Dask address that has served this run, whether it still does."""

    def cancel(self) -> None:
        """Make the run raise `Cancelled` when it next records progress or waits for a worker."""
        self.cancelled = True

    @contextmanager
    def active(self) -> Iterator[None]:
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)


_CURRENT: ContextVar[Run] = ContextVar("run")


def current() -> Run:
    """Return this thread's run, or a new silent one if it has none."""
    return _CURRENT.get(None) or Run()


@contextmanager
def one_run() -> Iterator[None]:
    """Keep the steps of a command in one run, also when its caller has begun none."""
    with current().active():
        yield


def stop_if_cancelled() -> None:
    if (run := _CURRENT.get(None)) and run.cancelled:
        raise Cancelled


def notice(message: str) -> None:
    """Tell the listener, unless this run has said the same before."""
    run = current()
    if message not in run.notices:
        run.notices.add(message)
        run.listener.notice(message)


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Yield a function that records work done, and that raises `Cancelled` once the run is cancelled."""
    stop_if_cancelled()
    run, done = _CURRENT.get(None), 0.0
    if run is None or run.in_task:
        yield lambda amount: stop_if_cancelled()
        return

    def advance(amount: float) -> None:
        nonlocal done
        done += amount
        run.listener.progress(label, done, total)
        stop_if_cancelled()

    run.in_task = True
    try:
        advance(0)
        yield advance
    finally:
        run.in_task = False
        run.listener.task_ended()
