"""Rosters for planted teams, which can be covered exactly, and for the instances of Curtois and Qu (2014).

Every roster is checked and scored by the tests' checker, which shares no code with the package.
"""

import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import fmean

from harness import Row
from interpreters import PEERS, ROOT, Interpreter
from sides import Call, Work

sys.path.append(str(ROOT / "tests"))
from rosters import checker, planted

PLANTED = [ROOT.parent / f"shared/reference/files/team{part}.csv" for part in ("-need", "", "-shifts")]
DATA = ROOT.parent / "shared/data"
INSTANCES = DATA / "rosters"
PEER_SECONDS = 30


def share_short(roster: list[dict], need: Path, people: Path, shifts: Path) -> float:
    if broken := checker.broken_rules(roster, people, shifts, checker.days_of(need)):
        raise ValueError(f"the roster breaks {len(broken)} rules, first {broken[0]}.")
    return checker.short_hours(roster, shifts, need) / checker.needed_hours(need)


def written(team: planted.Team, folder: str) -> list[Path]:
    return [planted.write(rows, Path(folder, f"{name}.csv")) for name, rows in zip("abc", team, strict=False)]


def warmed_up():
    """Return the public function, with its kernels loaded."""
    import dimension

    with tempfile.TemporaryDirectory() as folder:
        need, people, shifts = written(planted.planted_team(5, weeks=1), folder)
        dimension.roster(need, people=people, shifts=shifts, effort=0.05)
    return partial(dimension.roster, seed=1)


def rostering(need: Path, people: Path, shifts: Path) -> Work:
    roster = partial(warmed_up(), need, people=people, shifts=shifts)
    return lambda: share_short(roster().rows.to_dict("records"), need, people, shifts)


