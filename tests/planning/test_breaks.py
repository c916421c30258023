"""Shifts with breaks, against a program that lists every way to work a shift and against the roster itself."""

import itertools
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from dimension.errors import InputError, NoAnswerError
from dimension.planning.days.period import Period
from dimension.planning.workforce import integer_program
from dimension.planning.workforce.shifts import cheapest_cover
from dimension.readers.clock import on_clock, time_of_day
from dimension.readers.shifts import read_shifts

DAY = {"start": "08:00", "end": "16:00", "cost": 1}


def half_hours(count, first="2026-03-02 08:00"):
    starts = pd.date_range(first, periods=count, freq="30min")
    return [Period(k + 1, None, start, 1800.0, None, 0) for k, start in enumerate(starts)]


def quarter(text):
    return round((time_of_day(text) - 8 * 3600) / 900)


@pytest.mark.parametrize("seed", range(12))
def test_the_cover_is_as_cheap_as_any_and_its_roster_holds(seed):
    """Times are quarter hours after 08:00. Some windows overlap, and some shifts share theirs."""
    random = np.random.default_rng(seed)
    needed, rows, tours, windows = random.integers(0, 6, 12), [], [], {}
    for k, (first, last) in enumerate([(0, 14), (0, 16), (8, 24), (10, 24), (4, 20)]):
        rest = first + 2, first + int(random.choice([5, 9]))
        lunch = first + 6, first + int(random.choice([10, 12]))
        cost, most = int(random.integers(5, 12)), int(random.choice([2, 30]))
        spans = [
            "-".join(on_clock(8 * 3600 + 900 * end) for end in ends) for ends in ((first, last), rest, lunch)
        ]
        rows.append((k, *spans[0].split("-"), cost, most, f"15min {spans[1]}", 30, spans[2]))
        windows[str(k)] = (first, last), rest, lunch
        for a, b in itertools.product(range(*rest), range(lunch[0], lunch[1] - 1)):
            if a < b:
                tours.append((k, cost, [first <= q < last and q not in (a, b, b + 1) for q in range(24)]))
    table = pd.DataFrame(
        rows, columns=["name", "start", "end", "cost", "max", "break", "lunch", "lunch window"]
    )
    found = cheapest_cover(half_hours(12), list(needed), table, allow_gaps=True)

    kinds, costs, works = map(np.array, zip(*tours, strict=True))
    best = milp(
        np.r_[costs, np.full(12, 1000)],
        constraints=[
            LinearConstraint(np.c_[works.T, np.repeat(np.eye(12), 2, axis=0)], lb=np.repeat(needed, 2)),
            LinearConstraint(np.c_[np.equal.outer(range(5), kinds), np.zeros((5, 12))], ub=table["max"]),
        ],
        integrality=1,
        bounds=Bounds(0, 99),
        options={"mip_rel_gap": 0},
    )
    assert found.summary["cost"] + 2000 * found.summary["short_hours"] == pytest.approx(best.fun)
    assert found.summary["gap"] == 0

    at_work = np.zeros(24, int)
    for entry in found.table.to_dict("records"):
        shift, *allowed = windows[entry["shift"]]
        assert sum(group["people"] for group in entry["breaks"]) == entry["people"]
        for group in entry["breaks"]:
            taken = [list(map(quarter, group["times"][name].split("-"))) for name in ("break", "lunch")]
            assert taken[0][1] <= taken[1][0]
            at_work[slice(*shift)] += group["people"]
            for (begin, end), (first, last) in zip(taken, allowed, strict=True):
                assert first <= begin < end <= last
                at_work[begin:end] -= group["people"]
    assert found.on_duty == at_work.reshape(12, 2).min(axis=1).tolist()
    assert [gap["row"] - 1 for gap in found.short] == np.flatnonzero(found.on_duty < needed).tolist()


def test_breaks_are_spread_over_the_time_to_spare():
    found = cheapest_cover(
        half_hours(16), [12] + [2] * 15, pd.DataFrame([DAY | {"lunch": "30min 11:00-13:00"}])
    )
    assert found.on_duty[6:10] == [9] * 4


def test_a_night_shift_has_its_break_after_midnight():
    night = {
        "start": "22:00",
        "end": "06:00",
        "cost": 1,
        "meal": "1h",
        "meal from": "01:00",
        "meal to": "03:00",
    }
    found = cheapest_cover(half_hours(16, "2026-03-02 22:00"), [1] * 16, pd.DataFrame([night]))
    assert [group["times"]["meal"] for group in found.table["breaks"][0]] == ["01:00-02:00", "02:00-03:00"]


@pytest.mark.parametrize(
    "columns",
    [
        {"lunch": "30min", "lunch_from": "11:00", "lunch_to": "13:00"},
        {"Lunch (minutes)": 30, "Earliest lunch": "11am", "Latest lunch": "12:30 PM"},
        {"Lunch length": "0:30", "Lunch window": "3h-5h"},
        {"Lunch (hours)": 0.5, "Lunch window": "3-5h"},
        {"meal break": 30, "meal break start": "11:00", "meal break end": "13:00"},
        {"break": "30 min 11:00 - 13:00"},
        {"break_duration": "30m", "break_earliest": "3h", "break_latest": "4.5h"},
        {"lunch": 30, "break": None},
    ],
)
def test_a_window_is_read_in_many_wordings(columns):
    (shift,), notes = read_shifts(pd.DataFrame([DAY | columns]))
    assert [(one.length, one.earliest, one.latest) for one in shift.breaks] == [(1800, 3 * 3600, 4.5 * 3600)]
    assert len(notes) == (columns.get("lunch") == 30)


