"""`roster` as a whole: cover, breaks, wishes, conflicts and repairs."""

import re
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rosters import checker, planted

import dimension

INSTANCE = Path(__file__).parents[3] / "shared/data/rosters/Instance2.txt"
SHIFTS = [
    {"name": "early", "start": "06:00", "end": "14:00"},
    {"name": "late", "start": "14:00", "end": "22:00"},
]


def need_of(early, late, first=planted.FIRST_DAY):
    """Return a table from the people needed in each day's two halves."""
    return [
        {"start": f"{first + timedelta(day)} {hour:02}:00", "required": pair[hour >= 14]}
        for day, pair in enumerate(zip(early, late, strict=True))
        for hour in range(6, 22, 2)
    ]


def team(size, **rules):
    return [{"name": f"P{k}", **rules} for k in range(size)]


def rostered(need, people, shifts=SHIFTS, **options):
    need, people, shifts = map(pd.DataFrame, (need, people, shifts))
    return dimension.roster(need, people=people, shifts=shifts, **{"effort": 0.05, **options})


def cells(result):
    return {(row.person, row.day): row.shift for row in result.rows.itertuples()}


def test_a_planted_team_covers_its_need():
    need, people, shifts, _ = planted.planted_team(12, weeks=1)
    rows = rostered(need, people, shifts, effort=0.1).rows.to_dict("records")
    assert checker.broken_rules(rows, people, shifts, checker.days_of(need)) == []
    assert checker.short_hours(rows, shifts, need) <= 0.002 * checker.needed_hours(need)


@pytest.mark.skipif(not INSTANCE.exists(), reason="needs the instances of Curtois and Qu")
def test_a_published_instance_is_scored_as_its_authors_do():
    found, instance = dimension.roster(INSTANCE, effort=0.1), checker.Instance(INSTANCE)
    rows = found.rows.to_dict("records")
    assert instance.broken_rules(rows) == []
    assert found.decision.lower_bound <= 828 <= instance.penalty(rows) == found.decision.penalty <= 1.05 * 828


def test_the_cover_holds_at_each_minute_of_the_breaks():
    found = rostered(
        need_of([3], [2]), team(9), [shift | {"unpaid lunch": "30min 3h-5h"} for shift in SHIFTS]
    )
    at_work = np.zeros(1440)
    for row in found.rows.itertuples():
        start, away, back, end = (
            60 * int(text[:2]) + int(text[3:])
            for text in (row.start, *re.findall(r"\d\d:\d\d", row.breaks), row.end)
        )
        assert start + 180 <= away == back - 30 <= start + 270
        at_work[start:away] += 1
        at_work[back:end] += 1
    assert (at_work[360:840].min(), at_work[840:1320].min()) == (3, 2)
    assert (found.decision.short_hours, found.decision.paid_hours) == (0, 7 * 7.5)


def test_a_shortage_goes_where_it_loses_the_fewest_calls():
    calls = pd.DataFrame({"start": ["06:00", "14:00"], "calls": [150, 1900]})
    fields = {"handle_time": "4min", "patience": "2min", "redial": 0.3, "redial_time": "10min"}
    fields |= {"answer_within": "20s"}

    def in_time(early, late):
        pairs = zip(calls["calls"], (early, late), strict=True)
        levels = [dimension.evaluate(arrival_rate=f"{n}/8h", servers=s, **fields).measures for n, s in pairs]
        return calls["calls"] @ np.array([own["service_level"] for own in levels])

    found = rostered(calls, team(18), min_service_level=0.9, replications=2, **fields)
    early = int((found.rows["shift"] == "early").sum())
    assert found.decision.short_hours > 0
    assert early == max(range(1, 6), key=lambda n: in_time(n, 18 - n))


def test_requests_give_way_to_the_cover_and_the_heavier_one_wins():
    requests = pd.DataFrame({"person": ["P0", "P1"], "day": "Mon", "wish": "off", "weight": [1, 3]})
    found = rostered(need_of([1], [0]), team(2), requests=requests)
    assert cells(found) == {("P0", "2027-03-01"): "early"}
    assert [own.person for own in found.evidence.unmet_requests] == ["P0"]


def test_late_shifts_and_weekends_are_shared_and_starts_are_steady():
    need, people = need_of([2] * 14, [2] * 14), team(7, max_days=4)
    fair = rostered(need, people, weights="steady_starts=0", effort=0.3).evidence.people
    assert {own.late_shifts for own in fair} == {4}
    assert {own.weekend_shifts for own in fair} == {2, 3}
    steady = rostered(need_of([2] * 7, [2] * 7), team(4), weights="late_shifts=0").rows
    assert (steady.groupby("person")["shift"].nunique() == 1).all()


def test_people_work_only_in_their_queues():
    need = [row | {"queue": name} for name in ("sales", "help") for row in need_of([1], [1])]
    people = [{"name": f"P{k}", "skills": own} for k, own in enumerate(["sales"] * 3 + ["sales;help"])]
    found = rostered(need, people)
    assert found.rows.loc[found.rows["queue"] == "help", "person"].tolist() == ["P3"]
    assert found.decision.short_hours == 8 == pytest.approx(found.decision.least_short_hours, abs=0.1)


