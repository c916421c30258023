import json
import os
import pwd
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import traceback
from pathlib import Path

import optuna
import pytest
from policy_models import PAPER, TerrainSolver, search

from dimension import feedback
from dimension.errors import InputError

MIXED = {
    "minimize": "(x - 0.3)**2 + abs(n - 4) + y",
    "over": {"x": [0, 1], "n": [0, 9], "y": [1, 2, 3]},
    "trials": 20,
}
GRID = {"minimize": "abs(n - 4) + abs(m - 2)", "over": {"n": [0, 5], "m": [0, 4]}}
RUGGED = {"overload_is": "n == 1", "risk_is": "x + n", "max_risk": 8}
PASSWORD = "correct-horse"
LONG = PAPER | {
    "optimize": {
        "maximize": "1000*mean_in_facility + 370*mean_orbit - 100*orbit_capacity",
        "over": {"give_up": [0, 1], "orbit_capacity": [1, 6]},
        "trials": 60,
    }
}


def command(tmp_path, *flags, scenario=LONG):
    path = tmp_path / "scenario.json"
    if not path.exists():
        path.write_text(json.dumps(scenario))
    line = [sys.executable, "-c", "from dimension.cli import run; run()", "optimize", path, "--json", *flags]
    return subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("section", [MIXED, GRID, {"minimize": "(x - 0.3)**2 + 1", "over": {"x": [0, 1]}}])
def test_an_interrupted_study_resumes_without_solving_anything_twice(tmp_path, monkeypatch, section):
    run = {"study": tmp_path / "study.log"}
    unbroken = search(RUGGED, **section)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(TerrainSolver, "stop_after", 12)
        search(RUGGED, run, **section)
    before = set(TerrainSolver.solved)
    resumed = search(RUGGED, run, **section)
    assert len(before) == 12
    assert not before & set(TerrainSolver.solved)
    assert dict(resumed.decision) == pytest.approx(unbroken.decision, abs=1e-4)
    again = search(RUGGED, run, **section)
    assert (again.method["solves"], again.decision, again.measures) == (0, resumed.decision, resumed.measures)
    assert run["study"] in again.sources


def test_a_cancelled_study_says_how_to_resume(tmp_path):
    class CancelsAtTen(feedback.Listener):
        def progress(self, label, done, total):
            if done == 10:
                run.cancel()

    run, kept = feedback.Run(CancelsAtTen()), {"study": tmp_path / "study.log"}
    with run.active(), pytest.raises(feedback.Cancelled):
        search(RUGGED, kept, **MIXED)
    before = set(TerrainSolver.solved)
    assert "run the same command to resume" in run.notices.pop()
    resumed = search(RUGGED, kept, **MIXED)
    assert before and not before & set(TerrainSolver.solved)
    assert dict(resumed.decision) == pytest.approx(search(RUGGED, **MIXED).decision, abs=1e-4)


def test_a_killed_run_loses_no_finished_trial(tmp_path):
    study = tmp_path / "study.log"
    with command(tmp_path, "--study", study) as process:
        while process.poll() is None and (not study.exists() or study.read_bytes().count(b'"outcome"') < 15):
            time.sleep(0.01)
        process.kill()
    assert process.returncode < 0
    with study.open("ab") as file:
        file.write(b'{"op_code":4,"worker')
    answer = search(PAPER, {"study": study}, **LONG["optimize"])
    assert answer.method["choices"] - answer.method["solves"] >= 14
    assert dict(answer.decision) == pytest.approx(search(PAPER, **LONG["optimize"]).decision, rel=1e-4)


def test_a_changed_scenario_is_refused_but_more_trials_are_welcome(tmp_path):
    run = {"study": tmp_path / "study.log"}
    search(RUGGED, run, **MIXED)
    kept = run["study"].read_bytes()
    for fields, changes, named in [
        (RUGGED | {"max_risk": 9}, {}, "targets"),
        (RUGGED | {"m": 1}, {}, "m"),
        (RUGGED, {"over": MIXED["over"] | {"x": [0, 2]}}, "over"),
        (RUGGED, {"maximize": "n"}, "maximize"),
    ]:
        with pytest.raises(InputError, match=rf"different scenario \({named} changed"):
            search(fields, run, **MIXED | changes)
    assert run["study"].read_bytes().count(b'"outcome"') == kept.count(b'"outcome"')
    assert search(RUGGED, run, **MIXED | {"trials": 30}).method["solves"] >= 5


@pytest.mark.parametrize(
    "content", ["model = 'cell'", '{"model": "cell"}\n', '{"op_code":0}\nnonsense\n{}\n']
)
def test_another_file_is_left_alone(tmp_path, content):
    path = tmp_path / "precious.toml"
    path.write_text(content)
    with pytest.raises(InputError, match=r"not a study|damaged"):
        search({}, {"study": path}, **GRID)
    assert path.read_text() == content


