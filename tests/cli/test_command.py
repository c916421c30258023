import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import dimension
from dimension.cli import SUMMARIES, main
from dimension.cli.help_examples import EXAMPLES as HELP_EXAMPLES
from dimension.examples import EXAMPLES

SIZE = "size --arrival-rate 300/30min --handle-time 4min --min-service-level 80% --answer-within 20s"


def quick(line):
    return f"{line} --effort 0.01" if line.startswith("roster ") else line


@pytest.mark.parametrize("command", [name for name in SUMMARIES if name != "serve"])
def test_the_example_in_each_help_works(run, command):
    shown = run(f"{command} --help").out
    for line in HELP_EXAMPLES[command].replace("\\\n", "").splitlines():
        assert line.split("  ")[0].strip() in shown
        result = run(quick(line.removeprefix("dimension ")))
        assert result.code == 0, result.err
    assert result.out


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "call-log"])
def test_each_example_runs_as_it_says(run, name):
    first, _, hint = run(f"example {name}").err.partition("Try: dimension ")
    for line in re.findall(r"`dimension (.*?)`", first):
        run(line)
    assert json.loads(run(f"{quick(hint)} --json").out)["decision"]


def test_an_example_does_not_replace_a_users_file(run):
    Path("cell.toml").write_text("mine")
    assert run("example cell").code == 2 and Path("cell.toml").read_text() == "mine"


def test_json_stands_alone_on_stdout_and_equals_the_functions(run):
    result = run(f"{SIZE} --redial 50% --json")
    expected = dimension.size(
        arrival_rate="300/30min",
        handle_time="4min",
        min_service_level="80%",
        answer_within="20s",
        redial="50%",
    )
    assert json.loads(result.out) == expected.to_dict()
    assert list(expected.to_dict())[:8] == [
        "format",
        "command",
        "inputs",
        "decision",
        "measures",
        "baselines",
        "method",
        "warnings",
    ]
    assert "redial has no effect" in result.err


def test_lists_can_be_given_as_flags(run):
    line = "evaluate --model mmpp --rates [3,1] --set generator=[[-1,1],[1,-1]] --servers 4 --service-rate 1"
    assert json.loads(run(f"{line} --retrial-rate 1 --json").out)["measures"]["mean_busy"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("sise", 2, "did you mean 'size'"),
        (f"{SIZE} --patiense 2min", 2, "--patience"),
        ("size nowhere.toml", 2, "does not exist"),
        ("plan nowhere.csv", 2, "does not exist"),
        (f"{SIZE} --out result.pdf", 2, ".csv"),
        (f"{SIZE} --report nowhere/report.html", 2, "folder"),
        (f"{SIZE} --set scenario=1", 2, "--set"),
        ("size --erlangs 3 --handle-time 1", 2, "no target"),
        ("evaluate --erlangs 3 --handle-time 1", 2, "servers"),
        ("evaluate --erlangs 3 --handle-time 1 --servers 3", 3, "overloaded"),
        (f"{SIZE} --min-service-level 100%", 3, "cannot be met"),
        ("size --erlangs 1e9 --handle-time 1 --max-asa 1", 4, "limit"),
    ],
)
def test_a_refusal_is_one_line_with_its_exit_code(run, line, code, words):
    result = run(line)
    assert (result.code, result.out, result.err.count("\n")) == (code, "", 1)
    assert words in result.err


def test_an_input_is_never_overwritten(run):
    run("example day")
    before = Path("day.csv").read_bytes()
    os.symlink("day.csv", "link.csv")
    os.link("day.csv", "twin.csv")
    for name in ("day.csv", "./day.csv", "link.csv", "twin.csv"):
        assert run(f"plan day.csv --max-occupancy 80% --out {name}").code == 2
    assert Path("day.csv").read_bytes() == before


def test_a_failed_write_leaves_everything_as_it_was(run, monkeypatch):
    Path("old.json").write_text("old")
    writes = []

    def disk_fills_up(descriptor):
        writes.append(descriptor)
        if len(writes) == 2:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_fills_up)
    result = run(f"{SIZE} --out old.json --report new.html")
    assert result.code == 2 and "No space left" in result.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"old.json": "old"}


def test_help_imports_nothing_heavy():
    code = "import sys; from dimension.cli import main; main(['plan', '--help']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "numba", "pandas", "matplotlib"} & set(loaded)


def test_version_and_completion(run):
    assert run("--version").out == f"dimension {dimension.__version__}\n"
    asking = {
        "_DIMENSION_COMPLETE": "bash_complete",
        "COMP_WORDS": "dimension size --patie",
        "COMP_CWORD": "2",
    }
    done = subprocess.run(
        [sys.executable, "-m", "dimension"], env=os.environ | asking, capture_output=True, text=True
    )
    assert "plain,--patience" in done.stdout.splitlines()


@pytest.mark.parametrize(("name", "encoding"), [("Продажи", "utf-8"), ("Köln", "cp1252")])
def test_redirected_output_keeps_names_in_any_script(tmp_path, monkeypatch, name, encoding):
    (table := tmp_path / "t.csv").write_text(
        f"time,queue,calls\n9:00,{name},5\n9:30,{name},5\n9:00,B,5\n", "utf-8"
    )
    for stream in ("stdout", "stderr"):
        monkeypatch.setattr(sys, stream, io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    assert main(["plan", str(table), "--aht", "4min", "--max-asa", "20s"]) == 0
    assert main(["plan", str(table), "--aht", "4min", "--queue", "C"]) == 2
    assert all(name.encode(encoding) in stream.buffer.getvalue() for stream in (sys.stdout, sys.stderr))
