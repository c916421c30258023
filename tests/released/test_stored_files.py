"""Files that users stored with a release. Every later release must open them, so they are never remade.

command_lines.json has the command that printed each result. What depends on a solver's workings (its name, states,
error and truncation) and the wording of text are not compared.

stored/second was written by the second release, commit 6ca4900. second_command_lines.json has each result's command,
and the paths whose values are `exact`. Simulated and searched values may move, so only their keys and types are held.
"""

import json
import shutil
from fnmatch import fnmatchcase
from pathlib import Path

import pandas as pd
import pytest

import dimension

STORED = Path(__file__).parents[1] / "stored"
COMMAND_LINES = json.loads(Path(__file__).with_name("command_lines.json").read_text())
SECOND = STORED / "second"
SECOND_LINES = json.loads(Path(__file__).with_name("second_command_lines.json").read_text())
GOAL = {"min_service_level": "80%", "answer_within": "20s"}
OPTIONAL_KEYS = {"states", "estimated_error"}
UNCOMPARED = {*OPTIONAL_KEYS, "label", "condition", "limit_error"}


def stored_result(name):
    return json.loads((STORED / f"{name}-format-1.json").read_text())


def typed_keys(tree, path=""):
    """Every path with the JSON type found there. A list's entries share a path."""
    if isinstance(tree, dict):
        parts = [(f"{path}.{key}", value) for key, value in tree.items() if key not in OPTIONAL_KEYS]
    else:
        parts = [(f"{path}[]", value) for value in tree] if isinstance(tree, list) else []
    found = {(path, "present")} if not path.endswith("[]") else set()
    if tree is not None and not path.endswith("warnings[]"):
        found.add((path, "number" if type(tree) in (int, float) else type(tree).__name__))
    return found.union(*(typed_keys(value, inner) for inner, value in parts))


def assert_contains(found, stored, path, rel=1e-6):
    if isinstance(stored, dict):
        for key in stored.keys() - UNCOMPARED:
            assert_contains(found[key], stored[key], f"{path}.{key}", rel)
    elif isinstance(stored, list):
        if path.endswith("orbit_distribution"):
            found, stored = found[:10], stored[:10]
        assert len(found) == len(stored), path
        for position, entry in enumerate(stored):
            assert_contains(found[position], entry, f"{path}.{position}", rel)
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=rel, abs=1e-9), path
    else:
        assert found == stored and type(found) is type(stored), path


def assert_same_answer(found, stored):
    assert not typed_keys(stored) - typed_keys(found)
    assert (found["format"], found["command"]) == (stored["format"], stored["command"])
    if stored["inputs"].get("plan", {}).get("refine"):
        # A sampled search: another random stream may move one interval by an agent.
        assert found["decision"] == pytest.approx(found["decision"] | stored["decision"], abs=1)
        return
    intervals = stored.get("intervals", {})
    for name, value in stored["measures"].items():
        if value is not None and (interval := intervals.get(name)):
            assert found["measures"][name] == pytest.approx(value, abs=interval[1] - interval[0]), name
        elif not intervals or stored["command"] == "fit":
            assert_contains(found["measures"][name], value, f"measures.{name}")
    assert_contains(found["decision"], stored["decision"], "decision", rel=0.1 if intervals else 1e-6)
    if not intervals:
        assert_contains(found["baselines"], stored["baselines"], "baselines")
        if "days" not in stored.get("evidence", {}):
            assert_contains(found.get("rows"), stored.get("rows"), "rows")


@pytest.fixture
def folder(run, tmp_path):
    """A copy of the stored files, as the working directory."""
    return shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize("name", COMMAND_LINES)
def test_a_command_line_prints_the_keys_and_the_answer_that_it_did(name, run, folder):
    done = run(f"{COMMAND_LINES[name]} --json")
    assert done.code == 0, done.err
    assert_same_answer(json.loads(done.out), stored_result(name))


@pytest.mark.parametrize("name", [name for name in ("size", "optimize", *COMMAND_LINES) if name[:3] != "fit"])
def test_a_stored_result_runs_again_to_the_same_answer(name, folder):
    stored, words = stored_result(name), COMMAND_LINES.get(name, "").split()
    # A result does not hold the table of a plan, or what was asked for beside the answer.
    if stored["command"] == "plan":
        again = dimension.plan(words[1], f"{name}-format-1.json")
    else:
        asked = {key: True for key in ("verify", "distribution") if f"--{key}" in words}
        again = getattr(dimension, stored["command"])(
            f"{name}-format-1.json", **({} if stored["command"] == "sweep" else asked)
        )
    assert_same_answer(again.to_dict(), stored)


@pytest.mark.parametrize("scenario", ["fitted.toml", "fit-format-1.json", "fit-backtest-format-1.json"])
def test_a_fitted_scenario_and_table_give_the_staffing_that_they_did(scenario):
    assert dimension.size(STORED / scenario, **GOAL).decision.servers == 9
    plan = dimension.plan(STORED / "fitted-demand.csv", STORED / scenario, **GOAL)
    assert list(plan.rows["servers"]) == [9, 9, 6, 10, 5, 8, 6, 7, 7, 8, 10, 9, 7, 10, 9, 10, 0]


@pytest.mark.parametrize("table", ["plan.csv", "plan.xlsx"])
def test_a_saved_plan_is_planned_again(table):
    again = dimension.plan(STORED / table, STORED / "plan-format-1.json")
    assert list(again.rows["servers"]) == list(pd.read_csv(STORED / "plan.csv")["servers"])


