"""Run tasks one at a time for the server, which sends and receives lines of JSON. An empty order cancels."""

import gc
import json
import os
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

from dimension import feedback, parallel
from dimension.errors import DimensionError
from dimension.web import tasks
from dimension.web.faults import fault
from dimension.web.forms import forms
from dimension.web.workspace import Workspace

_SECONDS_BETWEEN_REPORTS = 0.1
Send = Callable[[dict[str, Any]], None]


class _Reporter(feedback.Listener):
    def __init__(self, send: Send) -> None:
        self.send, self.due = send, 0.0

    def progress(self, label: str, done: float, total: float | None) -> None:
        if time.monotonic() >= self.due or not done:
            self.due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            self.send({"progress": {"label": label, "done": float(done), "total": total and float(total)}})

    def task_ended(self) -> None:
        self.send({"progress": None})


def perform(sent: dict[str, Any], workspace: Workspace) -> tasks.Outcome:
    order = tasks.Order(forms()[sent["form"]], sent["values"], workspace, sent["fed"], sent["narrow"])
    try:
        os.chdir(sent["folder"])
        return tasks.TASKS[sent["task"]](order)
    except DimensionError as error:
        return {"error": fault(error, order.form, order.values)}
    except feedback.Cancelled:
        return {"cancelled": True}
    except MemoryError:
        return {"error": {"message": "This machine ran out of memory: ask for a smaller system or table."}}
    except Exception as error:
        traceback.print_exc()
        said = f"A fault in dimension ({type(error).__name__}): report what its terminal shows."
        return {"error": {"message": said}}
    finally:
        parallel.close_idle_pools()
        os.chdir(workspace.root)


def _listen(
    lines: TextIO, orders: "queue.SimpleQueue[tuple[dict[str, Any], feedback.Run]]", send: Send
) -> None:
    run = feedback.Run()
    for line in lines:
        if sent := json.loads(line):
            run = feedback.Run(_Reporter(send))
            orders.put((sent, run))
        else:
            run.cancel()
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes get descriptors of their own, so that no library or child process reads or prints into them.
    lines, answers = os.fdopen(os.dup(0), encoding="ascii"), os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def send(message: dict[str, Any]) -> None:
        print(json.dumps(message), file=answers, flush=True)

    workspace, orders = Workspace(Path(sys.argv[1])), queue.SimpleQueue[tuple[dict[str, Any], feedback.Run]]()
    threading.Thread(target=_listen, args=(lines, orders, send), daemon=True).start()
    tasks.warm_up(workspace)
    # A collection of all that the imports made would take longer than an answer.
    gc.freeze()
    send({"ready": True})
    while True:
        sent, run = orders.get()
        with run.active():
            send(perform(sent, workspace))


if __name__ == "__main__":
    main()
