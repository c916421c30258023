"""Make a team, and a need that one of its rosters covers exactly. The least shortage is then known to be zero."""

import csv
import random
from collections import Counter
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from rosters.checker import broken_by, leave_of, shifts_of, weekdays, within_hours

FIRST_DAY = date(2027, 3, 1)
OPENS, CLOSES = 7, 22
SHIFTS = [
    {"name": f"{at:02}-{at + hours:02}", "start": f"{at:02}:00", "end": f"{at + hours:02}:00", "cost": hours}
    for hours in (4, 6, 8)
    for at in range(OPENS, CLOSES - hours + 1)
]


class Team(NamedTuple):
    need: list[dict]
    people: list[dict]
    shifts: list[dict]
    roster: list[dict]


def write(rows, path):
    with Path(path).open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def _person(name, days, draw):
    most, leave = draw.choice([18, 20, 20, 30, 32, 40, 40]), sorted(draw.sample(days, 2))
    return {
        "name": name,
        "min_hours": 0 if draw.random() < 0.3 else most - 8,
        "max_hours": most,
        "days": draw.choices(["Mon-Sun", "Mon-Fri", "Tue-Sat"], [6, 3, 1])[0],
        "earliest": draw.choice(["07:00", "07:00", "09:00", "12:00"]),
        "latest": draw.choice(["17:00", "20:00", "22:00", "22:00"]),
        "leave": ";".join(map(str, leave)) if draw.random() < 0.3 else "",
        "max_days_in_a_row": 5,
        "min_rest": "12h",
        "max_weekends": draw.choice([2, 2, 4]),
    }


def _line(person, days, draw):
    """Draw one week after another, each near the most hours. Return None if some week has no lawful draw."""
    shifts = [shift for shift in shifts_of(SHIFTS).values() if within_hours(person, shift)]
    usual, leave, line = weekdays(person["days"]), leave_of(person), {}
    for end in range(7, len(days) + 1, 7):
        free = [day for day in days[end - 7 : end] if day.weekday() in usual and day not in leave]
        for attempt in range(900):
            week = {day: draw.choice(shifts) for day in draw.sample(free, min(len(free), draw.randint(2, 5)))}
            spare = person["max_hours"] - sum(shift.hours for shift in week.values())
            if 0 <= spare <= attempt // 100 and not broken_by(person, line | week, days[:end]):
                line |= week
                break
        else:
            return None
    return line


def planted_team(size, weeks=4, seed=0):
    draw, days = random.Random(seed), [FIRST_DAY + timedelta(k) for k in range(7 * weeks)]
    people, roster, on_duty = [], [], Counter()
    while len(people) < size:
        person = _person(f"P{len(people) + 1:03}", days, draw)
        if line := _line(person, days, draw):
            people.append(person)
            for day, shift in line.items():
                roster.append({"person": person["name"], "day": day, "shift": shift.name})
                on_duty.update((day, hour) for hour in range(shift.start // 60, shift.end // 60))
    need = [
        {"start": f"{day} {hour:02}:00", "required": on_duty[day, hour]}
        for day in days
        for hour in range(OPENS, CLOSES)
    ]
    return Team(need, people, SHIFTS, roster)