@pytest.mark.parametrize(
    ("name", "study"), [("optimize", "format-1.study"), ("optimize-continuous", "continuous-format-1.study")]
)
def test_a_stored_study_resumes_with_nothing_solved_again(name, study, folder):
    again = dimension.optimize(f"{name}-format-1.json", study=study)
    assert again.method.solves == 0
    assert_contains(again.decision, stored_result(name)["decision"], "decision")


def second_result(name):
    return json.loads((SECOND / f"{name}.json").read_text())


def leaves(tree, path=""):
    """Return every plain value by its path, such as "rows.0.servers"."""
    if not isinstance(tree, dict | list):
        return {path[1:]: tree}
    entries = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {
        inner: leaf
        for key, value in entries
        if key not in UNCOMPARED
        for inner, leaf in leaves(value, f"{path}.{key}").items()
    }


def assert_same_keys_and_exact_values(found, name):
    stored = second_result(name)
    assert not typed_keys(stored) - typed_keys(found)
    assert (found["format"], found["command"]) == (stored["format"], stored["command"])
    values, stored_values = leaves(found), leaves(stored)
    for pattern in SECOND_LINES[name]["exact"].split():
        paths = [
            path for path in stored_values if fnmatchcase(path, pattern) or path.startswith(f"{pattern}.")
        ]
        assert paths, pattern
        for path in paths:
            assert_contains(values[path], stored_values[path], path)


@pytest.fixture
def second_folder(run, tmp_path):
    return shutil.copytree(SECOND, tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize("name", SECOND_LINES)
def test_a_command_line_of_the_second_release_prints_what_it_did(name, run, second_folder):
    done = run(f"{SECOND_LINES[name]['line']} --json")
    assert done.code == 0, done.err
    assert_same_keys_and_exact_values(json.loads(done.out), name)


# A fit's result is a scenario, and the others are slow and have no input that the rest lack.
NOT_RUN_AGAIN = "fit-skills plan-groups plan-groups-verify plan-skills plan-refine plan-assurance size-skills"


@pytest.mark.parametrize("name", sorted(SECOND_LINES.keys() - NOT_RUN_AGAIN.split()))
def test_a_result_of_the_second_release_runs_again(name, second_folder):
    command, table, *_ = SECOND_LINES[name]["line"].split()
    tables = [table] if command in ("plan", "forecast") else []
    assert_same_keys_and_exact_values(getattr(dimension, command)(*tables, f"{name}.json").to_dict(), name)


@pytest.mark.parametrize("table", ["forecast.csv", "forecast.xlsx"])
def test_a_saved_forecast_is_planned_with_its_errors(table):
    plan = dimension.plan(SECOND / table, SECOND / "callers.toml", assurance="90%")
    assert list(plan.rows["servers"]) == [6, 7]
    assert plan.evidence.assurance.forecast_error == pytest.approx(0.16, abs=0.01)


@pytest.mark.parametrize(("table", "name"), [("plan.csv", "plan-assurance"), ("roster.xlsx", "plan-breaks")])
def test_a_plan_saved_by_the_second_release_is_planned_again(table, name, second_folder):
    again = dimension.plan(table, f"{name}.json")
    assert list(again.rows["servers"]) == [row["servers"] for row in second_result(name)["rows"]]


@pytest.mark.parametrize("scenario", ["fitted-skills.toml", "fit-skills.json"])
def test_fitted_skills_are_planned(scenario):
    goal = {"min_service_level": "50%", "answer_within": "60s", "customers": 2000}
    plan = dimension.plan(SECOND / "fitted-demand.csv", SECOND / scenario, **goal)
    assert list(plan.decision.groups) == ["group1", "group2"]
    assert [group.max_servers for group in plan.inputs.groups] == [3, 2]
    assert plan.inputs.patience == pytest.approx(116.3, rel=1e-3)


@pytest.mark.parametrize(
    ("file", "name"),
    [("headcount.xlsx", "plan-open"), ("roster.xlsx", "plan-breaks"), ("forecast.xlsx", "forecast")],
)
def test_a_workbook_keeps_its_sheets_and_their_columns(file, name, run, second_folder):
    assert run(f"{SECOND_LINES[name]['line']} --out new.xlsx").code == 0
    found, stored = (pd.read_excel(path, sheet_name=None, engine="openpyxl") for path in ("new.xlsx", file))
    assert next(iter(found)) == next(iter(stored))
    for sheet, table in stored.items():
        assert set(table) <= set(found[sheet]), sheet


def test_a_study_of_the_second_release_resumes_with_nothing_solved_again(second_folder):
    again = dimension.optimize("optimize-multirate.json", study="carrier.study")
    assert again.method.solves == 0
    assert_contains(again.decision, second_result("optimize-multirate")["decision"], "decision")


@pytest.mark.parametrize("kind", ["csv", "json", "xlsx"])
def test_a_stored_roster_opens_with_its_breaks_and_absences(kind):
    folder = STORED / "roster-format-1"
    tables = {name: folder / f"{name}.csv" for name in ("people", "shifts")}
    found = dimension.roster(folder / "need.csv", start_from=folder / f"roster.{kind}", as_is=True, **tables)
    assert found.to_dict()["rows"] == json.loads((folder / "roster.json").read_text())["rows"]
    assert found.evidence.people[0].sick == ["2027-03-02"]