def by_cp_sat(need: Path, people: Path, shifts: Path) -> Work:
    """A plain model has one Boolean for each person, day and shift, and minimizes the hours short."""
    from ortools.sat.python import cp_model

    days, kinds = checker.days_of(need), checker.shifts_of(shifts).values()

    def add_person(model: cp_model.CpModel, person: dict) -> dict:
        usual, leave = checker.weekdays(person["days"]), checker.leave_of(person)
        fitting = [shift for shift in kinds if checker.within_hours(person, shift)]
        choices = {
            day: [(shift, model.new_bool_var("")) for shift in fitting]
            for day in days
            if day.weekday() in usual and day not in leave
        }
        line, weekends = [choices.get(day, []) for day in days], []
        works = [sum(chosen for _, chosen in day) for day in line]
        rest, run = 60 * int(person["min_rest"].removesuffix("h")), int(person["max_days_in_a_row"])
        for k, day in enumerate(line):
            model.add_at_most_one(chosen for _, chosen in day)
            model.add(sum(works[k : k + run + 1]) <= run)
        for day, following in pairwise(line):
            for shift, chosen in day:
                too_soon = [other for own, other in following if checker.DAY + own.start - shift.end < rest]
                model.add_at_most_one([chosen, *too_soon])
        for k in range(0, len(days), 7):
            hours = sum(int(shift.hours) * chosen for day in line[k : k + 7] for shift, chosen in day)
            model.add_linear_constraint(hours, int(person["min_hours"]), int(person["max_hours"]))
            weekends.append(model.new_bool_var(""))
            model.add(sum(works[k + 5 : k + 7]) <= 2 * weekends[-1])
        model.add(sum(weekends) <= int(person["max_weekends"]))
        return choices

    def work() -> float:
        model, cells, on_duty, lacks = cp_model.CpModel(), [], defaultdict(list), []
        for person in checker.table(people):
            for day, choices in add_person(model, person).items():
                for shift, chosen in choices:
                    cells.append(({"person": person["name"], "day": day, "shift": shift.name}, chosen))
                    for hour in range(shift.start // 60, shift.end // 60):
                        on_duty[f"{day + timedelta(hour // 24)} {hour % 24:02}"].append(chosen)
        for row in checker.table(need):
            lacks.append(model.new_int_var(0, int(row["required"]), ""))
            model.add(sum(on_duty[row["start"][:13]]) + lacks[-1] >= int(row["required"]))
        model.minimize(sum(lacks))
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = PEER_SECONDS
        if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return 1.0  # With no roster, every hour is short.
        return share_short([row for row, chosen in cells if solver.value(chosen)], need, people, shifts)

    return work


def instance(number: str, best: int, gaps: Path) -> Work:
    roster, path = warmed_up(), INSTANCES / f"Instance{number}.txt"

    def work() -> dict[str, object]:
        found, rules = roster(path), checker.Instance(path)
        rows, decision = found.rows.to_dict("records"), found.decision
        if broken := rules.broken_rules(rows):
            raise ValueError(f"the roster breaks {len(broken)} rules, first {broken[0]}.")
        if (penalty := rules.penalty(rows)) != decision.penalty or decision.lower_bound > min(best, penalty):
            raise ValueError(f"the penalty is {penalty} and the best known {best}, but we say {decision}.")
        (gaps / number).write_text(str(penalty / best - 1))
        return {"penalty": penalty, "lower bound": decision.lower_bound, "gap": [penalty / best - 1]}

    return work


def mean_gap(gaps: Path) -> Work:
    return lambda: {"gap": [fmean(float(path.read_text()) for path in gaps.iterdir())]}


def vanad_team(size: int) -> tuple[list[dict], list[dict]]:
    """Return made-up people on six contracts, and shifts of 4, 6 and 8 hours that start each half hour."""
    terms = [
        (32, 40, "Mon-Fri"),
        (16, 24, "Mon-Sat"),
        (12, 20, "Mon-Fri"),
        (0, 24, "Mon-Fri"),
        (16, 24, "Mon-Wed"),
        (0, 16, "Thu-Fri"),
    ]
    names = ("min_hours", "max_hours", "days")
    people = [
        {"name": f"P{k}", "min_rest": "11h", **dict(zip(names, terms[k % 6], strict=True))}
        for k in range(size)
    ]
    shifts = [
        {"name": f"{hours}h from {start}", "start": start, "length": hours, "breaks": pause}
        for hours, pause in ((4, "15min 1h-3h"), (6, "15min 2h-4h"), (8, "30min 3h-5h"))
        for start in (f"{half // 2:02}:{half % 2 * 30:02}" for half in range(16, 41 - 2 * hours))
    ]
    return people, shifts


def next_week(size: int, folder: str, *, by_model: bool = True) -> Work:
    """Fit January's log, forecast the next week, roster it, and replay the calls that came."""
    import pandas as pd

    import dimension

    roster, (people, shifts) = warmed_up(), map(pd.DataFrame, vanad_team(size))
    habits, demand = Path(folder, "fitted.toml"), Path(folder, "demand.csv")
    fitted = dimension.fit(DATA / "vanad-2014-01.csv", answer_within="20s")
    fitted.save(demand)
    fitted.save(habits)
    calls, goal = dimension.forecast(demand).rows, {"min_service_level": "80%"}

    def work() -> dict[str, object]:
        plan = dimension.plan(calls, habits, **goal)
        need = (
            plan if by_model else plan.rows[["start", "scheduled"]].rename(columns={"scheduled": "required"})
        )
        found = roster(need, people=people, shifts=shifts)
        rows, days = (
            found.rows.to_dict("records"),
            [date.fromisoformat(own.day) for own in found.evidence.days],
        )
        if broken := checker.broken_rules(rows, people.to_dict("records"), shifts.to_dict("records"), days):
            raise ValueError(f"the roster breaks {len(broken)} rules, first {broken[0]}.")
        came = DATA / "vanad-half-hours-02.csv"
        judged = dimension.plan(calls, habits, roster=found.rows, replay=came, **goal).evidence
        return {
            "hours short": found.decision.short_hours,
            "service level": [judged.roster.measures["service_level"]],
            "on the calls that came": [judged.replay.measures["service_level"]],
        }

    return work


def with_ortools() -> Interpreter:
    """ortools comes with pyworkforce. Without it, the peer is shown as not installed."""
    line = [PEERS.python, "-c", "import ortools"]
    is_there = PEERS.python.exists() and not subprocess.run(line, capture_output=True).returncode
    return PEERS if is_there else Interpreter(PEERS.python.with_name("not-installed"))


def rows() -> Iterator[Row]:
    once = partial(Row, runs=1, warm_up=False)
    short = partial(once, memory=True, share="of the hours short")
    if all(path.exists() for path in PLANTED):
        peer = Call(partial(by_cp_sat, *PLANTED), f"CP-SAT for {PEER_SECONDS} s", with_ortools())
        yield short(
            "`roster`, the planted case: 100 people, four weeks", Call(partial(rostering, *PLANTED)), peer
        )
    for size in (100, 500):
        with tempfile.TemporaryDirectory() as folder:
            files = written(planted.planted_team(size), folder)
            yield short(
                f"`roster`, a generated team: {size} people, four weeks", Call(partial(rostering, *files))
            )
    if (DATA / "vanad-2014-01.csv").exists():
        with tempfile.TemporaryDirectory() as folder:
            work = "`plan`, `roster` and a replay of VANAD's next week"
            yield once(f"{work}, 132 people", Call(partial(next_week, 132, folder)), scores=True)
            heads = Call(partial(next_week, 100, folder, by_model=False), "the shortage by heads")
            yield once(f"{work}, 100 people", Call(partial(next_week, 100, folder)), heads, scores=True)
    if not INSTANCES.exists():
        return
    with tempfile.TemporaryDirectory() as folder:
        for row in checker.table(INSTANCES / "best_known.csv"):
            number, best = row["instance"], int(row["best_known"])
            work = f"`roster`, Curtois and Qu's instance {number}: {row['staff']} people, best known {best:,}"
            yield once(work, Call(partial(instance, number, best, Path(folder))), scores=True)
        if count := len(list(Path(folder).iterdir())):
            work = f"`roster`, the mean of these {count} of Curtois and Qu's instances"
            yield once(work, Call(partial(mean_gap, Path(folder))), scores=True)
