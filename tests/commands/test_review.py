"""A review models past days, and splits what they missed among the causes that were planted."""

from pathlib import Path

import pandas as pd
import pytest
from past_reports import report

import dimension
from dimension.errors import InputError
from dimension.estimation.calibration import calibrate
from dimension.estimation.observed import read_observed

CALLERS = {"patience": "4min", "answer_within": "20s"}
DATA = Path(__file__).parents[3] / "shared" / "data"
STARTS = pd.date_range("2026-03-02 09:00", periods=8, freq="30min")
FORECAST = pd.DataFrame({"start": STARTS, "calls": 100, "handle_time_seconds": 180})


@pytest.fixture(scope="module")
def plan():
    return dimension.plan(FORECAST, min_service_level="80%", availability="95%", **CALLERS)


def review(table, **more):
    return dimension.review(table, replications=12, **CALLERS | more)


def test_the_model_follows_an_independent_simulator_without_seeing_its_outcomes():
    table = report(3, days=8)
    found = review(table, availability="90%")
    blind = review(table[["start", "calls", "handle_time_seconds", "agents"]], availability="90%").to_dict()
    assert [
        row["modeled_service_level"] for row in blind["rows"]
    ] == found.rows.modeled_service_level.tolist()
    assert "service_level" not in blind["rows"][0]
    assert abs(found.measures.bias) < 0.015
    assert found.measures.mean_absolute_error < 0.07 < found.baselines.erlang_c.mean_absolute_error
    assert found.warnings == ()
    assert "`dimension fit`" in review(table).notes[0]


def test_erlang_c_is_that_of_a_center_where_nobody_hangs_up():
    exact = dimension.evaluate(calls=100, interval="30min", aht="180s", agents=13, answer_within="20s")
    found = review(FORECAST.assign(agents=13)).rows.erlang_c_service_level
    assert found.tolist() == pytest.approx([exact.measures.service_level] * 8)


@pytest.mark.parametrize(
    ("cause", "change"),
    [
        ("calls", {"calls": 130}),
        ("handle_time", {"handle_time_seconds": 230}),
        ("staffing", {"agents": 10}),
        ("availability", {}),
    ],
)
def test_a_single_cause_takes_the_whole_miss(plan, cause, change):
    table = FORECAST.assign(agents=plan.rows.servers).assign(**change)
    found = review(table, plan=plan, availability="95%" if change else "80%").decision
    assert found.parts[cause] > 0.15
    assert [name for name, part in found.parts.items() if part and name != "chance"] == [cause]
    assert found.planned_service_level == pytest.approx(plan.measures.service_level, abs=0.04)


def test_a_plans_edited_people_are_its_agents(plan):
    edited = plan.rows.assign(scheduled=plan.rows["scheduled"] + 3)
    for agents, is_cause in ((plan.rows.servers, True), (plan.rows.servers + 3, False)):
        found = review(FORECAST.assign(agents=agents), plan=edited, availability="95%").decision
        assert (found.parts.staffing > 0.05) == is_cause


def test_the_parts_add_up_from_any_form_of_the_plan(plan, tmp_path):
    table, found = report(1, days=2), []
    for name in ("plan.json", "plan.csv"):
        plan.save(tmp_path / name)
        found.append(review(table, plan=tmp_path / name, availability="90%"))
    day, unplanned = found[0].evidence.days
    assert sum(day.parts.values()) == pytest.approx(day.planned_service_level - day.service_level, abs=1e-12)
    assert day.parts.chance == pytest.approx(day.modeled_service_level - day.service_level, abs=1e-12)
    assert dict(found[1].decision.parts) == pytest.approx(dict(day.parts))
    assert "parts" not in unplanned
    assert "not in the split" in found[0].warnings[0]
    assert repr(found[0]).startswith(f"The service level was {day.service_level:.1%} against a plan of")


