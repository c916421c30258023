"""From an export to a plan, and the runs that the steps leave."""

import json
import re
import shlex

import pandas as pd
import pytest

import dimension
from dimension.examples import content
from dimension.sources import ONLY_HERE
from dimension.web.comparison import compared
from dimension.web.shifts import suggested_shifts

EXPORT = "Zeit;Volumen A;Dauer;Who\n" + "".join(f"{8 + k}:00;{100 + k};240;{k}\n" for k in range(9))


def roles(outcome):
    return dict(re.findall(r'data-column="([^"]*)" data-role="([^"]*)"', outcome["html"]))


def stored(desk, outcome):
    record = desk.workspace.record(outcome["run"])
    return json.loads(desk.workspace.result(outcome["run"], f"{record.command}.json").read_text())


def repeats(desk, outcome, run, monkeypatch):
    """Say whether the command that a run shows gives the result that it keeps."""
    with monkeypatch.context() as changed:
        changed.chdir(desk.workspace.folder(outcome["run"]))
        changed.delenv(ONLY_HERE)
        again = run([*shlex.split(desk.workspace.record(outcome["run"]).command_line)[1:], "--json"])
    assert again.code == 0, again.err
    return json.loads(again.out) == stored(desk, outcome)


@pytest.mark.parametrize(
    ("example", "tags", "read_as"),
    [
        ("history", "calls history table", ["time", "calls", "abandoned", "handle_time"]),
        ("months", "calls volumes no-handle-time", ["date", "calls"]),
        ("counters", "cells timed", ["time", "queue", "erlangs", "staff"]),
        (
            "lte",
            "data-cells timed",
            ["time", "queue", "utilization", "other", "other", "volume", "throughput", "users"],
        ),
        ("call-log", "calls log timed", ["time", "caller", "wait", "handle_time", "outcome"]),
    ],
)
def test_a_table_is_shown_with_what_each_column_was_read_as(desk, example, tags, read_as):
    outcome = desk.do("read", "data", data={"table": desk.add(example)})
    assert set(tags.split()) <= set(outcome["tags"]) and list(roles(outcome).values()) == read_as
    assert not re.search(r"C\d{5}", outcome["html"]), "a caller's id is shown"


def test_a_correction_reaches_the_plan(desk):
    data = {
        "table": desk.add("export.csv", EXPORT),
        "calls_column": "Volumen A",
        "handle_time_column": "Dauer",
    }
    assert desk.do("read", "data", data=data)["error"]["field"] == "duration_unit"
    data["duration_unit"] = "s"
    read = desk.do("read", "data", data=data)
    assert roles(read) == {"Zeit": "time", "Volumen A": "calls", "Dauer": "handle_time", "Who": ""}
    rows = stored(desk, desk.do("run", "staff", data=data))["rows"]
    assert rows[0]["offered_erlangs"] == pytest.approx(100 * 240 / 3600)


def test_data_cells_are_listed_with_steps_on_lines_of_their_own(desk):
    data = {"table": desk.add("lte.csv", "Cell,DL PRB Utilization (%)\nA,80\n")}
    steps = "Carrier: adds=100%, cost=3\nSplit: offloads=40%, cost=2"
    (row,) = stored(desk, desk.do("run", "data-upgrades", data=data, data_upgrades={"steps": steps}))["rows"]
    assert (row["step"], row["cost"]) == ("Split", 2)


def test_the_row_at_fault_is_shown_and_text_stays_text(desk):
    table = desk.add("export.csv", EXPORT.replace("107", "<b>many").replace("Who", "<i>Who"))
    outcome = desk.do("read", "data", data={"table": table, "calls_column": "Volumen A"})
    assert "row 9" in outcome["error"]["message"]
    assert re.search(r'at-fault"><th scope="row">9</th>.*&lt;b&gt;many', outcome["html"])
    assert "<i>" not in outcome["html"]


def test_calls_a_month_need_opening_hours(desk):
    data = {"table": desk.add("months"), "tags": "calls volumes"}
    error = desk.do("run", "staff", data=data, staff={"open": ""}, habits={"handle_time": "240"})["error"]
    assert (error["form"], error["field"]) == ("staff", "open")


def test_a_log_fills_in_the_habits_and_feeds_a_plan_with_shifts(desk, run, monkeypatch):
    data = {"table": desk.add("call-log"), "interval": "60"}
    fit = desk.do("run", "data", data=data)
    measures = stored(desk, fit)["measures"]
    in_units = {"patience": 1, "redial": 100, "redial_time": 1 / 60, "handle_time": 1}
    assert {name: float(text) for name, text in fit["habits"].items()} == pytest.approx(
        {name: measures[name] * factor for name, factor in in_units.items()}, rel=0.005
    )
    typed = {
        "data": data,
        "habits": fit["habits"],
        "staff": {"wage": "25", "what_if": "calls=+10%\n\nIt's $5: handle_time=-20s", "fractional": "on"},
        "shifts": {"shifts": desk.add("calls-from-log.csv", content("shifts"))},
    }
    plan = desk.do("run", "shifts", fed=fit["fed"], **typed)
    result = stored(desk, plan)
    assert (
        len(result["rows"]) == 50
        and len(result["evidence"]["what_ifs"]) == 2
        and result["evidence"]["shifts"]
    )
    assert desk.workspace.results(plan["run"]) == ["plan.csv", "plan.html", "plan.json", "plan.xlsx"]
    assert repeats(desk, fit, run, monkeypatch) and repeats(desk, plan, run, monkeypatch)


