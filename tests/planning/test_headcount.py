"""Full-time equivalents, against plans that are spread and summed by hand."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dimension
from dimension.errors import InputError
from dimension.readers.opening_hours import read_opening_hours, read_paid_hours
from dimension.readers.profile import read_profile

CENTER = {"handle_time": "4min", "min_service_level": 0.8, "answer_within": "20s", "shrinkage": 0.25}
REDIALS = {"patience": "2min", "redial": 0.6, "redial_time": "5min"}
WEEKDAYS = "Mon-Fri 08:00-20:00"
FLAGS = "--aht 4min --min-service-level 80% --answer-within 20s --open 'Mon-Fri 09:00-12:00'"


def agents(calls_an_hour, **more):
    return dimension.size(CENTER, arrival_rate=f"{calls_an_hour}/h", **more).decision.servers


def spans(text):
    return [(opens / 3600, closes / 3600) for opens, closes in read_opening_hours(text).spans]


@pytest.mark.parametrize(
    "calls", ["6000/week", "1,200/day", "1200/12h", "100/h", f"{6000 * 365.25 / 84}/month"]
)
def test_a_flat_week_is_one_interval_times_the_open_hours(calls):
    found = dimension.size(CENTER, calls=calls, open=WEEKDAYS, profile="flat", paid_hours=37.5, **REDIALS)
    assert found.evidence.headcount.weekly_calls == pytest.approx(6000, rel=1e-4)
    assert found.decision.servers == agents(100, **REDIALS)
    assert found.decision.fte == pytest.approx(found.decision.servers * 60 / 0.75 / 37.5)
    assert len(found.rows) == 120 and not found.warnings
    assert dimension.size(found.to_dict()).decision == found.decision


def test_the_typical_profile_keeps_the_calls_and_says_that_it_is_a_guess():
    found = dimension.size(CENTER, calls="3000/week", open="Mon-Tue 08:15-12:00, Sat 22:00-02:00")
    rows = found.rows.set_index("start")
    assert rows["calls"].sum() == pytest.approx(3000)
    assert (rows["minutes"].sum(), rows["minutes"]["Mon 08:15"]) == (690, 15)
    assert rows["calls"].idxmax() == "Mon 10:30" and rows.index[-1] == "Sun 01:30"
    assert found.decision.fte == pytest.approx(rows["servers"] @ rows["minutes"] / 60 / 0.75 / 40)
    assert all(words in " ".join(found.warnings) for words in ("typical profile", "40 paid hours"))


def test_months_are_spread_over_their_own_open_days():
    """February 2026 has 20 weekdays and March 22."""
    months = pd.DataFrame({"month": ["2026-02", "2026-03", "2026-04"], "calls": [24000, 52800, None]})
    found = dimension.plan(months.assign(aht=["4min", "2min", ""]), CENTER, open=WEEKDAYS, profile="flat")
    busy = np.array([agents(100), agents(200, handle_time="2min")])
    assert found.rows["fte"][:2].tolist() == pytest.approx(busy * 60 / 0.75 / 40)
    assert found.rows["server_hours"][:2].tolist() == pytest.approx(busy * [240, 264])
    assert [period.period for period in found.evidence.headcount.periods] == ["Feb 2026", "Mar 2026"]
    assert found.decision.peak_fte == found.rows["fte"].max()
    assert len(found.interval_rows) == 42 * 24
    assert "No headcount for row 3" in " ".join(found.warnings)
    assert "evenly" not in " ".join(found.warnings)


def test_months_without_a_year_and_queues_add_up():
    table = pd.DataFrame(
        {"month": ["Jan", "Jan", "Feb", "Feb"], "queue": list("abab"), "calls": [4e3, 9e3, 5e3, 1e3]}
    )
    found = dimension.plan(table, CENTER, open=WEEKDAYS, profile="flat", paid_hours=40)
    by_month = found.rows.groupby("month", sort=False)["fte"].sum()
    assert {period.period: period.fte for period in found.evidence.headcount.periods} == pytest.approx(
        dict(by_month)
    )


def test_days_keep_their_calls_and_a_closed_one_is_refused():
    days = pd.DataFrame({"date": pd.date_range("2026-03-02", periods=7), "calls": [2400, *[1200] * 4, 0, 0]})
    found = dimension.plan(days, CENTER, open=WEEKDAYS, profile="flat", paid_hours=40)
    assert found.decision.fte == pytest.approx((agents(200) + 4 * agents(100)) * 12 / 0.75 / 40)
    with pytest.raises(InputError, match="row 6 has calls on Sat 2026-03-07, which is closed"):
        dimension.plan(days.assign(calls=5), CENTER, open=WEEKDAYS)


@pytest.mark.parametrize(
    ("days", "hours", "worked"),
    [(1, None, 5), (1, "daily 08:00-10:00", 7), (3, None, 5), (5, None, 5), (16, None, 7)],
)
def test_paid_hours_on_a_plan_of_intervals(days, hours, worked):
    starts = [
        day + pd.Timedelta(hours=h) for day in pd.date_range("2026-03-02", periods=days) for h in (8, 9)
    ]
    found = dimension.plan(pd.DataFrame({"start": starts, "calls": 100}), CENTER, paid_hours=40, open=hours)
    assert found.decision.fte == pytest.approx(agents(100) * 2 * worked / 0.75 / 40)
    assert any("not a whole week" in warning for warning in found.warnings) == (days < 5)


@pytest.mark.parametrize(
    "table",
    [
        {
            "weekday": ["Mon", "Mon", "Tue", "Tue"],
            "time": ["08:00", "09:00"] * 2,
            "share": ["10%", "30%", "15%", "45%"],
        },
        {"time": ["08:00", "09:00"], "Mon": [10, 30], "Tue": [15, 45]},
        {
            "start": [f"2026-03-{day:02} {hour}:00" for day in (2, 3, 9) for hour in (8, 9)],
            "calls": [5, 20, 15, 45, 15, 40],
        },
    ],
)
def test_the_users_profile_of_the_week(table):
    hours = read_opening_hours("Mon-Tue 08:00-10:00")
    profile = read_profile(pd.DataFrame(table), hours)
    assert profile.weights(*hours.intervals(3600)) == pytest.approx([0.1, 0.3, 0.15, 0.45])
    assert not profile.warnings
    with pytest.raises(InputError, match="no rows for the opening hours of Wed"):
        read_profile(pd.DataFrame(table), read_opening_hours("Mon-Wed 08:00-10:00"))


def test_a_profile_of_only_the_day_or_only_the_week():
    hours = read_opening_hours("Mon 08:00-10:00, Tue 08:00-11:00")
    day = read_profile(pd.DataFrame({"time": ["07:00", "08:00", "09:00"], "weight": [4, 1, 3]}), hours)
    weights = day.weights(*hours.intervals(3600))
    assert weights / weights[0] == pytest.approx([1, 3, 103 / 115, 3 * 103 / 115, 0])
    assert "50% of the calls" in day.warnings[0] and "Tue at 10:00" in day.warnings[1]
    week = read_profile(pd.DataFrame({"day": ["Mon", "Tue"], "%": [70, 30]}), hours)
    assert week.weights(*hours.intervals(86400)) == pytest.approx([0.7, 0.3])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Mon-Tue 08:00-20:00", [(8, 20), (32, 44)]),
        ("mon 8-12, 13-17; Sun closed", [(8, 12), (13, 17)]),
        ("Monday: 9am to 5:30pm, Tue and Wed 1-5pm", [(9, 17.5), (37, 41), (61, 65)]),
        (["Sun 22:00-06:00", "Mon 06:00-07:00"], [(0, 6), (6, 7), (166, 168)]),
        ("weekends 24h", [(120, 144), (144, 168)]),
        ("24/7", [(24 * day, 24 * day + 24) for day in range(7)]),
        ("Tue 00:00-24:00", [(24, 48)]),
    ],
)
def test_opening_hours(text, expected):
    assert spans(text) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Mon-Fri 08:00-20:00, Fri 18:00-22:00", "overlap on Fri from 18:00 to 20:00"),
        ("Sun 22:00-06:00, Mon 05:00-09:00", "overlap on Mon from 05:00 to 06:00"),
        ("daily 8-20, Sun closed", "both open and closed"),
        ("Mon-Fri 9-5", "by day or by night"),
        ("Mon-Fri", "no hours"),
        ("Mon 08:00-25:00", "not times of day"),
        ("someday 8-20", "does not name days"),
        ("", "never opens"),
        (8, "not opening hours"),
    ],
)
def test_bad_opening_hours(text, words):
    with pytest.raises(InputError, match=words):
        read_opening_hours(text)


def test_paid_hours():
    assert {read_paid_hours(text) for text in (37.5, "37.5", "37.5h", "37:30", "37.5 hours a week")} == {37.5}
    for bad in (0, 160, "many", True, "nan"):
        with pytest.raises(InputError, match="hours a week"):
            read_paid_hours(bad)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"calls": "100/day", "paid_hours": 40}, "needs the opening hours"),
        ({"erlangs": 5, "open": WEEKDAYS}, "calls with their period"),
        ({"calls": "100/day", "open": WEEKDAYS, "solve_for": "aht"}, "one interval"),
    ],
)
def test_a_headcount_that_lacks_something_is_refused(more, words):
    with pytest.raises(InputError, match=words):
        dimension.size(CENTER, **more)


def test_the_commands_and_their_outputs(run, tmp_path):
    assert (
        "full-time equivalents of 40 paid hours" in run(f"size --calls 900/week {FLAGS} --paid-hours 40").out
    )
    (tmp_path / "months.csv").write_text("month,calls\n2026-01,3000\n2026-02,9000\n")
    (tmp_path / "shifts.csv").write_text("start,end,cost\n08:00,16:00,1\n")
    assert run(f"plan months.csv {FLAGS.partition(' --open')[0]} --paid-hours 40").code == 2
    result = run(
        f"plan months.csv {FLAGS} --profile flat --shifts shifts.csv --out plan.xlsx --report r.md --json"
    )
    headcount = json.loads(result.out)["evidence"]["headcount"]
    assert headcount["roster_fte"] == pytest.approx(headcount["fte"] * 8 / 3)
    assert json.loads(result.out)["decision"]["fte"] == headcount["roster_fte"]
    assert f"You need {headcount['roster_fte']:.1f} full-time" in (tmp_path / "r.md").read_text()
    sheets = openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames
    assert sheets == ["plan", "summary", "headcount", "roster", "intervals"]


def test_an_assurance_adds_people_but_no_calls():
    plain, sure = (
        dimension.size(CENTER, calls="3000/week", open=WEEKDAYS, profile="flat", **more).evidence.headcount
        for more in ({}, {"forecast_error": 0.2, "assurance": 0.9})
    )
    assert (sure.weekly_calls, sure.weekly_work_hours) == pytest.approx((3000, 200))
    assert sure.fte > plain.fte


@pytest.mark.parametrize(
    ("work", "word"), [({}, "calls"), ({"concurrency": 2}, "chats"), ({"answer_within": "2h"}, "items")]
)
def test_the_page_names_the_kind_of_work(work, word):
    text = repr(dimension.size(CENTER | work, calls="60/day", open="Mon 09:00-13:00"))
    assert f"From {word} to people" in text and ("phones" in text) == (word == "calls")


def intervals_on(days, calls=100):
    starts = [day + pd.Timedelta(hours=hour) for day in days for hour in (8, 9)]
    return pd.DataFrame({"start": starts, "calls": calls})


@pytest.mark.parametrize("kind", ["intervals", "zeros", "days", "weeks"])
def test_people_times_their_hours_are_the_real_hours_despite_closed_days(kind):
    """February and March 2027 hold eight whole weeks. The second is closed, and but for weeks one more day."""
    usual = pd.bdate_range("2027-02-01", "2027-03-26")
    days, more = usual.delete([5, 6, 7, 8, 9, 32]), {"open": "Mon-Fri 08:00-10:00", "profile": "flat"}
    table = {
        "intervals": intervals_on(days),
        "zeros": intervals_on(usual, np.repeat(100 * usual.isin(days), 2)),
        "days": pd.DataFrame({"date": days, "calls": 200}),
        "weeks": pd.DataFrame({"week": usual[::5].delete(1), "calls": 1000}),
    }[kind]
    found = dimension.plan(table, CENTER, paid_hours=40, **(more if kind in ("days", "weeks") else {}))
    a_day = agents(100) * 2 / 0.75
    assert found.decision.fte * 40 * 8 == pytest.approx(a_day * (35 if kind == "weeks" else 34))
    weekly = [period.fte * 40 / a_day for period in found.evidence.headcount.periods]
    assert weekly == pytest.approx([5, 0, *[5] * 6] if kind == "weeks" else [15 / 4, 19 / 4])
    assert "closed, as they have no calls: 2027-02-08..2027-02-12" in " ".join(found.warnings)


@pytest.mark.parametrize(
    ("days", "hours", "worked"),
    [
        (pd.bdate_range("2027-02-01", periods=5).delete(2), None, 4),
        (pd.bdate_range("2027-02-01", periods=6).delete([0, 1]), None, 5),
        (pd.bdate_range("2027-02-01", periods=10).delete([2, 7]), "Mon-Fri 08:00-10:00", 4),
        (pd.date_range("2027-02-01", periods=3, freq="7D"), "Mon-Fri 08:00-10:00", 5),
        (pd.bdate_range("2027-02-01", periods=40).delete(range(5, 35)), None, 5),
    ],
    ids=["a holiday", "a weekend", "every Wednesday", "only Mondays", "a long gap"],
)
def test_which_absent_days_are_closed(days, hours, worked):
    found = dimension.plan(intervals_on(days), CENTER, paid_hours=40, open=hours)
    assert found.decision.fte == pytest.approx(agents(100) * 2 * worked / 0.75 / 40)


def test_a_day_with_unknown_calls_is_not_closed():
    days = pd.DataFrame({"date": pd.bdate_range("2027-02-01", periods=10), "calls": [200, None, *[200] * 8]})
    found = dimension.plan(days, CENTER, open="Mon-Fri 08:00-10:00", profile="flat", paid_hours=40)
    assert found.decision.fte == pytest.approx(agents(100) * 10 / 0.75 / 40)
