"""In every kind of plan, each option changes the answer, draws a note or is refused: alone, and beside any other."""

import json
from functools import cache
from itertools import combinations

import pandas as pd
import pytest

import dimension
from dimension.planning.days import replay, simulator
from dimension.planning.kinds import PlanKind
from dimension.planning.options import PLAN_OPTIONS
from dimension.planning.staffing import day_assurance
from dimension.planning.today import projection
from dimension.planning.workforce.roster import service
from dimension.search.groups import search
from dimension.simulation import uncertainty

STARTS = pd.date_range("2026-03-02 09:00", periods=3, freq="h")
CALLS = pd.DataFrame({"start": [*STARTS] * 2, "queue": [*"aaabbb"], "calls": [40, 90, 8, 20, 45, 4]})
HISTORY = CALLS.assign(agents=[4, 7, 2, 3, 4, 1], abandoned=[4, 9, 1, 2, 6, 1])
COUNTERS = pd.DataFrame(
    {"start": [*STARTS] * 2, "cell": [*"aaabbb"], "erlangs": [6, 11, 2, 3, 5, 1], "channels": 14}
)
GROUPS = pd.DataFrame({"name": ["a", "both"], "skills": ["a", "a;b"], "cost": [1, 1.2]})
LEVEL = {"handle_time": "4min", "min_service_level": 0.8}
LIVE = {**LEVEL, "answer_within": "20s", "patience": "3min", "redial": 0.5, "redial_time": "5min"}
RADIO = {"handle_time": "90s", "max_blocking": 0.02, "redial": 0.5, "redial_time": "20s", "model": "cell"}
LTE = COUNTERS.iloc[:, :2].assign(
    **{"DL PRB util (%)": 3 * COUNTERS.iloc[:, 2], "UL PRB util (%)": 40, "UL user throughput (Mbps)": 4}
)
PLANS = {
    PlanKind.POOL: (HISTORY, LIVE),
    PlanKind.GROUPS: (CALLS, {**LIVE, "groups": GROUPS, "customers": 1000}),
    PlanKind.DEFERRED: (CALLS, {**LEVEL, "answer_within": "2h"}),
    PlanKind.REQUIRED: (CALLS.drop(columns="calls").assign(required=[4, 6.5, 2, 3, 4, 1]), {}),
    PlanKind.SERVERS: (
        HISTORY,
        {"model": "retrial", "handle_time": "4min", "redial_time": "1min", "max_blocking": 0.1},
    ),
    PlanKind.CELLS: (COUNTERS, {**RADIO, "transceiver_channels": "gsm"}),
    PlanKind.UPGRADES: (COUNTERS, {**RADIO, "transceiver_channels": "gsm", "busy_hour": "time-consistent"}),
    PlanKind.DATA_CELLS: (LTE, {"max_utilization": 0.5}),
}
VALUES = {
    "groups": GROUPS.assign(cost=[1, 1.5]),
    "demand": "attempts",
    "verify": True,
    "refine": True,
    "shifts": pd.DataFrame({"start": ["09:00", "10:00"], "end": ["12:00", "11:00"], "cost": 1, "max": 40}),
    "allow_gaps": True,
    "shift_max": "all",
    "roster": pd.DataFrame({"person": [*"pqrstuvw"], "day": "2026-03-02", "shift": "09:00-12:00"}).assign(
        queue=[*"aaaaabbb"]
    ),
    "target_over": "day",
    "interval_floor": "75%",
    "solve_for": "patience",
    "interval_error": "25%",
    "replay": CALLS.assign(calls=CALLS["calls"] + 10),
    "min_staff": 12,
    "fractional": True,
    "open": "Mon-Sat 09:00-12:00",
    "paid_hours": 30,
    "profile": "flat",
    "on_duty": "a=5,b=3",
    "so_far": pd.DataFrame({"queue": [*"ab"], "calls": [30, 20], "service_level": [0.7, 0.9]}),
    "waiting": "a=4",
    "what_if": "calls=+50%",
    "wage": 25,
    "work": "deferred",
    "opening_backlog": "a=100",
    "closing_backlog": "a=30",
    "busy_hour": "daily-peak",
    "growth": "30%",
    "budget": 1,
    "min_uplink_throughput": 5,
    "shrinkage": "30%",
    "forecast_error": "20%",
    "assurance": "80%",
}

