"""`dimension serve` as a process: its guards, its workers and its end."""

import json
import os
import signal
import socket
import sys
from pathlib import Path

import pytest
from served import Served

from dimension.examples import content
from dimension.web.app import MOST_UPLOAD

CELL = {"cell": {"unknown": "servers", "erlangs": "100", "max_blocking": "1"}}
ENDLESS = {
    "scenario": {"scenario": "servers = 43\n" + content("call-center")},
    "any-simulate": {"customers": "2000000000"},
}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("page") / "workspace") as started:
        yield started
    assert started.process.returncode == 0


def test_the_token_is_exchanged_for_a_cookie(served):
    status, headers, _ = served.entry
    assert served.address.startswith("http://127.0.0.1:") and (status, headers["Location"]) == (303, "/")
    assert "HttpOnly" in headers["Set-Cookie"] and "SameSite" in headers["Set-Cookie"]


@pytest.mark.parametrize("path", ["/", "/cell", "/plan", "/scenario", "/runs", "/static/plan.js"])
def test_each_screen_is_served_under_a_strict_policy(served, path):
    status, headers, body = served.ask("GET", path)
    policy = headers["Content-Security-Policy"]
    assert status == 200 and b"http" not in body
    assert "default-src 'none'" in policy and "unsafe" not in policy


@pytest.mark.parametrize(("method", "path"), [("GET", "/"), ("GET", "/?token=x%C3%A9"), ("POST", "/files")])
@pytest.mark.parametrize(
    "headers",
    [{"Cookie": ""}, {"Host": "example.test"}, {"Origin": "http://127.0.0.1:1"}, {"Origin": "null"}],
)
def test_a_stranger_is_refused(served, method, path, headers):
    status, answered, _ = served.ask(method, path, **headers)
    assert status == 403 and "Set-Cookie" not in answered


def test_an_upload_past_the_stated_size_is_refused(served):
    assert b"200 MB" in served.ask("GET", "/plan")[2]
    status, _, body = served.ask("POST", "/files?name=a.csv", Content_Length=str(MOST_UPLOAD + 1))
    assert status == 413 and b"200 MB" in body
    assert served.ask("POST", "/jobs", iter([b" " * 2**20] * 4 + [b" "]))[0] == 413


@pytest.mark.parametrize(
    "body",
    [
        "",
        "[]",
        json.dumps({"task": "compile_kernels", "form": "cell", "values": {}}),
        json.dumps({"task": "run", "form": "habits", "values": {}}),
        json.dumps({"task": "run", "form": "cell", "values": {"cell": {"erlangs": [1]}}}),
    ],
)
def test_a_malformed_job_is_refused(served, body):
    assert served.ask("POST", "/jobs", body)[0] == 400


@pytest.mark.parametrize(
    "path", ["/runs/%2e%2e", "/runs/x/files/run.json", "/static/..%2fapp.py", "/plan?from=.."]
)
def test_what_is_not_there_is_not_found(served, path):
    assert served.ask("GET", path)[0] == 404


def test_a_worker_reads_no_file_outside_its_run(served):
    (outside := served.workspace.parent / "shifts.csv").write_text(content("shifts"))
    scenario = {"scenario": f'{content("call-center")}\n[plan]\nshifts = "{outside}"'}
    values = {"scenario": scenario, "any-plan": {"table": served.add("day.csv", content("day"))}}
    assert "lies outside" in served.work("run", "any-plan", values)["error"]["message"]


def test_long_work_shows_progress_leaves_the_calculator_free_and_is_cancelled_without_a_trace(served):
    job = f"/jobs/{served.start('run', 'any-simulate', ENDLESS)['job']}"
    while not ((state := served.json("GET", job))["progress"] or {}).get("total"):
        assert state["outcome"] is None
    assert served.work("calculate", "cell", CELL)["found"] == "117"
    assert b"Still running" in served.ask("GET", "/runs")[2]
    assert served.json("DELETE", job)["outcome"] == {"cancelled": True}
    run = served.work("run", "cell", CELL)["run"]
    assert [folder.name for folder in (served.workspace / "runs").iterdir()] == [run]
    with Served(served.workspace) as restarted:
        assert b"You need 117 channels" in restarted.ask("GET", f"/runs/{run}")[2]
        assert (
            restarted.ask("GET", "/", Cookie=served.cookie.replace(str(served.port), str(restarted.port)))[0]
            == 403
        )


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the workers in /proc")
def test_workers_that_were_killed_are_replaced(served):
    server = served.process.pid
    for worker in Path(f"/proc/{server}/task/{server}/children").read_text().split():
        os.kill(int(worker), signal.SIGKILL)
    # A job that meets a worker as it dies fails, and there are at most four workers.
    assert any(served.work("calculate", "cell", CELL).get("found") == "117" for _ in range(5))


def test_a_port_in_use_or_a_file_as_the_workspace_is_refused(run, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = run(f"serve --no-browser --workspace here --port {taken.getsockname()[1]}")
    assert refused.code == 2 and "--port 0" in refused.err
    (tmp_path / "file").touch()
    assert "--workspace" in run("serve --no-browser --port 0 --workspace file").err