def test_a_conflict_names_the_person_and_only_the_rules_at_fault(run):
    people = [*team(1), {"name": "Ann", "min_hours": 24, "days": "Mon-Tue", "min_rest": "11h"}]
    for name, rows in (("need", need_of([1] * 7, [1] * 7)), ("people", people), ("shifts", SHIFTS)):
        planted.write(rows, f"{name}.csv")
    result = run("roster need.csv --people people.csv --shifts shifts.csv --out roster.csv")
    assert result.code == 3
    assert "'Ann', days (Mon, Tue) and min_hours (24) cannot" in result.err
    assert not Path("roster.csv").exists()


@pytest.mark.parametrize("heading", ["unpaid lunch", "Lunch (unpaid)"])
def test_an_unpaid_lunch_is_taken_off_the_hours(heading):
    lunch = {heading: "30min", "lunch from": "3h", "lunch to": "3.5h", "break paid": "yes"}
    found = rostered(need_of([1], [0]), team(1), [SHIFTS[0] | lunch])
    assert (found.decision.paid_hours, found.rows["breaks"][0][-11:]) == (7.5, "09:00-09:30")


def test_a_row_that_no_shift_covers_is_named():
    found = rostered(need_of([1], [1]), team(2), SHIFTS[:1])
    assert found.decision.short_hours == 8
    assert any("No shift covers 4 of the table's rows, first at 14:00" in note for note in found.notes)


def test_a_repair_makes_the_fewest_changes():
    need, people = need_of([2] * 5, [1] * 5), team(5, max_hours=40, min_rest="11h")
    first = rostered(need, people)
    assert cells(rostered(need, people, start_from=first)) == cells(first)
    person, day = next(cell for cell, shift in cells(first).items() if cell[1] == "2027-03-03")
    repaired = rostered(need, people, start_from=first, sick=f"{person}: {day}", keep_until="Tue")
    assert (person, day) not in cells(repaired)
    assert len(cells(first).items() ^ cells(repaired).items()) == repaired.decision.changes == 2
    assert repaired.decision.short_hours == 0


@pytest.mark.parametrize("name", ["", "roster.csv", "roster.json", "roster.xlsx"])
def test_a_second_repair_remembers_who_is_sick(name, tmp_path):
    need, people = need_of([1], [0]), team(2)
    grid = pd.DataFrame({"name": ["P0"], "Mon": "early"})
    first = rostered(need, people, start_from=grid, sick="P0: Mon")
    if name:
        first.save(first := tmp_path / name)
    assert rostered(need, people, start_from=first, sick="P1: Mon").decision.short_hours == 8


def test_a_check_leaves_out_the_sick_and_an_unpaid_lunch_of_an_edited_shift():
    grid = pd.DataFrame({"name": ["P0", "P1"], "Mon": ["late", "06:00-15:00\nunpaid lunch 14:00-14:30"]})
    found = rostered(
        need_of([1], [1]), team(2), start_from=grid, sick="P0: Mon", as_is=True, effort=None
    ).decision
    assert (found.short_hours, found.paid_hours, found.rules_broken) == (8, 8.5, 1)


def test_a_stand_in_takes_the_lunch_that_is_free():
    night = [{"name": "night", "start": "22:00", "end": "06:00", "lunch": "1h 02:00-04:00"}]
    need = [
        {"start": start, "required": 1} for start in pd.date_range("2027-03-01 22:00", periods=8, freq="h")
    ]
    first = rostered(need, team(3), night)
    for sick in first.rows["person"]:
        repaired = rostered(need, team(3), night, start_from=first, sick=f"{sick}: Mon")
        assert (repaired.decision.short_hours, repaired.decision.changes) == (0, 2)


def test_hours_by_weekday_are_kept():
    found = rostered(need_of([1, 1, 1], [1, 1, 1]), team(1, availability="Mon 6-14; Tue 13-23; Wed 7-21"))
    assert cells(found) == {("P0", "2027-03-01"): "early", ("P0", "2027-03-02"): "late"}


def test_a_grid_is_checked_as_it_is_and_then_repaired():
    need, people = need_of([0, 1], [1, 0]), team(2, min_rest="11h")
    grid = pd.DataFrame({"name": ["P0", "P1"], "Mon": ["14-22", "off"], "Tue": ["early", ""]})
    checked = rostered(need, people, start_from=grid, as_is=True, effort=None)
    assert [(own.person, own.rule, own.day) for own in checked.evidence.broken] == [
        ("P0", "min_rest", "2027-03-02")
    ]
    assert len(checked.rows) == 2
    assert sorted(rostered(need, people, start_from=grid).rows["person"]) == ["P0", "P1"]


def test_a_run_that_is_too_long_or_cut_short_in_kept_days_stands():
    need, people = (
        need_of([2] * 5, [0] * 5),
        team(2, min_days_in_a_row=2, max_days_in_a_row=2, min_days_off_in_a_row=2),
    )
    grid = pd.DataFrame({"name": ["P0", "P1"], "Mon": ["early", ""], "Tue": ["early", ""], "Wed": "early"})
    found = rostered(need, people, start_from=grid, keep_until="Wed", sick="P1: Thu")
    assert set(cells(found)) == {("P0", f"2027-03-0{k}") for k in (1, 2, 3)} | {("P1", "2027-03-03")}
    assert any("kept break 2 of the rules" in note for note in found.notes)


def test_last_weeks_roster_keeps_the_rest_before_monday():
    sunday = pd.DataFrame({"person": ["P0"], "day": "2027-02-28", "shift": "late"})
    found = rostered(need_of([2], [0]), team(2, min_rest="11h"), start_from=sunday)
    assert cells(found) == {("P0", "2027-02-28"): "late", ("P1", "2027-03-01"): "early"}
    assert found.decision.changes == 0