@pytest.mark.parametrize(
    "columns",
    [
        {"breaks": "2x15min"},
        {"breaks": 2, "break length": 15},
        {"break 1": 15, "break 2": 15},
        {"breaks": "15; 15"},
    ],
)
def test_breaks_with_no_window_lie_on_both_sides_of_lunch(columns):
    (shift,), (note,) = read_shifts(pd.DataFrame([DAY | {"lunch": "1h"} | columns]))
    assert "break 1 within 09:00-11:00, lunch within 11:00-13:00, break 2 within 13:00-15:00" in note
    assert [one.length for one in shift.breaks] == [900, 3600, 900]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"lunch": "9h"}, "row 1, column 'lunch': '9h' is not shorter than its shift of 8 h"),
        ({"lunch": "5h", "break": "4h"}, "do not all fit"),
        ({"lunch": "1h 12:00-12:30"}, "does not fit in its window"),
        ({"lunch": "1h 12:00-13:00", "break": "15min 12:00-13:00"}, "do not all fit"),
        ({"lunch": 30, "lunch from": "17:00"}, "not a time within the shift, 08:00-16:00"),
        ({"lunch": 1}, "write 15min, 1h"),
        ({"lunch": "yes"}, "not a break"),
        ({"lunch window": "11:00-13:00"}, "no length"),
        ({"lunch": 30, "lunch window": "noon"}, "not a window"),
    ],
)
def test_an_impossible_break_is_refused(columns, words):
    with pytest.raises(InputError, match=words):
        read_shifts(pd.DataFrame([DAY | columns]))


def test_a_lunch_that_nobody_can_cover_is_named():
    table = pd.DataFrame([DAY | {"lunch start": "12:00", "lunch end": "12:30"}])
    with pytest.raises(NoAnswerError, match=r"breaks leave row 9 \(2026-03-02 12:00\) short.*allow_gaps"):
        cheapest_cover(half_hours(16), [2] * 16, table)


@pytest.fixture
def command(tmp_path):
    (tmp_path / "day.csv").write_text("start,calls\n" + "".join(f"{hour}:00,40\n" for hour in range(8, 14)))
    (tmp_path / "shifts.csv").write_text(
        "name,start,end,cost,lunch\nearly,08:00,13:00,10,30min 09:00-12:00\n"
    )
    return "plan day.csv --handle-time 4min --min-service-level 80% --answer-within 20s --shifts shifts.csv"


def test_gaps_and_breaks_reach_every_output(run, command, tmp_path):
    assert run(command).code == 3
    text = run(f"{command} --allow-gaps --out plan.xlsx").out
    assert all(words in text for words in ("cheapest partial cover", "Short of people", "09:00-09:30"))
    result = json.loads(run(f"{command} --allow-gaps --json").out)
    need, shifts = result["decision"]["peak_servers"], result["evidence"]["shifts"]
    assert shifts["short"] == [{"row": 7, "queue": None, "start": "13:00", "needed": need, "on_duty": 0}]
    assert [row["short"] for row in result["rows"]] == [0] * 5 + [need]
    assert shifts["break_hours"] == shifts["shifts_worked"] / 2 == (need + 1) / 2
    roster = list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["roster"].values)
    assert roster[0][-1] == "lunch" and sum(row[3] for row in roster[1:]) == shifts["shifts_worked"]


def test_a_cover_that_ran_out_of_time_states_its_gap(run, command, monkeypatch):
    def out_of_time(*arguments, **options):
        result = milp(*arguments, **options)
        if options["integrality"].any():
            result.update(status=1, success=False, mip_dual_bound=0.0)
        elif result.success:
            result.update(fun=0.9 * result.fun)
        return result

    monkeypatch.setattr(integer_program, "milp", out_of_time)
    result = run(f"{command} --allow-gaps")
    assert result.code == 0
    assert "The gap is 10%" in " ".join(result.out.split())


@pytest.mark.parametrize("seed", range(4))
def test_breaks_never_touch_even_where_that_would_be_cheapest(seed):
    needed = np.full(16, 3)
    needed[(lull := int(np.random.default_rng(seed).integers(5, 9))) : lull + 2] = 0
    shifts = pd.DataFrame([DAY | {"lunch": "30min 10:00-14:00", "break": "30min 10:00-14:00"}])
    groups = cheapest_cover(half_hours(16), needed.tolist(), shifts).table["breaks"][0]
    for group in groups:
        (_, first_end), (second_start, _) = sorted(span.split("-") for span in group["times"].values())
        assert first_end < second_start
    assert sum(group["people"] for group in groups) > 3


def test_fixed_breaks_that_touch_are_refused():
    shifts = pd.DataFrame([DAY | {"lunch": "30min 12:00-12:30", "break": "15min 12:30-12:45"}])
    with pytest.raises(InputError, match="work between them"):
        read_shifts(shifts)
