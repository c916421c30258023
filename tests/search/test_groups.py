"""Sizing groups that share their queues, and the commands built on it."""

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension.estimation.skills import skill_groups

HABITS = {"handle_time": "1min", "patience": "1min", "answer_within": "6s", "min_service_level": 0.78}
QUICK = {"customers": 60_000}
TYPES = [{"name": "a", "arrival_rate": "4/min"}, {"name": "b", "arrival_rate": "2/min"}]
GROUPS = [
    {"name": "a", "skills": ["a"]},
    {"name": "b", "skills": ["b"], "cost": 1.5},
    {"name": "ab", "skills": ["a", "b"], "cost": 1.6},
]


def center(groups=GROUPS, **of_b):
    return {"model": "skills", **HABITS, "types": [TYPES[0], TYPES[1] | of_b], "groups": groups}


def exact(rate, servers):
    return dimension.evaluate(**HABITS, arrival_rate=f"{rate}/min", servers=servers).measures.service_level


def test_separate_groups_get_the_exact_optimum_and_a_warning_of_starvation():
    result = dimension.size(center(GROUPS[:2]), **QUICK)
    levels = {rate: [exact(rate, servers) for servers in range(1, 10)] for rate in (4, 2)}
    best = min(
        a + 1.5 * b
        for a, first in enumerate(levels[4], 1)
        for b, second in enumerate(levels[2], 1)
        if (4 * first + 2 * second) / 6 >= 0.78
    )
    assert result.decision.cost == best
    assert any("starve" in note and "'b' fares worst" in note for note in result.warnings)
    apart = {
        name: dimension.size(**HABITS, arrival_rate=f"{rate}/min").decision.servers
        for name, rate in (("a", 4), ("b", 2))
    }
    assert result.baselines.apart.types == apart
    assert result.baselines.pooled.servers == dimension.size(**HABITS, arrival_rate="6/min").decision.servers


def test_bounds_and_a_types_own_target_hold_in_another_run():
    groups = [GROUPS[0] | {"max_servers": 2}, GROUPS[1] | {"min_servers": 2}, GROUPS[2]]
    result = dimension.size(center(groups, min_service_level=0.9), **QUICK)
    assert result.decision.groups.a <= 2 <= result.decision.groups.b
    assert dimension.evaluate(result.model, min_service_level=0.78, seed=99, **QUICK).decision.meets_targets
    assert dimension.size(result.inputs).to_dict() == result.to_dict()


def test_bounds_that_cannot_meet_a_target_are_named():
    groups = [GROUPS[0], GROUPS[1] | {"max_servers": 1}, GROUPS[2] | {"max_servers": 1}]
    with pytest.raises(dimension.NoAnswerError, match=r"types.b.min_service_level.*'b' \(1\), 'ab' \(1\)"):
        dimension.size(center(groups, min_service_level=0.9), **QUICK)


def test_cross_training_is_one_sweep_and_optimize_knows_the_cost():
    staffed = center([group | {"servers": count} for group, count in zip(GROUPS, (6, 2, 0), strict=True)])
    rows = dimension.sweep(staffed, over={"groups.ab.trained_from.a": [0, 2]}, **QUICK).rows
    assert rows["service_level"][1] > rows["service_level"][0] + 0.02
    best = dimension.optimize(staffed, over={"groups.ab.servers": [0, 3]}, minimize="cost", **QUICK)
    assert best.decision["groups.ab.servers"] == 1


def test_a_sweep_sizes_the_groups_that_have_no_servers():
    rows = dimension.sweep(center(GROUPS[::2]), over={"groups.a.servers": [0, 3]}, **QUICK).rows
    assert rows["cost"].tolist() == pytest.approx(rows["groups.a.servers"] + 1.6 * rows["groups.ab.servers"])
    assert rows["groups.ab.servers"].is_monotonic_decreasing and (rows["service_level"] >= 0.78).all()


