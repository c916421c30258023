"""What one command writes serves the next, and a file or a word that is meant for another says so."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import dimension
from dimension.errors import InputError
from dimension.reporting.charts import draw
from dimension.reporting.document import Axis, Chart, Series

CENTER = {"handle_time": "4min", "min_service_level": 0.8, "answer_within": "20s"}
DAY = pd.DataFrame({"start": pd.date_range("2026-03-02 09:00", periods=4, freq="30min"), "calls": 30})


def test_a_forecast_leaves_out_the_types_that_the_fit_did_even_if_it_joins_the_rest():
    starts = pd.date_range("2026-03-02 00:01:07", periods=21 * 48, freq="30min")
    log = pd.DataFrame(
        {"start": starts, "type": ["a", "b", "out"] * 336, "handle_time": "200s", "outcome": "answered"}
    )
    saved = {"fit": {"exclude_types": "out", "interval": "15min"}}
    joined = dimension.forecast(log, saved, queue_column="none", interval="24h")
    assert joined.decision.queues == 1 and joined.decision.calls == pytest.approx(7 * 32, rel=0.03)
    days = pd.DataFrame({"date": pd.date_range("2026-03-02", periods=21), "calls": 50})
    assert "so it is read without" in " ".join(dimension.forecast(days, saved).notes)


@pytest.mark.parametrize(("column", "is_noted"), [("calls", True), ("fresh_calls", False)])
def test_only_calls_that_may_hold_reconnects_get_a_note(column, is_noted):
    made = dimension.plan(DAY.rename(columns={"calls": column}), CENTER, reconnect=0.1, redial_time="5min")
    assert ("adds up to" in " ".join(made.notes)) == is_noted


def test_a_saved_plan_of_days_needs_the_same_people_as_a_table_and_as_json(tmp_path):
    dates = pd.bdate_range("2027-01-28", "2027-02-26")
    days = pd.DataFrame({"date": dates, "calls": 100 + 50 * dates.day_of_week}).drop(9)
    made = dimension.plan(days, CENTER, open="Mon-Fri 08:00-09:00", profile="flat", paid_hours=35)
    for name in ("plan.csv", "plan.json"):
        made.save(tmp_path / name)
    for hours in (None, 20):
        table, whole = (dimension.hire(path, paid_hours=hours).rows for path in sorted(tmp_path.iterdir()))
        assert table["fte"].tolist() == pytest.approx(whole["fte"].tolist())


@pytest.mark.parametrize(("name", "has_shifts"), [("plan.csv", True), ("plan.json", False)])
def test_a_saved_plan_says_who_is_on_duty(tmp_path, name, has_shifts):
    shifts = pd.DataFrame({"start": ["09:00"], "end": ["11:00"], "cost": [1]}) if has_shifts else None
    made = dimension.plan(DAY.assign(calls=[30, 60, 30, 30]), CENTER, shrinkage=0.5, shifts=shifts)
    made.save(tmp_path / name)
    people = made.rows["on_duty"] / 2 if has_shifts else made.rows["servers"]
    asked = {"workers": 1, "replications": 10}
    found = dimension.plan(DAY, CENTER, on_duty=tmp_path / name, **asked)
    typed = dimension.plan(DAY, CENTER, on_duty=DAY[["start"]].assign(agents=people), **asked)
    assert found.evidence.today.queues == typed.evidence.today.queues
    assert ("less its shrinkage" if has_shifts else "`servers`") in " ".join(found.evidence.today.reading)


def test_rows_are_not_stretched_over_one_another():
    with pytest.raises(InputError, match=r"a row every 30 min.*leave out interval"):
        dimension.plan(DAY, CENTER, interval="1h")


def test_a_log_is_sent_to_fit_and_no_id_is_offered_as_the_calls():
    with pytest.raises(InputError, match=r"dimension\.fit"):
        dimension.plan(pd.DataFrame({"call_id": [1, 2], "priority": 1}), CENTER)
    with pytest.raises(InputError, match=r"likely 'rung'\."):
        dimension.plan(pd.DataFrame({"CustomerID": [1, 2], "rung": 1}), CENTER)


def test_people_may_have_their_months_across_and_leave_by_the_year():
    wide = pd.DataFrame({"Queue": ["a", "b", "Total"], "Jan 2027": [20, 30, 50], "Feb 2027": [22, 30, 52]})
    found = dimension.hire(wide, heads=100, attrition="30%/year")
    assert found.rows["fte"].tolist() == [50, 52] and "full-time equivalents" in " ".join(found.notes)
    assert found.rows["productive"][1] == pytest.approx(100 * 0.7 ** (1 / 12))


def test_help_says_where_a_job_is_done(run):
    assert "--on-duty" in run("today").err and "--shifts" in run("shifts").err
    assert "--shrinkage" in run("review --help-all").out
    assert "Targets of the back-test" in run("forecast --help").out


def test_a_plan_without_an_assurance_promises_no_costs(run):
    DAY.to_csv("day.csv", index=False)
    run("plan day.csv --aht 4min --max-asa 20s --patience 2min --forecast-error 10% --report plan.md")
    assert "For more certainty" in Path("plan.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("narrow", [False, True])
def test_the_names_of_days_do_not_touch(narrow):
    starts = pd.date_range("2027-03-10", periods=15 * 24, freq="h")
    series = [Series("people", starts, np.arange(len(starts)))]
    drawing = draw(Chart("", Axis("time", "hours"), Axis("people"), series), "s", narrow)
    FigureCanvasAgg(drawing).draw()
    edges = np.array([label.get_window_extent().intervalx for label in drawing.axes[0].get_xticklabels()])
    assert len(edges) > 4 and (edges[1:, 0] > edges[:-1, 1] + 2).all()
