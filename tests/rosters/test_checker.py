"""The checker judges the search, so each of its rules is shown to catch a breach and to pass the limit itself."""

from datetime import timedelta

import pytest
from rosters import checker
from rosters.planted import FIRST_DAY, planted_team

DAYS = [FIRST_DAY + timedelta(k) for k in range(16)]
SHIFTS = [
    {"name": "E", "start": "06:00", "end": "14:00", "kind": "day"},
    {"name": "L", "start": "14:00", "end": "22:00", "kind": "day", "unpaid lunch": "60min"},
    {"name": "N", "start": "22:00", "end": "06:00", "not_followed_by": "day"},
    {"name": "W", "start": "10:00", "end": "14:00", "days": "Sat-Sun"},
    {"name": "X", "start": "10:00", "end": "14:00", "max": 0},
]


@pytest.mark.parametrize(
    ("rules", "kept", "breach", "rule"),
    [
        ({"min_hours": 8}, "E......E", "E......L", "min_hours"),
        ({"max_hours": 15}, ".....ELE", "EE", "max_hours"),
        ({"max_hours": 15, "leave": "2027-03-03", "leave_hours": 8}, "L", "E", "max_hours"),
        ({"max_days": 1}, "......EE", "E.E", "max_days"),
        ({"min_total_hours": 8}, "E", "L", "min_total_hours"),
        ({"max_total_hours": 15}, "E.......L", "E.......E", "max_total_hours"),
        ({"max_weekends": 1}, ".....EE", "......E.....E", "max_weekends"),
        ({"max_shifts": "day=1;N=1"}, "EN", "EL", "max_shifts"),
        ({"days": "Sun-Mon"}, "E", ".E", "days"),
        ({"earliest": "14:00", "latest": "06:00"}, "LN", "E", "earliest or latest"),
        ({"latest": "22:00"}, "L", "N", "earliest or latest"),
        ({"leave": "2027-03-02..2027-03-03"}, "L..E", "N", "leave"),
        ({"max_days_in_a_row": 2}, "EE.EE", "EEE", "max_days_in_a_row"),
        ({"min_days_in_a_row": 2}, "E.EE...........E", ".E", "min_days_in_a_row"),
        ({"min_days_off_in_a_row": 2}, ".E..E", "E.E", "min_days_off_in_a_row"),
        ({"min_rest": "16h"}, "EE", "LE", "min_rest"),
        ({}, "N.E", "NL", "not_followed_by"),
        ({}, ".....W", "W", "days of the shift"),
        ({}, "", "X", "max"),
        ({"skills": "a;b"}, "E", "L", "skills"),
    ],
)
def test_each_rule(rules, kept, breach, rule):
    def broken(line):
        roster = [
            {"person": "A", "day": day, "shift": shift, "queue": "c" if shift == "L" else "a"}
            for day, shift in zip(DAYS, line, strict=False)
            if shift != "."
        ]
        return [each.rule for each in checker.broken_rules(roster, [{"name": "A", **rules}], SHIFTS, DAYS)]

    assert broken(kept) == [] and broken(breach) == [rule]


def test_a_planted_roster_keeps_the_rules_and_has_no_hour_to_spare():
    need, people, shifts, roster = planted_team(6, weeks=2)
    assert not checker.broken_rules(roster, people, shifts, checker.days_of(need))
    assert checker.short_hours(roster, shifts, need) == 0
    assert (
        checker.short_hours(roster[1:], shifts, need) == checker.shifts_of(shifts)[roster[0]["shift"]].hours
    )
