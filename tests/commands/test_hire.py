"""Hiring plans, against every possible plan, simulated errors and sums by hand."""

import itertools
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dimension
from dimension.errors import InputError, NoAnswerError

CENTER = {"handle_time": "4min", "min_service_level": 0.8, "answer_within": "20s", "shrinkage": 0.25}
OPEN = {"open": "Mon-Fri 08:00-10:00", "profile": "flat", "paid_hours": 40}


def months(fte, **columns):
    return pd.DataFrame({"month": [f"2027-{k + 1:02}" for k in range(len(fte))], "fte": fte, **columns})


def cost_of(classes, need, heads, attrition, ramp, hire_cost, overtime):
    """Follow each class month by month, at 100 a month. Return infinity if a month falls short."""
    groups, total = [(len(ramp), heads)], 0.0
    for hired, needed in zip(classes, need, strict=True):
        groups.append((0, hired))
        working = sum(people * (ramp[age] if age < len(ramp) else 1) for age, people in groups)
        if working * (1 + overtime) < needed - 1e-9:
            return np.inf
        total += (
            100 * sum(people for _, people in groups) + hire_cost * hired + 150 * max(needed - working, 0)
        )
        groups = [(age + 1, people * (1 - attrition)) for age, people in groups]
    return total


@pytest.mark.parametrize("seed", range(12))
def test_no_plan_is_cheaper(seed):
    random = np.random.default_rng(seed)
    need, lead, least = np.round(8 + np.cumsum(random.uniform(-1, 3, 5)), 1), seed % 2, 1 + seed % 3
    terms = {
        "heads": 11,
        "attrition": random.choice([0, 0.05, 0.1]),
        "ramp": [(), (0.5,), (0, 0.7)][random.integers(3)],
        "hire_cost": random.choice([0, 80]),
        "overtime": random.choice([0, 0.1]),
    }
    plans = itertools.product(*[[0]] * lead, *[[0, *range(least, 5)]] * (5 - lead))
    best = min(cost_of(classes, need, **terms) for classes in plans)
    asked = terms | {"class_size": (least, 4), "monthly_cost": 100, "lead_time": f"{lead} months"}
    if best == np.inf:
        with pytest.raises(NoAnswerError):
            dimension.hire(months(need), **asked)
        return
    found = dimension.hire(months(need), **asked)
    assert found.decision.cost == pytest.approx(best) == cost_of(found.rows["hires"], need, **terms)


def test_a_shortage_names_its_month_and_remedies_that_work():
    table, terms = months([10, 10, 20, 24]), {"heads": 12, "ramp": "0%", "class_size": "2..3"}
    with pytest.raises(NoAnswerError, match=r"Mar 2027 is 2\.00 FTE short.*heads 15, or allow overtime 15%"):
        dimension.hire(table, **terms)
    for remedy in ({"heads": 15}, {"overtime": "15%"}):
        assert dimension.hire(table, **terms | remedy).decision.hires


@pytest.mark.parametrize(("lead", "recruit"), [("2 months", "2027-01-01"), ("6 weeks", "2027-01-18")])
def test_a_lead_time_says_when_to_recruit_and_holds_back_the_first_class(lead, recruit):
    (first,) = dimension.hire(months([5, 5, 8]), lead_time=lead).decision.classes
    assert (first.people, first.start, first.recruit_from) == (3, "2027-03-01", recruit)
    with pytest.raises(NoAnswerError, match=r"Feb 2027 .* shorten lead_time"):
        dimension.hire(months([5, 8, 8]), lead_time=lead)


def test_queues_add_up_in_any_order_and_months_need_no_year():
    table = pd.concat([months([1, 2, 3], queue="a"), months([10, 20, 30], queue="b")])[::-1]
    assert dimension.hire(table).rows["fte"].tolist() == [11, 22, 33]
    named = dimension.hire(pd.DataFrame({"Month": ["Dec", "Jan"], "Heads needed": [4, 6]}))
    assert named.rows["month"].tolist() == ["Dec", "Jan"] and named.decision.classes[0].start == "1 Jan"


def test_a_month_covers_its_busiest_week_and_pays_overtime_for_that_week_alone():
    weeks = pd.DataFrame({"week": pd.date_range("2027-01-04", periods=8, freq="7D"), "fte": [10] * 7 + [11]})
    assert dimension.hire(weeks).rows["hires"].tolist() == [0, 1]
    assert dimension.hire(weeks, overtime="10%").decision.cost == pytest.approx(20 + 1.5 / 4)


@pytest.mark.parametrize(
    ("table", "more", "words"),
    [
        (months([1, 2, 3, 4]).drop(2), {}, "no row for Mar 2027"),
        (months([1, 2, 3]).iloc[[0, 1, 1]], {}, "same period in rows 2, 3"),
        (months([1, None, 3]), {}, "no need in row 2"),
        (pd.DataFrame({"month": ["Apr", "Feb", "Mar", "Jan"], "fte": 1}), {}, "out of order"),
        (pd.DataFrame({"fte": [1, 2]}), {}, "no months or dates"),
        (months([1, 2]).rename(columns={"fte": "sales fte"}), {}, "head one column `fte`"),
        (months([1, 2], forecast_error=[0.1, None]), {}, "no forecast error in row 2"),
        (months([1, 2]), {"overtime": "5%", "overtime_pay": "50%"}, "less than normal pay"),
        (months([1, 2]), {"class_size": "9..6"}, "fewest and the most"),
        (months([1, 2]), {"lead_time": 2}, "with its unit"),
        (months([1, 2]), {"hire_cost": 2000}, "monthly_cost"),
    ],
)
def test_bad_input_is_refused(table, more, words):
    with pytest.raises(InputError, match=words):
        dimension.hire(table, **more)


