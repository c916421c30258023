"""Plans for cells and carriers over whole days."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import dimension
from dimension import Cell, Multirate
from dimension.errors import InputError
from dimension.models.transceivers import GSM
from dimension.objectives.targets import Target
from dimension.planning.days.period import Period
from dimension.planning.days.verify import simulate_periods
from dimension.simulation.settings import Settings

MONDAY = pd.Timestamp("2026-03-02")
SURE = Settings(replications=2000, confidence=0.999)
VOICE = {"name": "voice", "units": 1, "erlangs": 3, "handle_time": "60s", "max_blocking": "10%"}
VIDEO = {"name": "video", "units": 4, "erlangs": 0.5, "handle_time": "120s", "max_blocking": "5%"}


def hours(**columns):
    count = len(next(iter(columns.values())))
    return pd.DataFrame({"start": pd.date_range(MONDAY, periods=count, freq="h"), **columns})


def planned(*given, **fields):
    return dimension.plan(*given, **fields).rows.to_dict("records")


def simulated(models, servers, measures, length, settings=SURE):
    periods = [
        Period(k + 2, None, MONDAY + pd.Timedelta(seconds=k * length), length, model, count)
        for k, (model, count) in enumerate(zip(models, servers, strict=True))
    ]
    targets = [Target(name, False, 0.99) for name in measures]
    return simulate_periods(periods, targets, settings, lambda work, jobs, _: [*map(work, jobs)])


def covers(found, name, k, value):
    return found.columns[f"simulated_{name}_low"][k] < value < found.columns[f"simulated_{name}_high"][k]


def test_a_changing_carrier_follows_the_forward_equations():
    erlangs, servers, length = [(2, 1), (6, 0.3), None, (1, 2)], [6, 10, 3, 5], 200
    models = [
        each and Multirate(services=[VOICE | {"erlangs": each[0], "guard": 1}, VIDEO | {"erlangs": each[1]}])
        for each in erlangs
    ]
    names = ["services.voice.blocking", "services.video.blocking"]
    found = simulated(models, servers, names, length)
    states = [(a, b) for a, b in itertools.product(range(11), range(3)) if a + 4 * b <= 10]
    held, law = np.array([a + 4 * b for a, b in states]), np.eye(len(states))[0]
    for k, capacity in enumerate(servers):
        voice, video = erlangs[k] or (0, 0)
        fits, rates = np.array([held + 2 <= capacity, held + 4 <= capacity]), np.zeros((len(states),) * 2)
        for i, (a, b) in enumerate(states):
            moves = {(a + 1, b): voice / 60 * fits[0, i], (a, b + 1): video / 120 * fits[1, i]}
            for state, rate in (moves | {(a - 1, b): a / 60, (a, b - 1): b / 120}).items():
                if rate:
                    rates[i, states.index(state)] = rate
        step, blocked = expm((rates - np.diag(rates.sum(axis=1))) * length / 2000), 0.0
        for _ in range(2000):
            law = law @ step
            blocked = blocked + ~fits @ law / 2000
        for name, value in zip(names, blocked, strict=True):
            assert covers(found, name, k, value) if models[k] else found.columns["holds"][k] is None


HABITS = {"handle_time": "60s", "redial": 0.7, "redial_time": "20s"}


@pytest.mark.parametrize(
    "models",
    [
        [Multirate(servers=8, services=[VOICE | HABITS | {"erlangs": load}, VIDEO]) for load in (3, 6)],
        [
            Cell(servers=5, erlangs=4, guard=1, handover_share=0.2, half_rate=half, **HABITS)
            for half in (0, 0.5)
        ],
        [Cell(servers=4, erlangs=3, sources=sources, **HABITS) for sources in (8, 30)],
    ],
    ids=["services", "half rate in one row", "sources"],
)
def test_long_periods_agree_with_their_steady_states(models):
    names = ["blocking", "lost", "mean_orbit", "occupancy"]
    settings = Settings(replications=20, confidence=0.999)
    found = simulated(models, [model.servers for model in models], names, 200_000, settings)
    for k, model in enumerate(models):
        exact = dimension.evaluate(model).measures
        assert all(covers(found, name, k, exact[name]) for name in names)


def test_work_is_counted_in_channels():
    model = Cell(servers=30, erlangs=4, half_rate=0.5, handle_time="60s")
    summary = simulated([model] * 2, [30, 30], ["blocking"], 3600, Settings(replications=200)).summary
    assert summary["work_hours"] == pytest.approx(2 * 4 * 0.75, rel=0.02)
    assert summary["hours_left_at_closing"] == pytest.approx(4 * 0.75 / 60, rel=0.2)


def test_a_plan_is_simulated_and_restaffed_with_the_guards_that_it_chose():
    carrier = {"model": "multirate", "guards": "choose", "services": [VOICE | {"erlangs": 6}, VIDEO]}
    table = pd.DataFrame({"cell": ["A"], "voice": [6], "video": [0.5]})
    (row,) = planned(table, carrier, interval="1h", verify=True, confidence=0.999)
    assert row["guard_voice"] > 0
    for name in ("services.voice.blocking", "services.video.blocking"):
        assert row[f"simulated_{name}_low"] < row[name] < row[f"simulated_{name}_high"]
    (raised,) = planned(table, carrier, min_staff=row["servers"] + 2)
    services = [
        VOICE | {"erlangs": 6, "guard": raised["guard_voice"]},
        VIDEO | {"guard": raised["guard_video"]},
    ]
    exact = dimension.evaluate(Multirate(servers=raised["servers"], services=services))
    assert raised["blocking"] == pytest.approx(exact.measures["blocking"])


def test_refining_a_carrier_mends_the_hour_after_the_peak_and_a_miss_is_shown():
    data = {"name": "data", "units": 2, "erlangs": 1, "handle_time": "30min", "max_blocking": "2%"}
    loose = [each | {"max_blocking": "60%"} for each in (VOICE, VIDEO)]
    carrier, table = {"model": "multirate", "services": [*loose, data]}, hours(data=[1, 12, 1])
    checked = dimension.plan(table, carrier, verify=True, replications=100)
    assert checked.rows.iloc[2]["simulated_services.data.blocking"] > 0.1
    assert "(miss)" in repr(checked)
    refined = planned(table, carrier, refine=True, replications=100)
    assert all(row["holds"] for row in refined)
    assert refined[2]["servers"] > checked.rows.iloc[2]["servers"]


@pytest.mark.parametrize("change", [{"refine": True, "replications": 100}, {"min_staff": 20}])
def test_channels_change_by_whole_transceivers(change):
    fields = {"model": "cell", "transceiver_channels": "gsm", "handle_time": "15min", "max_blocking": "2%"}
    table = hours(erlangs=[6, 30, 2])
    before, after = (planned(table, **fields, **more) for more in ({}, change))
    assert after[2]["servers"] > before[2]["servers"]
    assert all(row["servers"] == GSM[row["transceivers"] - 1] for row in after)


def test_a_minimum_past_the_transceiver_table_is_refused():
    with pytest.raises(InputError, match="transceiver_channels ends"):
        dimension.plan(hours(erlangs=[6, 3]), transceiver_channels="7,14", max_blocking="2%", min_staff=15)
