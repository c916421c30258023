"""Runs in threads, each with its own progress and its own cancelling."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import dimension
from dimension import feedback
from dimension.parallel import map_in_order

CELL = {"model": "cell", "servers": 10}


class Log(feedback.Listener):
    def __init__(self, on_progress=lambda done: None):
        self.heard, self.on_progress = [], on_progress

    def notice(self, message):
        self.heard.append(message)

    def progress(self, label, done, total):
        self.heard.append((label, done, total))
        self.on_progress(done)

    def task_ended(self):
        self.heard.append("ended")


def within(run, function, *arguments, **keywords):
    with run.active():
        return function(*arguments, **keywords)


def test_one_run_is_cancelled_while_another_finishes(capsys):
    both_under_way = threading.Barrier(2, timeout=60)

    def meet(done):
        if done == 2:
            both_under_way.wait()
            stopped.cancel()
            both_under_way.wait()

    stopped, finished = feedback.Run(Log(meet)), feedback.Run(Log(meet))
    with ThreadPoolExecutor(2) as threads:
        first, second = (
            threads.submit(within, run, dimension.sweep, CELL, over={"erlangs": loads}, workers=1)
            for run, loads in ((stopped, [1, 2, 3, 4, 5]), (finished, [6, 7, 8]))
        )
    assert isinstance(first.exception(), feedback.Cancelled)
    assert second.result().to_dict() == dimension.sweep(CELL, over={"erlangs": [6, 7, 8]}).to_dict()
    assert stopped.listener.heard == [*(("Sweeping", done, 5) for done in range(3)), "ended"]
    assert finished.listener.heard == [*(("Sweeping", done, 3) for done in range(4)), "ended"]
    assert capsys.readouterr() == ("", "")


def test_a_nested_task_is_not_reported_but_can_be_cancelled():
    run = feedback.Run(Log())
    with run.active(), feedback.progress("outer"), feedback.progress("inner") as advance:
        advance(1)
        run.cancel()
        with pytest.raises(feedback.Cancelled):
            advance(1)
    assert run.listener.heard == [("outer", 0, None), "ended"]


def test_each_run_hears_a_notice_once():
    for run in (feedback.Run(Log()), feedback.Run(Log())):
        with run.active():
            feedback.notice("Compiling.")
            feedback.notice("Compiling.")
        assert run.listener.heard == ["Compiling."]


def test_a_cancelled_run_writes_no_file(tmp_path):
    result, run = dimension.evaluate(CELL, erlangs=5), feedback.Run()
    run.cancel()
    with pytest.raises(feedback.Cancelled):
        within(run, result.save, tmp_path / "result.json")
    assert not list(tmp_path.iterdir())


def test_cancelling_kills_the_workers_of_that_run_only(tmp_path):
    def wait_for_release(name, item):
        (tmp_path / f"{name}-{os.getpid()}").touch()
        while not (tmp_path / f"release {name}").exists():
            time.sleep(0.01)
        return item

    runs = {"stopped": feedback.Run(), "finished": feedback.Run()}
    with ThreadPoolExecutor(2) as threads:
        stopped, finished = (
            threads.submit(within, run, map_in_order, partial(wait_for_release, name), [1, 2], workers=2)
            for name, run in runs.items()
        )
        while len(list(tmp_path.iterdir())) < 4 and not (stopped.done() or finished.done()):
            time.sleep(0.01)
        runs["stopped"].cancel()
        error = stopped.exception()
        (tmp_path / "release finished").touch()
    assert isinstance(error, feedback.Cancelled) and finished.result() == [1, 2]
    alive = {str(child.pid) for child in multiprocessing.active_children()}
    assert {file.name.split("-")[0] for file in tmp_path.glob("*-*") if file.name.split("-")[1] in alive} == {
        "finished"
    }


def test_a_worker_that_dies_is_a_limit_and_the_next_run_gets_new_workers():
    with pytest.raises(dimension.LimitError, match="worker process died"):
        map_in_order(signal.raise_signal, [signal.SIGTERM] * 2, workers=2)
    assert map_in_order(abs, [-1, -2], workers=2) == [1, 2]