def test_a_plan_has_a_column_for_each_group(tmp_path):
    table = pd.DataFrame(
        {
            "start": ["09:00", "09:00", "09:30", "10:00", "10:00"],
            "queue": [*"abaab"],
            "calls": [120, 60, 90, 0, 0],
        }
    )
    groups = pd.DataFrame({"group": ["a", "both"], "skills": ["a", "a;b"], "cost": [1, 1.2]})
    shifts = pd.DataFrame({"start": ["09:00"], "end": ["11:00"], "cost": [10]})
    result = dimension.plan(
        table, groups=groups, verify=True, shifts=shifts, replications=40, **HABITS, **QUICK
    )
    rows = result.rows
    alone = dimension.size(**HABITS, arrival_rate="3/min").decision.servers
    assert rows[["groups.a.servers", "groups.both.servers"]][1:].to_numpy().tolist() == [[alone, 0], [0, 0]]
    assert rows["simulated_service_level"][0] == pytest.approx(rows["service_level"][0], abs=0.05)
    peaks = result.decision.groups
    assert result.evidence.shifts.cost == pytest.approx(
        10 * peaks.a.peak_servers + 12 * peaks.both.peak_servers
    )
    result.save(tmp_path / "plan.xlsx")
    assert "By group" in repr(result)
    assert rows["start"].tolist() == ["09:00", "09:30", "10:00"]


def test_refining_adds_agents_where_a_busy_interval_spills_over():
    table = pd.DataFrame({"start": ["09:00", "09:30"], "queue": "a", "calls": [90, 6]})
    groups = pd.DataFrame({"name": ["all"], "a": ["x"]})
    habits = HABITS | {"handle_time": "10min", "redial": 0.9, "redial_time": "20min"}
    rows = dimension.plan(table, groups=groups, refine=True, replications=40, customers=10_000, **habits).rows
    assert rows["holds"].all() and rows["groups.all.servers"][1] > rows["unrefined_servers"][1]


def test_agents_are_merged_into_the_groups_that_made_the_answers():
    truth = np.repeat([[1, 0, 0, 0], [1, 1, 0, 0], [0, 1, 1, 1]], (10, 6, 4), axis=0)
    answers = np.random.default_rng(1).poisson(truth * [100, 60, 30, 2] + 0.2).astype(float)
    found = {tuple(skills.tolist()): people for skills, people in skill_groups(answers, 3)}
    assert found == {(1, 0, 0, 0): 10, (1, 1, 0, 0): 6, (0, 1, 1, 1): 4}


def test_fit_writes_a_skills_scenario_without_the_agents_ids(tmp_path):
    rng, count = np.random.default_rng(1), 2000
    queue = rng.choice(["sales", "help"], count, p=[0.75, 0.25])
    agent = np.where((queue == "sales") & (rng.random(count) < 0.7), "Zeta", "Omega")
    log = pd.DataFrame(
        {
            "start": pd.Timestamp("2026-03-02 09:00")
            + pd.to_timedelta(np.sort(rng.random(count)) * 10, unit="h"),
            "queue": queue,
            "agent": np.char.add(agent, rng.integers(3, size=count).astype(str)),
            "handle_time_seconds": rng.exponential(np.where(queue == "sales", 60, 200)),
        }
    )
    result = dimension.fit(log, model="skills")
    scenario = result.decision.scenario
    assert [(group.skills, group.max_servers) for group in scenario.groups] == [
        (["sales"], 3),
        (["sales", "help"], 3),
    ]
    assert dimension.Skills(types=scenario.types, groups=scenario.groups).offered_load() == pytest.approx(
        5.3, rel=0.1
    )
    assert result.rows.groupby("queue")["fresh_calls"].sum()["help"] == (queue == "help").sum()
    assert "Zeta" not in repr(result) + str(result.to_dict())


def test_a_plan_by_group_is_the_same_on_dask():
    from distributed import LocalCluster

    table = pd.DataFrame(
        {"start": ["09:00"] * 2 + ["09:30"] * 2, "queue": [*"abab"], "calls": [40, 20, 30, 25]}
    )
    groups = pd.DataFrame({"group": ["a", "both"], "skills": ["a", "a;b"], "cost": [1, 1.2]})
    asked = {"groups": groups, "verify": True, "replications": 20, **HABITS, **QUICK}
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        spread = dimension.plan(table, **asked, scheduler=cluster.scheduler_address)
    assert spread.to_dict() == dimension.plan(table, **asked, workers=1).to_dict()
