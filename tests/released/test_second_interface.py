"""The names, flags, keywords and exit codes of the second release. Additions pass; a removal fails."""

import inspect
import json
import tomllib
import typing
from pathlib import Path

import pandas as pd
import pytest

import dimension

RELEASED = tomllib.loads(Path(__file__).with_name("second_interface.toml").read_text())
STORED = Path(__file__).parents[1] / "stored/second"
CALLERS = STORED / "callers.toml"
PLAN = "plan day.csv --scenario callers.toml"


def words(text):
    return [
        each
        for word in text.split()
        for each in (RELEASED["lists"][word[1:]].split() if word.startswith("+") else [word])
    ]


def declared_keywords(function):
    """Return the names that an editor offers: the parameters, and the keys of an unpacked TypedDict."""
    names = set()
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            names.update(*(typed.__annotations__ for typed in typing.get_args(parameter.annotation)))
        else:
            names.add(parameter.name)
    return names


def test_every_public_name_is_there():
    assert set(words(RELEASED["names"])) <= set(dimension.__all__)
    assert all(getattr(dimension, name) is not None for name in words(RELEASED["names"]))


@pytest.mark.parametrize("name", RELEASED["keywords"])
def test_a_function_or_a_model_keeps_its_parameters(name):
    function, positional = getattr(dimension, name), words(RELEASED["positional"].get(name, ""))
    assert list(inspect.signature(function).parameters)[: len(positional)] == positional
    assert not set(words(RELEASED["keywords"][name])) - declared_keywords(function)


def test_the_means_of_adding_a_model_keep_their_parameters():
    assert {"chosen", "details", "orbit"} <= declared_keywords(dimension.Solution)
    assert {"name", "default"} <= declared_keywords(dimension.register)
    assert "read" in declared_keywords(dimension.field)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_flag_takes_as_many_values_as_it_did(command, run):
    # The value looks like a flag, so it is refused if any flag takes one value more or fewer.
    valued = [word for name in words(RELEASED["flags"][command]) for word in (f"--{name}", "--no-such-flag")]
    for line in (valued, *([f"--{name}"] for name in words(RELEASED["switches"][command]))):
        done = run([command, *line, "--help"])
        assert (done.code, done.err) == (0, "") and done.out.startswith("Usage:")


def test_every_example_is_written_under_its_name(run):
    for file in map(Path, words(RELEASED["examples"])):
        assert run(["example", file.stem]).code == 0 and file.stat().st_size


def test_flags_that_repeat_keep_every_value(run, monkeypatch, tmp_path):
    monkeypatch.chdir(STORED)
    outputs = [tmp_path / "week.json", tmp_path / "week.csv"]
    week = ["size", "callers.toml", "--calls", "200/week", "--open", "Mon 9-10", "--open", "Tue 9-11"]
    assert run([*week, *(f"--out={path}" for path in outputs)]).code == 0
    assert json.loads(outputs[0].read_text())["evidence"]["headcount"]["open_hours"] == 3
    assert len(pd.read_csv(outputs[1])) == 6
    done = run("forecast history.csv --days 5 --closed 2026-02-23 --closed 2026-02-25 --json")
    assert json.loads(done.out)["decision"]["closed"] == ["2026-02-23", "2026-02-25"]


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (f"{PLAN} --allow-gaps", 2),
        (f"{PLAN} --target-over fortnight", 2),
        (f"{PLAN} --calls 100", 2),
        (f"{PLAN} --replay no-such-file.csv", 2),
        (f"{PLAN} --forecast-error 10% --assurance 20%", 2),
        (f"{PLAN} --shifts few-shifts.csv", 3),
        ("plan queues.csv --scenario callers.toml --groups groups.csv --growth 30%", 2),
        ("forecast day.csv", 2),
        ("forecast history.csv --days 800", 2),
        ("size callers.toml --calls 60/30min --agents 11 --for shrinkage", 2),
        ("size callers.toml --calls 60/30min --agents 2 --for redial", 3),
    ],
)
def test_a_refusal_is_one_line_on_stderr_with_its_exit_code(line, code, run, monkeypatch):
    monkeypatch.chdir(STORED)
    done = run(line)
    assert (done.code, done.out) == (code, "")
    assert done.err.startswith("Error: ") and done.err.count("\n") == 1


def test_an_error_names_the_keyword_at_fault():
    with pytest.raises(dimension.InputError) as caught:
        dimension.plan(STORED / "day.csv", CALLERS, allow_gaps=True)
    assert caught.value.field == "allow_gaps"


def test_every_table_may_be_a_dataframe():
    day, shifts, actuals, queues, groups, history = (
        pd.read_csv(STORED / f"{name}.csv")
        for name in ("day", "shifts", "actuals", "queues", "groups", "history")
    )
    pool = dimension.plan(day, CALLERS, shifts=shifts, replay=actuals)
    assert pool.evidence.shifts.roster[0].people > 0 and pool.evidence.replay.days == 1
    shared = dimension.plan(queues, CALLERS, groups=groups, customers=2000)
    assert list(shared.decision.groups) == ["sales", "both"] and shared.decision.groups.both.peak_servers > 0
    assert isinstance(pool, dimension.PlanResult) and isinstance(shared, dimension.PlanResult)
    coming = dimension.forecast(history, days=4, closed=["2026-02-24"])
    assert isinstance(coming, dimension.ForecastResult)
    assert dimension.plan(coming.rows, CALLERS, assurance=0.9).evidence.assurance.forecast_error > 0


def test_a_plan_of_months_has_its_intervals_too():
    months = dimension.plan(STORED / "months.csv", CALLERS, open=["Mon 9-10", "Tue 9-10"], profile="flat")
    assert len(months.rows) == 2 and len(months.interval_rows) == 32
    assert {"start", "calls", "servers", "scheduled", "service_level"} <= set(months.interval_rows)