def test_a_study_needs_a_place(tmp_path):
    for path in (tmp_path, tmp_path / "no" / "study.log"):
        with pytest.raises(InputError, match="study"):
            search({}, {"study": path}, **GRID)


def test_workers_agree_with_one_process(tmp_path):
    assert search(RUGGED, {"workers": 2}, **GRID).evidence == search(RUGGED, **GRID).evidence
    answer = search(RUGGED, {"workers": 2, "study": tmp_path / "study.log"}, **MIXED)
    assert len(TerrainSolver.solved) < answer.method["solves"]
    assert dict(answer.decision) == pytest.approx({"x": 0.3, "n": 4, "y": 1, "objective": 1}, abs=1e-4)


@pytest.fixture
def closed_port():
    """A port of ours on which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@pytest.mark.parametrize(
    ("option", "url"),
    [
        ("storage", "postgresql://ann:{password}@127.0.0.1:{port}/studies"),
        ("storage", "postgresql://ann@127.0.0.1:{port}/studies?password={password}"),
        ("storage", "postgresql://ann:x@{password}@127.0.0.1:{port}/studies"),
        ("storage", "postgresql://ann:{password}"),
        ("storage", "mysql://ann:{password}@127.0.0.1:{port}/studies"),
        ("storage", "host=127.0.0.1 password={password}"),
        ("study", "postgresql://ann:{password}@127.0.0.1:{port}/studies"),
    ],
)
def test_no_refusal_shows_a_password(option, url, closed_port, capfd, caplog):
    run = {option: url.format(password=PASSWORD, port=closed_port)}
    with pytest.raises(InputError) as refusal:
        search({}, run, **GRID)
    assert PASSWORD not in "".join(
        [*traceback.format_exception(refusal.value), *capfd.readouterr(), caplog.text]
    )


@pytest.fixture
def postgres():
    """The URL of a new server on loopback, which asks for a password."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
    assert programs, "PostgreSQL's server is not installed: apt install postgresql"
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    folder, owner = Path(tempfile.mkdtemp()), {}
    (folder / "password").write_text(PASSWORD)
    if os.geteuid() == 0:  # the server refuses to run as root
        nobody = pwd.getpwnam("nobody")
        owner = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        for path in (folder, folder / "password"):
            os.chown(path, nobody.pw_uid, nobody.pw_gid)

    def call(program, *arguments):
        subprocess.run([programs / program, "-D", "data", *arguments], cwd=folder, check=True, **owner)

    try:
        call("initdb", "-U", "ann", "-A", "scram-sha-256", "--pwfile", "password", "--no-sync", "-E", "UTF8")
        call("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F", "start")
        try:
            yield f"postgresql://ann:{PASSWORD}@127.0.0.1:{port}/postgres"
        finally:
            call("pg_ctl", "-w", "-m", "immediate", "stop")
    finally:
        shutil.rmtree(folder)


@pytest.mark.postgres
def test_two_processes_share_a_study_in_postgresql(tmp_path, postgres):
    section = LONG["optimize"] | {"trials": 80}
    reports = [tmp_path / "one.html", tmp_path / "two.html"]
    flags = [("--storage", postgres, "--report", report) for report in reports]
    processes = [command(tmp_path, *own, scenario=LONG | {"optimize": section}) for own in flags]
    outputs = [process.communicate(timeout=300) for process in processes]
    assert [process.returncode for process in processes] == [0, 0], outputs
    assert PASSWORD not in str(outputs) + "".join(report.read_text() for report in reports)

    alone = search(PAPER, **LONG["optimize"])
    for answer in (json.loads(output) for output, _ in outputs):
        assert answer["decision"] == pytest.approx(alone.decision, rel=1e-4)
        assert 10 < answer["method"]["solves"] < answer["method"]["choices"] - 10
    study = optuna.load_study(study_name="dimension", storage=postgres.replace("://", "+psycopg://"))
    sampled = [trial for trial in study.trials if trial.user_attrs["outcome"]["sampled"]]
    assert 80 <= len(sampled) <= 81
    assert len({trial.params["give_up"] for trial in sampled}) == len(sampled)

    with pytest.raises(InputError, match=r"different scenario.*new name"):
        search({}, {"storage": postgres}, **GRID)
    for solves in (30, 0):
        assert search(RUGGED, {"storage": postgres, "study": "grid"}, **GRID).method["solves"] == solves
    with pytest.raises(InputError, match="refused the user or the password") as refusal:
        search({}, {"storage": postgres.replace(PASSWORD, "wrong-horse")}, **GRID)
    assert "horse" not in str(refusal.value)
