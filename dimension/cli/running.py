"""Set up the command line's run, which speaks on stderr and is cancelled by Ctrl-C."""

import io
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn, TextIO

from dimension import feedback
from dimension.sanitize import printable, without_passwords

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 5.0


def keep_letters(stream: TextIO, text: str) -> None:
    """Windows gives redirected output its code page. Switch that to UTF-8 if it lacks some letter of the text."""
    try:
        text.encode(stream.encoding or "utf-8")
    except UnicodeError:
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="replace")


class _Stderr(feedback.Listener):
    """This listener shows a bar on a terminal and an occasional line elsewhere. Short tasks show neither."""

    due: float | None = None
    bar: "Progress | None" = None

    def notice(self, message: str) -> None:
        keep_letters(sys.stderr, message)
        print(printable(without_passwords(message)), file=sys.stderr, flush=True)

    def progress(self, label: str, done: float, total: float | None) -> None:
        if self.bar is not None:
            self.bar.update(self.bar.task_ids[0], completed=done)
        elif self.due is None:
            self.due = time.monotonic() + _QUIET_SECONDS
        elif time.monotonic() < self.due:
            return
        elif sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress

            self.bar = Progress(console=Console(stderr=True), transient=True)
            self.bar.add_task(label, total=total, completed=int(done))
            self.bar.start()
        else:
            self.notice(f"{label}: {done:,.0f}" + (f" of {total:,.0f}" if total else ""))
            self.due = time.monotonic() + _SECONDS_BETWEEN_LINES

    def task_ended(self) -> None:
        if self.bar is not None:
            self.bar.stop()
        self.bar = self.due = None


def _follows_interrupt(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


@contextmanager
def terminal_run() -> Iterator[None]:
    """Run a command so that Ctrl-C always ends it with KeyboardInterrupt or `Cancelled`.

    Compiled code, imports and finalizers can turn an interrupt into another error or drop it, so the signal
    also cancels the run.
    """
    run = feedback.Run(_Stderr())

    def interrupt(*_: object) -> NoReturn:
        run.cancel()
        raise KeyboardInterrupt

    # A background job ignores the signal, and a host program may have its own handler.
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if listens := usual and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, interrupt)
    try:
        with run.active():
            yield
            feedback.stop_if_cancelled()
    except Exception as error:
        if run.cancelled or _follows_interrupt(error):
            raise feedback.Cancelled from error
        raise
    finally:
        if listens:
            signal.signal(signal.SIGINT, signal.default_int_handler)
