"""Seeded random teams with every kind of rule, against the checker and against trying every roster."""

import random
from datetime import timedelta
from itertools import product

import numpy as np
import pandas as pd
import pytest
from rosters import checker
from rosters.planted import FIRST_DAY

import dimension

SHIFTS = [
    {"name": "early", "start": "06:00", "end": "14:00", "kind": "day"},
    {"name": "short", "start": "10:00", "end": "14:00", "kind": "day"},
    {"name": "late", "start": "14:00", "end": "22:00", "kind": "day"},
    {"name": "night", "start": "22:00", "end": "06:00", "kind": "dark"},
]
ONLY_COVER = "steady_starts=0,late_shifts=0,weekends=0,cost=0"


def random_case(seed, size, length, kinds, strictness):
    """Return the need, the people and the shifts. The first day is any weekday."""
    draw = random.Random(seed)
    first = FIRST_DAY + timedelta(draw.choice([0, draw.randrange(7)]))
    days, shifts = [first + timedelta(k) for k in range(length)], draw.sample(SHIFTS, kinds)
    words = [shift[key] for shift in shifts for key in ("name", "kind")]

    def some(options):
        return {name: draw.choice(values) for name, values in options.items() if draw.random() < strictness}

    of_shifts = {"days": ["Mon-Fri", "Wed-Sun"], "max": [1, 2], "not_followed_by": words}
    of_people = {
        # A week that the table cuts has a part of its minimum, which the checker leaves open.
        "min_hours": [8, 16] if first == FIRST_DAY and length % 7 == 0 else [0],
        "max_hours": [16, 20, 32],
        "max_days": [2, 4],
        "min_total_hours": [8, 20],
        "max_total_hours": [24, 40],
        "max_weekends": [0, 1],
        "max_shifts": [f"{word}={most}" for word in words for most in (0, 2)],
        "days": ["Mon-Fri", "Thu-Mon"],
        "earliest": ["06:00", "10:00", "14:00"],
        "latest": ["22:00", "06:00"],
        "leave": [str(day) for day in days],
        "leave_hours": [4, 8],
        "max_days_in_a_row": [2, 3],
        "min_days_in_a_row": [2],
        "min_days_off_in_a_row": [2, 3],
        "min_rest": ["11h", "17h", "30h"],
    }
    # Only a shift of the day before could cover the first night, so it needs nobody.
    need = [
        {"start": f"{day} {hour:02}:00", "required": draw.randint(0, size) * (day > first or hour >= 6)}
        for day in days
        for hour in range(0, 24, 2)
    ]
    people = [{"name": f"P{k}", **some(of_people)} for k in range(size)]
    return need, people, [shift | some(of_shifts) for shift in shifts]


def rostered(need, people, shifts, **options):
    need, people, shifts = map(pd.DataFrame, (need, people, shifts))
    return dimension.roster(need, people=people, shifts=shifts, effort=0.05, **options)


def every_cover(need, people, shifts):
    """Return the people on each shift of each day, for every roster of two people that keeps the rules."""
    days, kinds = checker.days_of(need), list(checker.shifts_of(shifts).values())
    lines = np.array(list(product(range(len(kinds) + 1), repeat=len(days))))
    as_dicts = [
        {day: kinds[k - 1] for day, k in zip(days, line, strict=True) if k} for line in lines.tolist()
    ]
    cells = (lines[:, :, None] == 1 + np.arange(len(kinds))).reshape(len(lines), -1).astype(int)
    first, second = (cells[[not checker.broken_by(each, line, days) for line in as_dicts]] for each in people)
    both = (first[:, None] + second).reshape(-1, cells.shape[1])
    return both[(both <= [kind.most for _ in days for kind in kinds]).all(axis=1)]


def least_short_hours(need, shifts, covers):
    starts = 120 * np.arange(len(need)) - checker.DAY * np.arange(len(checker.days_of(need)))[:, None]
    kinds = checker.shifts_of(shifts).values()
    spans = np.array([(kind.start <= own) & (own < kind.end) for own in starts for kind in kinds])
    return 2 * np.maximum([row["required"] for row in need] - covers @ spans, 0).sum(axis=1).min()


def check_a_team(seed):
    need, people, shifts = case = random_case(seed, 5, 14, 4, 0.25)
    try:
        found = rostered(*case, seed=seed)
    except dimension.NoAnswerError:
        return False
    rows = found.rows.to_dict("records")
    assert checker.broken_rules(rows, people, shifts, checker.days_of(need)) == []
    assert found.decision.short_hours == checker.short_hours(rows, shifts, need)
    return True


def check_a_pair(seed):
    need, people, shifts = case = random_case(seed, 2, *[(5, 2), (7, 1), (4, 3)][seed % 3], 0.35)
    days, covers = checker.days_of(need), every_cover(*case)
    if not len(covers):
        with pytest.raises(dimension.NoAnswerError):
            rostered(*case)
        return False
    found = rostered(*case)
    assert checker.broken_rules(found.rows.to_dict("records"), people, shifts, days) == []
    least = least_short_hours(need, shifts, covers)
    assert found.decision.least_short_hours - 1e-6 <= least <= found.decision.short_hours
    # A need by shift states its own points, so that the least penalty can be found too.
    by_shift = pd.DataFrame(
        product(map(str, days), [each["name"] for each in shifts]), columns=["day", "shift"]
    )
    required, short, over = np.random.default_rng(seed).integers([0, 5, 1], [3, 30, 5], (len(by_shift), 3)).T
    by_shift = by_shift.assign(required=required, short_weight=short, over_weight=over)
    found = rostered(by_shift, people, shifts, weights=ONLY_COVER)
    assert checker.broken_rules(found.rows.to_dict("records"), people, shifts, days) == []
    least = np.maximum((required - covers) * short, (covers - required) * over).sum(axis=1).min()
    assert found.decision.lower_bound - 1e-6 <= least <= found.decision.penalty + 1e-6
    return True


def check_after_a_past(seed):
    """Random days are kept. The days after them must do no more harm than days off would."""
    need, people, shifts = random_case(seed, 4, 14, 3, 0.4)
    people = [
        {key: own[key] for key in own if not key.startswith("min_") or key == "min_rest"} for own in people
    ]
    draw, days = random.Random(seed), checker.days_of(need)
    kept = days[: draw.randint(2, 9)]
    past = [
        {"person": own["name"], "day": str(day), "shift": draw.choice(shifts)["name"]}
        for own, day in product(people, kept)
        if draw.random() < 0.8
    ]
    found = rostered(
        need, people, shifts, start_from=pd.DataFrame(past), keep_until=kept[-1], weights="changes=0"
    )
    rows = found.rows[["person", "day", "shift"]].to_dict("records")
    assert [row for row in rows if row["day"] <= str(kept[-1])] == past
    faults = checker.broken_rules(past, people, shifts, days)
    assert set(checker.broken_rules(rows, people, shifts, days)) == set(faults)
    assert any(own[0] for own in faults) == any("that are kept break" in note for note in found.notes)
    return len(rows) - len(past)


def test_kept_days_may_break_rules_and_the_others_do_not():
    assert sum(map(check_after_a_past, range(4))) > 10


def test_no_hard_rule_is_broken():
    assert sum(map(check_a_team, range(5))) >= 3


def test_trying_every_roster_agrees():
    assert set(map(check_a_pair, range(12))) == {True, False}


def test_the_same_seed_gives_the_same_roster():
    case = random_case(1, 5, 7, 4, 0.1)
    found = rostered(*case, seed=7)
    assert found.rows.equals(rostered(*case, seed=7).rows)
    assert not any("--seed" in note for note in found.notes)