def test_a_yearly_attrition_unused_columns_and_a_plans_own_margin_are_pointed_out():
    said = " ".join(dimension.hire(months([5, 6], shrinkage=0.3, leavers=1), attrition="30%").notes)
    assert "give 2.9%" in said and "Not used: shrinkage." in said and "not used: 'leavers'." in said
    saved = months([5, 6], forecast_error=0.1, peak_servers=4)
    assert "count it twice" in " ".join(dimension.hire(saved).notes)


def test_calls_need_what_their_plan_does_with_closed_days_and_partial_months():
    days = pd.DataFrame({"date": pd.bdate_range("2027-01-28", "2027-03-12"), "calls": 400}).drop(9)
    found, made = dimension.hire(days, CENTER, **OPEN), dimension.plan(days, CENTER, **OPEN)
    full = dimension.size(CENTER, arrival_rate="200/h").decision.servers * 10 / 0.75 / 40
    assert found.rows["fte"].tolist() == pytest.approx([full * 19 / 20, full], abs=1e-6)
    assert dimension.hire(made).decision == found.decision
    assert all(
        words in " ".join(found.notes) for words in ("2027-02-10", "Jan 2027 is left out", "part of Mar")
    )


def test_a_saved_plan_keeps_its_people_and_says_what_is_in_them(tmp_path):
    starts = [
        day + pd.Timedelta(hours=hour) for day in pd.bdate_range("2027-02-01", periods=5) for hour in (8, 9)
    ]
    made = dimension.plan(pd.DataFrame({"start": starts, "calls": 100, "forecast_error": 0.1}), CENTER)
    made.rows.to_csv(tmp_path / "plan.csv", index=False)
    found = dimension.hire(tmp_path / "plan.csv", shrinkage="40%", forecast_error="10%")
    assert found.rows["fte"][0] == pytest.approx(made.rows["servers"].sum() / 0.6 / 40)
    assert all(words in " ".join(found.notes) for words in ("which was 25%", "count it twice"))


def test_the_chance_of_falling_short_is_that_of_simulated_months():
    table = months([40, 50, 60], forecast_error=[0.05, 0.1, 0.2])
    rows = dimension.hire(table, heads=40, attrition="3%", overtime="5%", assurance="80%").rows
    shape = 1 / table["forecast_error"].to_numpy() ** 2
    needs = np.random.default_rng(1).gamma(shape, table["fte"] / shape, (200_000, 3))
    short = (needs > 1.05 * rows["productive"].to_numpy()).mean(axis=0)
    assert rows["chance_short"].tolist() == pytest.approx(short, abs=0.003)
    assert short.max() <= 0.2 and short.min() > 0.14


def test_the_errors_of_days_partly_average_out_and_fewer_people_than_calls_follow():
    days = pd.DataFrame({"date": pd.bdate_range("2027-02-01", "2027-02-26"), "calls": 6000})
    found = dimension.hire(days.assign(forecast_error=0.1), CENTER, heads=77, **OPEN).rows.iloc[0]
    random = np.random.default_rng(2)
    scores = 0.75**0.5 * random.normal(size=(50_000, 1)) + 0.5 * random.normal(size=(50_000, 20))
    totals = np.exp(0.1 * scores - 0.005).mean(axis=1)
    assert found["forecast_error"] == pytest.approx(totals.std(), rel=0.02)
    # These 77 people put 231 on the phones, who can take this many calls an hour.
    most = dimension.size(CENTER, servers=231, solve_for="calls").decision.arrival_rate * 3600
    assert found["chance_short"] == pytest.approx((3000 * totals > most).mean(), abs=0.015)


def test_the_command_and_its_outputs(run, tmp_path):
    run("example fte")
    flags = "--heads 70 --attrition 3% --ramp 0%,50% --monthly-cost 3000 --lead-time '1 month' --forecast-error 5%"
    made = run(f"hire fte.csv {flags} --aht 4min --json --report r.xlsx --scenario-out s.toml")
    found = json.loads(made.out)
    assert "Not used: handle_time" in made.err
    assert sum(row["cost"] for row in found["rows"]) == pytest.approx(found["decision"]["cost"])
    assert "Summary" in openpyxl.load_workbook(tmp_path / "r.xlsx").sheetnames
    assert f"{found['decision']['cost']:,.0f}" in run("hire fte.csv --scenario s.toml").out
    assert run("hire fte.csv --heads 1 --ramp 0%").code == 3


def test_a_saved_plan_is_known_under_the_name_that_the_page_gives_it(tmp_path):
    calls = pd.DataFrame({"start": pd.date_range("2027-03-01 09:00", periods=31), "calls": 50})
    dimension.plan(calls, interval="1h", **CENTER).save(saved := tmp_path / "plan.json")
    expected = dimension.hire(saved).rows
    assert dimension.hire(saved.rename(tmp_path / "plan.json.txt")).rows.equals(expected)