def test_a_report_fills_in_the_availability(desk, monkeypatch):
    monkeypatch.setattr("dimension.estimation.calibration._CALLS", 50_000)
    log = {"log": desk.add("report")}
    assert "staff" in roles(desk.do("read", "log", log=log)).values()
    assert desk.do("run", "log", log=log, staff={"answer_within": ""})["error"]["field"] == "answer_within"
    habits = desk.do("run", "log", log=log)["habits"]
    assert set(habits) == {"patience", "handle_time", "availability"}
    data = {"table": log["log"]}
    assert "reported" in desk.do("read", "data", data=data)["tags"]
    assert desk.do("run", "report", data=data, habits=habits)["habits"] == habits


def test_a_plan_of_one_queue_of_a_log_speaks_of_what_the_user_has_seen(desk):
    calls = (
        f"2026-03-02 {8 + k // 60:02}:{k % 60:02}:10,{'abc'[k % 3]},5,200,answered\n" for k in range(120)
    )
    data = {
        "table": desk.add("log.csv", "arrival,queue,wait_seconds,talk_seconds,outcome\n" + "".join(calls))
    }
    assert "Its 3 queues" in desk.do("read", "data", data=data)["html"]
    data["queue"] = "b"
    assert "one pool" not in desk.do("read", "data", data=data)["html"]
    fed = desk.add(
        "calls-from-log.csv", "start,calls,aht\n2026-03-02 08:00,9,4min\n2026-03-02 08:30,9,4min\n"
    )
    run = desk.do("run", "staff", fed=fed, data=data, staff={"open": "Mon-Fri 08:30-17:00"})["run"]
    record = desk.workspace.record(run)
    assert record.name == "Staffing plan (log.csv, only 'b')"
    assert "in the interval of 2026-03-02 08:00" in desk.workspace.result(run, "plan.html").read_text(
        "utf-8"
    ).replace('<span class="unbroken">', "").replace("</span>", "")
    same = dict(compared([record, record])[2])
    assert (same["Your export"][0], same["Callers who redial"][0]) == ("log.csv", "20%")


def test_a_forecast_names_a_stray_closed_day_a_country_code_and_the_field_of_a_bad_event(desk):
    def forecast(**typed):
        return desk.do("run", "forecast", data={"table": desk.add("today")}, forecast=typed)

    today = forecast(horizon="today", days="", closed="2062-05-20")
    record = desk.workspace.record(today["run"])
    assert "834 calls so far, not counting redials" in record.headline
    assert "Closing on 2062-05-20" in str(stored(desk, today))
    assert "such as NL." in forecast(holidays="Netherlands")["error"]["message"]
    events = desk.add("events.csv", "date,event,effect\n2026-05-20,Mailing,20\n")
    assert forecast(events=events)["error"]["message"].startswith("“Events”: events.csv, row 2")


def test_a_run_on_several_files_repeats_and_opens_as_a_scenario(desk, run, monkeypatch):
    header, *lines = content("counters").splitlines(keepends=True)
    parts = [
        desk.add(name, header + "".join(part))
        for name, part in [("-a b.csv", lines[:48]), ("b*.csv", lines[48:96])]
    ]
    first = desk.do("run", "upgrades", data={"table": "\n".join(parts)}, upgrades={"busy_hour": "daily-peak"})
    assert repeats(desk, first, run, monkeypatch)
    values = desk.workspace.record(first["run"]).as_scenario
    assert stored(
        desk, desk.do("run", "any-plan", scenario=values["scenario"], any_plan=values["any-plan"])
    ) == stored(desk, first)


def test_runs_are_compared_by_their_figures_and_the_inputs_that_differ(desk, run, monkeypatch):
    typed = [{"unknown": "calls", "servers": servers} for servers in ("43", "50")]
    runs = [desk.do("run", "call-center", call_center=own) for own in typed]
    assert repeats(desk, runs[0], run, monkeypatch)
    figures, different, same = compared([desk.workspace.record(own["run"]) for own in runs])
    assert different == [("Agents", ["43", "50"])] and ("Patience", ["120s", "120s"]) in same
    assert figures[0][1][0].startswith("312.7")


@pytest.mark.parametrize(("first", "count"), [("08:30", 3), ("07:00", 27), ("00:00", 48), ("22:00", 12)])
def test_the_suggested_shifts_cover_any_hours(tmp_path, first, count):
    table = pd.DataFrame(
        {"start": pd.date_range(f"2026-03-02 {first}", periods=count, freq="30min"), "calls": 20}
    )
    asked = {"handle_time": "4min", "min_service_level": 0.8, "answer_within": "20s"}
    (tmp_path / "shifts.csv").write_text(suggested_shifts(dimension.plan(table, **asked).plan))
    rows = dimension.plan(table, shifts=tmp_path / "shifts.csv", **asked).rows
    assert (rows["on_duty"] >= rows["scheduled"]).all()


def test_one_roster_has_one_service_level_with_or_without_what_ifs(desk):
    typed = {"data": {"table": desk.add("day")}, "shifts": {"shifts": desk.add("shifts")}}
    plain, asked = (desk.do("run", "shifts", **typed, staff={"what_if": case}) for case in ("", "calls=+10%"))
    levels = [desk.workspace.record(own["run"]).figures["Service level to expect"] for own in (plain, asked)]
    on_shifts = stored(desk, plain)["evidence"]["shifts"]["measures"]["service_level"]
    assert levels == [f"{on_shifts:.1%}"] * 2
    assert on_shifts == stored(desk, asked)["evidence"]["base_case"]["service_level"]
    assert on_shifts > stored(desk, plain)["measures"]["service_level"]
