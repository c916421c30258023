"""Faults of a Dask cluster, each on a cluster of its own on loopback."""

import asyncio
import pickle
import subprocess
import sys
import threading
import time
from functools import partial

import cloudpickle
import pandas as pd
import pytest
from dask import config
from distributed import Client, LocalCluster

import dimension
from dimension import cluster, feedback
from dimension.errors import InputError, LimitError, NoAnswerError
from dimension.parallel import map_in_order


@pytest.fixture
def dask(monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_WAIT", 1.0)
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp", "processes": False}
    quick = config.set({"distributed.comm.timeouts.connect": "1s"})
    with quick, LocalCluster(n_workers=1, threads_per_worker=1, **options) as local:
        yield local


def square_once_there_is(marker, item):
    """From item 3 on it waits for the marker, having said so."""
    if item >= 3:
        marker.with_suffix(".waiting").touch()
        while not marker.exists():
            time.sleep(0.01)
    return item**2


@pytest.mark.parametrize(("part", "words"), [("worker", "no workers"), ("scheduler", "stopped answering")])
def test_the_work_goes_on_here_when_the_cluster_is_lost(dask, tmp_path, part, words):
    marker = tmp_path / "lost"

    def lose():
        while not marker.with_suffix(".waiting").exists():
            time.sleep(0.01)
        if part == "worker":
            dask.sync(dask.workers[0].close, executor_wait=False)
        else:
            dask.sync(dask.scheduler.close)
        marker.touch()

    thread = threading.Thread(target=lose)
    thread.start()
    run, address = feedback.Run(), dask.scheduler_address
    with run.active():
        found = map_in_order(partial(square_once_there_is, marker), range(8), scheduler=address)
        thread.join()
        assert map_in_order(abs, [-1, -2], scheduler=address) == [1, 2]
    assert found == [item**2 for item in range(8)]
    (notice,) = run.notices
    assert words in notice


@pytest.mark.parametrize("part", ["worker", "scheduler"])
def test_a_plan_with_daily_assurance_outlives_its_cluster(dask, monkeypatch, part):
    table = pd.DataFrame({"start": ["09:00", "09:30", "10:00"], "calls": [20, 40, 30]})
    asked = {"handle_time": "3min", "patience": "2min", "answer_within": "20s", "min_service_level": 0.8}
    asked |= {"target_over": "day", "forecast_error": 0.1, "assurance": 0.9, "workers": 1}
    connected, connections = cluster._connected, []

    def lose_before_the_second_stage(address):
        connections.append(address)
        if len(connections) == 2:
            dask.sync(dask.workers[0].close if part == "worker" else dask.scheduler.close)
        return connected(address)

    monkeypatch.setattr(cluster, "_connected", lose_before_the_second_stage)
    found = dimension.plan(table, scheduler=dask.scheduler_address, **asked)
    assert len(connections) == 2
    assert found.to_dict() == dimension.plan(table, **asked).to_dict()


def test_a_cancelled_run_stops_waiting_for_the_cluster(dask, tmp_path):
    marker, run = tmp_path / "never", feedback.Run()

    def cancel():
        while not marker.with_suffix(".waiting").exists():
            time.sleep(0.01)
        run.cancel()

    threading.Thread(target=cancel).start()
    with run.active(), pytest.raises(feedback.Cancelled):
        map_in_order(partial(square_once_there_is, marker), [3, 4], scheduler=dask.scheduler_address)
    marker.touch()
    assert map_in_order(abs, [-1], scheduler=dask.scheduler_address) == [1]


def test_an_answer_that_is_slow_to_fetch_arrives(dask, monkeypatch):
    gather, fetches = Client._gather, []

    async def slowly(*given, **more):
        fetches.append(1)
        assert len(fetches) == 1
        await asyncio.sleep(0.1)
        return await gather(*given, **more)

    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_CHECKS", 0.02)
    monkeypatch.setattr(Client, "_gather", slowly)
    assert map_in_order(abs, [-1], scheduler=dask.scheduler_address) == [1]


def test_a_cluster_with_no_workers_is_refused(dask):
    dask.sync(dask.workers[0].close)
    with pytest.raises(LimitError, match="no workers"):
        map_in_order(abs, [1], scheduler=dask.scheduler_address)


def refuse(item):
    raise NoAnswerError(f"row {item} has none.", field="servers")


def test_a_refusal_keeps_its_kind_and_another_release_is_refused(dask, monkeypatch):
    with pytest.raises(NoAnswerError, match="row 1") as refusal:
        map_in_order(refuse, [1], scheduler=dask.scheduler_address)
    assert refusal.value.field == "servers"
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    with pytest.raises(InputError, match="worker lacks dimension"):
        map_in_order(abs, [1], scheduler=dask.scheduler_address)


def test_the_task_runs_where_the_package_is_missing():
    """Dask hangs on a task that it cannot unpickle."""
    task = cloudpickle.dumps(
        (cluster._runner(cluster.__version__), pickle.dumps(partial(map_in_order, abs, [])))
    )
    worker = "import pickle, sys; sys.modules['dimension'] = None; f, x = pickle.load(sys.stdin.buffer); print(f(x))"
    done = subprocess.run([sys.executable, "-c", worker], input=task, capture_output=True)
    assert done.stdout.strip() == b"None"