# The values above are what deferred work has anyway.
OF_DEFERRED_WORK = {"target_over": "interval", "work": "live", "open": "Mon-Sat 09:00-11:00"}


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    """Simulate few days and levels of demand, and search each interval's groups once for all the plans."""
    monkeypatch.setattr(simulator, "_MOST_REPLICATIONS", 20)
    monkeypatch.setattr(day_assurance, "_RUNS_OF_FEW", 20)
    monkeypatch.setattr(projection, "_FEWEST_RUNS", 8)
    monkeypatch.setattr(projection, "_MOST_RUNS", 8)
    monkeypatch.setattr(projection, "_FEWEST_MISSES", 1)
    monkeypatch.setattr(replay, "_MOST_RUNS", 9)
    monkeypatch.setattr(service, "_CALLS", 5000)
    monkeypatch.setattr(uncertainty, "_REACH", 1.0)
    monkeypatch.setattr(search, "size_groups", sized_once)


def sized_once(model, *arguments, size=search.size_groups, known={}):  # noqa: B006
    if (key := repr(model.to_mapping())) not in known:
        known[key] = size(model, *arguments)
    return known[key]


@cache
def outcome(kind, *names):
    """Return the answer and the notes, or None for a refusal."""
    table, asked = PLANS[kind]
    values = VALUES | (OF_DEFERRED_WORK if kind is PlanKind.DEFERRED else {})
    asked = {**asked, "workers": 1, **{name: values[name] for name in names}}
    try:
        result = dimension.plan(table, **asked)
    except dimension.InputError as error:
        assert error.field, error
        return None
    found = result.to_dict()
    found["evidence"].pop("reading")
    assert repr(result)
    return json.dumps([found[key] for key in ("decision", "rows", "evidence")]), frozenset(result.warnings)


def is_ignored(before, after):
    return None not in (before, after) and after[0] == before[0] and after[1] <= before[1]


def test_every_option_and_kind_is_tried():
    assert PLAN_OPTIONS.keys() <= VALUES.keys() and set(PLANS) == set(PlanKind)


@pytest.mark.parametrize("kind", PlanKind)
def test_no_option_is_ignored(kind):
    table, asked = PLANS[kind]
    assert dimension.plan(table, **asked, workers=1).plan.kind is kind
    assert [name for name in VALUES if is_ignored(outcome(kind), outcome(kind, name))] == []


@pytest.mark.parametrize("kind", PlanKind)
def test_every_kind_has_a_full_report(kind, tmp_path):
    table, asked = PLANS[kind]
    dimension.plan(table, **asked, workers=1, forecast_error=0.1, assurance=0.8).report(
        tmp_path / "plan.html"
    )
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert ("What certainty costs" in page or kind is PlanKind.REQUIRED) and "<figure" in page


@pytest.mark.parametrize("kind", PlanKind)
def test_an_option_that_serves_a_kind_is_not_refused_there(kind):
    # A profile needs a table of volumes, and `demand` needs columns that some of these tables lack.
    served = [
        name
        for name, option in PLAN_OPTIONS.items()
        if kind in option.serves and name not in ("profile", "demand")
    ]
    needed = {name: filter(None, [name, PLAN_OPTIONS[name].needs]) for name in served}
    assert [name for name in served if outcome(kind, *needed[name]) is None] == []


@pytest.mark.parametrize("quarter", [0, *(pytest.param(k, marks=pytest.mark.pairs) for k in (1, 2, 3))])
@pytest.mark.parametrize("kind", PlanKind)
def test_no_option_is_ignored_beside_another(kind, quarter):
    """The first quarter tries each pair in one or two kinds. `make test-pairs` tries the rest."""
    pairs = list(combinations(VALUES, 2))[(quarter + list(PlanKind).index(kind)) % 4 :: 4]
    ignored = [
        f"{name} beside {other}"
        for pair in pairs
        for name, other in (pair, pair[::-1])
        if is_ignored(outcome(kind, other), outcome(kind, *pair))
    ]
    # Live work meets its targets by interval anyway.
    assert set(ignored) <= ({"target_over beside work"} if kind is PlanKind.DEFERRED else set())
