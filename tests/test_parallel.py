import os
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

import dimension
from dimension import parallel
from dimension.parallel import on_processes

CELLS = pd.DataFrame({"cell": list("abcdefgh"), "erlangs": [1.5, 3, 0, 8, 3, 12, 20, 0.2]})
CELL = {"model": "cell", "handle_time": "90s", "redial": 0.7, "redial_time": "10s", "max_blocking": 0.02}


def answers(**running):
    swept = dimension.sweep(CELL, servers=10, over={"erlangs": [2, 4, 6, 8]}, **running)
    return dimension.plan(CELLS, CELL, **running).to_dict(), swept.to_dict()


def test_processes_give_the_same_results():
    assert answers(workers=2) == answers(workers=1)


def test_dask_gives_the_same_results():
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert answers(scheduler=cluster.scheduler_address) == answers()


def test_a_refusal_in_a_worker_keeps_its_kind_and_row():
    with pytest.raises(dimension.NoAnswerError, match="row 1: max_blocking"):
        dimension.plan(CELLS[:1], CELL, max_blocking=0, workers=2)


def test_an_address_that_is_no_scheduler_is_refused():
    with pytest.raises(dimension.InputError, match="scheduler address"):
        answers(scheduler="nonsense://")


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_long_run_on_processes_is_stopped_without_a_traceback():
    values = on_processes(abs, range(-5000, 0), 2)
    assert next(values) == 5000
    values.close()
    assert list(on_processes(abs, range(-5000, 0), 2)) == [*range(5000, 0, -1)]


def test_on_windows_a_worker_waits_on_its_parents_handle(monkeypatch):
    calls = []
    fake = SimpleNamespace(
        SYNCHRONIZE="sync",
        INFINITE="forever",
        OpenProcess=lambda *given: calls.append(given) or "handle",
        WaitForSingleObject=lambda *given: calls.append(given),
    )
    monkeypatch.setitem(sys.modules, "_winapi", fake)
    monkeypatch.setattr(parallel, "sys", SimpleNamespace(platform="win32"))
    parallel._wait_for_end(os.getppid())
    assert calls == [("sync", False, os.getppid()), ("handle", "forever")]