def test_a_log_is_counted_by_interval():
    arrivals = pd.date_range("2026-03-02 09:00:07", periods=60, freq="59s")
    log = pd.DataFrame({"arrival": arrivals, "wait_seconds": [0, 0, 30] * 20, "handle_time_seconds": 100})
    rows = review(log.assign(agent=["a", "b", "c"] * 20, outcome="answered")).rows
    assert rows.calls.sum() == 60
    assert (rows.calls * rows.service_level).sum() == pytest.approx(40)
    with pytest.raises(InputError, match="agent_column"):
        review(log.assign(outcome="answered"))


@pytest.mark.parametrize(
    ("table", "more", "said"),
    [
        (FORECAST, {}, "--staff-column"),
        (FORECAST.assign(agents=9, start=STARTS + pd.Timedelta(days=1)), {}, "none of the table's intervals"),
        (FORECAST.assign(agents=9)[::2], {}, "last 30 min"),
        (FORECAST.assign(agents=9), {"answer_within": "30s"}, "the plan counts 20 s"),
        (FORECAST.assign(agents=9), {"plan": FORECAST}, "no planned agents"),
    ],
)
def test_what_does_not_fit_together_is_refused(plan, table, more, said):
    with pytest.raises(InputError) as error:
        review(table, **{"plan": plan} | more)
    assert said in error.value.message


def test_plans_and_replays_point_to_fit_only_when_the_file_is_far_off():
    table = report(1, days=2).drop(columns=["abandoned"])
    for availability, is_far in (("100%", True), ("90%", False)):
        made = dimension.plan(table, min_service_level="80%", availability=availability, **CALLERS)
        assert ("`dimension fit`" in " ".join(made.notes)) == is_far
    for level, is_far in ((0.5, True), (0.87, False)):
        came = FORECAST.assign(service_level=level)
        made = dimension.plan(FORECAST, min_service_level="80%", replay=came, **CALLERS)
        assert ("`dimension fit`" in " ".join(made.notes)) == is_far


@pytest.mark.skipif(not DATA.exists(), reason="the real data are not here")
def test_a_real_month_is_predicted_from_the_one_before(monkeypatch):
    monkeypatch.setattr("dimension.estimation.calibration._CALLS", 1)
    fitted = calibrate(read_observed(DATA / "vanad-half-hours-01.csv"), {"answer_within": "20s"})
    fields = {"availability": fitted.availability.value, "patience": f"{fitted.patience.value}s"}
    found = dimension.review(DATA / "vanad-half-hours-02.csv", answer_within="20s", replications=20, **fields)
    assert found.measures.mean_absolute_error < 0.07 < found.baselines.erlang_c.mean_absolute_error
    assert abs(found.measures.bias) < 0.02


def test_a_vendors_export_is_read_as_a_report():
    headings = ["StartInterval", "Contacts queued", "Average handle time"]
    table = FORECAST.set_axis(headings, axis=1).assign(**{"Agents": 13, "Average queue answer time": 9})
    assert review(table).rows.asa_seconds.tolist() == [9] * 8


def test_odd_cells_of_a_report_are_named_or_left_out():
    table = FORECAST.assign(agents=13.0, abandoned=0.05, **{"Service Level (20s)": 0.8})
    table.loc[2, "agents"] = 0
    found = review(table.assign(availability=0.9))
    assert found.rows["abandoned_share"].tolist() == pytest.approx([0.05] * 8)
    assert found.rows["modeled_service_level"].isna().tolist() == [row == 2 for row in range(8)]
    assert any("'availability' is not used" in note for note in found.warnings)
    table.loc[4, "Service Level (20s)"] = 1.02
    with pytest.raises(InputError, match=r"1\.02.* fractions"):
        review(table)


def test_a_result_serves_as_a_scenario():
    stored = dimension.evaluate(erlangs=2, servers=4, model="cell")
    assert dimension.evaluate(stored).measures.blocking == pytest.approx(2 / 21)
