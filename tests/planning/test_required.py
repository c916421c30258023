"""A table may give the people itself: in a column, or as a saved plan."""

import json
import math
from pathlib import Path

import pandas as pd
import pytest

import dimension
from dimension.commands.need import planned
from dimension.planning.workforce.cover import needs

STORED = Path(__file__).parents[1] / "stored"
HOURS = [f"{hour:02}:00" for hour in range(8, 14)]
NEED = pd.DataFrame({"start": HOURS, "required": [2, 3, 5, 5, 3, 2]})
SHIFTS = pd.DataFrame({"start": ["08:00", "10:00"], "end": ["12:00", "14:00"], "cost": 4})
CALLS = pd.DataFrame({"start": HOURS[:3], "calls": [40, 90, 60]})
LIVE = {"handle_time": "4min", "patience": "3min", "min_service_level": 0.8, "answer_within": "20s"}


def need_of(table, **fields):
    found = planned(table, None, fields)
    return needs(found.plan)[1].tolist(), found


@pytest.mark.parametrize("name", ["required", "Required Agents", "agents needed", "Staff required"])
def test_shifts_cover_a_column_of_people(name):
    found = dimension.plan(NEED.rename(columns={"required": name}), shifts=SHIFTS, wage=10)
    # Each shift alone covers an hour that needs three.
    assert (found.evidence.shifts.cost, found.decision.wages) == (24, 240)
    assert not found.plan.has_calls and not found.warnings and "offered_erlangs" not in found.rows


def test_a_saved_plan_keeps_its_agents_in_every_form_and_under_another_shrinkage(tmp_path):
    made = dimension.plan(CALLS, shrinkage="20%", **LIVE)
    made.save(tmp_path / "plan.csv")
    made.report(tmp_path / "report.xlsx")
    for table in (made, tmp_path / "plan.csv", tmp_path / "report.xlsx"):
        assert dimension.plan(table, shifts=SHIFTS).rows["scheduled"].equals(made.rows["scheduled"])
        doubled = dimension.plan(table, shifts=SHIFTS, shrinkage="50%").rows
        assert (
            (doubled["scheduled"] / 2).tolist()
            == doubled["servers"].tolist()
            == made.rows["servers"].tolist()
        )
    assert "whatever the target" in dimension.plan(made, min_service_level=0.95).warnings[-1]


def test_a_forecast_saved_as_json_is_a_table(tmp_path):
    history = pd.DataFrame({"start": pd.date_range("2027-03-01", periods=21 * 4, freq="6h"), "calls": 300})
    (made := dimension.forecast(history, days=1)).save(tmp_path / "forecast.json")
    assert (
        dimension.plan(tmp_path / "forecast.json", **LIVE).decision
        == dimension.plan(made.rows, **LIVE).decision
    )


def test_fractions_blanks_the_minimum_and_shrinkage():
    table = NEED.assign(required=[0, 2.1, None, 7, 3, 2])
    found = dimension.plan(table, shrinkage=0.3, min_staff=1)
    assert found.rows["scheduled"].dropna().tolist() == [math.ceil(n / 0.7 - 1e-9) for n in (1, 3, 7, 3, 2)]
    assert "rounded up in row 2" in found.warnings[0] and "No plan for row 3" in found.warnings[1]


@pytest.mark.parametrize(
    ("table", "options", "said"),
    [
        (NEED, {"verify": True}, "does not apply to a table of the people required"),
        (NEED.assign(required=-1), {}, "required"),
        (NEED.assign(start=pd.date_range("2027-03-01", periods=6)), {}, "when in the day"),
    ],
)
def test_refusals(table, options, said):
    with pytest.raises(dimension.InputError, match=said):
        dimension.plan(table, **options)


def test_calls_beside_the_column_are_sized_by_plan_and_only_modeled_for_a_roster():
    table = CALLS.assign(required=[1, 0, 3])
    assert dimension.plan(table, **LIVE).decision == dimension.plan(CALLS, **LIVE).decision
    people, found = need_of(table, **LIVE)
    assert people == [1, 0, 3] and found.plan.periods()[0].model.offered_load() == pytest.approx(40 * 4 / 60)
    assert not need_of(table)[1].plan.has_calls


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
def test_a_saved_plan_is_not_sized_again(ending, tmp_path):
    made = dimension.plan(CALLS, **LIVE, shrinkage=0.3)
    made.save(path := tmp_path / f"plan.{ending}")
    people, found = need_of(path, **LIVE | {"handle_time": "9min"})
    assert people == made.rows["scheduled"].tolist()
    assert found.plan.rows["servers"].tolist() == made.rows["servers"].tolist()
    assert found.plan.periods()[0].model.handle_time == 540
    covered = dimension.plan(path, shifts=SHIFTS[:1])
    assert covered.evidence.shifts.cost == 4 * max(people) and "as the table requires" in " ".join(
        repr(covered).split()
    )
    assert covered.plan.has_calls == (ending == "json")
    with pytest.raises(dimension.InputError, match="what-if"):
        dimension.plan(path, shifts=SHIFTS, what_if="calls=+10%")


def test_an_edit_by_hand_holds():
    rows = dimension.plan(CALLS.assign(**{"min agents": 5}), **LIVE, shrinkage=0.3).rows
    people, found = need_of(rows.assign(scheduled=[4, rows["scheduled"][1], 0]), **LIVE)
    assert people == [4, rows["scheduled"][1], 0] and "rows 1, 3" in found.warnings[0]


@pytest.mark.parametrize("name", ["plan-attempts-format-1", "second/plan-fractional", "second/plan-email"])
def test_plans_of_earlier_releases(name):
    rows = json.loads((path := STORED / f"{name}.json").read_text())["rows"]
    people, found = need_of(path)
    assert people == [row["scheduled"] for row in rows]
    assert found.plan.rows["offered_erlangs"].tolist() == pytest.approx(
        [row["offered_erlangs"] for row in rows]
    )


def test_a_plan_by_group_keeps_its_groups_and_each_queues_calls():
    people, found = need_of(STORED / "second/plan-groups-shifts.json")
    assert people == [3, 3, 3, 3] and not found.plan.has_calls
    table = pd.DataFrame(
        {"start": HOURS[:2] * 2, "queue": [*"aabb"], "calls": [9, 30, 20, 0], "aht (s)": [200, 210, 300, 300]}
    )
    groups = pd.DataFrame({"name": ["a", "both"], "skills": ["a", "a;b"]})
    fields = {key: value for key, value in LIVE.items() if key != "handle_time"} | {"groups": groups}
    made = dimension.plan(table, **fields, shrinkage=0.2, customers=1000, workers=1)
    roster = pd.DataFrame(
        {"person": [*"pqr"], "day": "2027-03-01", "shift": "08:00-10:00", "queue": ["a", "both", "both"]}
    )
    dated = table.assign(start="2027-03-01 " + table["start"])
    replayed = dimension.plan(dated, **fields, customers=1000, workers=1, roster=roster, replay=dated)
    assert replayed.evidence.replay.server_hours == 6
    for saved, more in ((made.to_dict(), {}), (made.rows, fields)):
        people, found = need_of(saved, **more)
        assert people == needs(made.plan)[1].tolist()
        second = found.plan.model_at(1)
        assert [second.value_at(f"types.{name}.arrival_rate") * 3600 for name in "ab"] == pytest.approx(
            [30, 0]
        )
        assert second.value_at("types.a.handle_time") == 210
