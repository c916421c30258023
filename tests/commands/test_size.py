import random

import pytest

import dimension
from dimension import CallCenter, Retrial

CENTER = CallCenter(
    arrival_rate="300/30min",
    handle_time="4min",
    patience="2min",
    redial="60%",
    redial_time="5min",
    answer_within="20s",
)


@pytest.mark.parametrize(
    ("load", "target", "servers"),
    [(0.7, 0.1, (19, 9, 34)), (0.9, 0.1, (166, 23, 281)), (0.9, 0.001, (811, 534, 628))],
)
def test_the_papers_design_problem_at_fixed_load(load, target, servers):
    result = dimension.size(Retrial(load=load, service_rate=1, retrial_rate=100), max_blocking=target)
    formulas = result.baselines
    assert (
        result.decision.servers,
        formulas.erlang_b.servers,
        formulas.erlang_b_with_retrials.servers,
    ) == servers
    assert result.method.solves <= 7


def _random_question(draw):
    erlangs = 10 ** draw.uniform(-1, 2)
    times = {"handle_time": 1, "redial_time": 10 ** draw.uniform(-1, 0.5)}
    if draw.random() < 0.3:
        name = draw.choice(["max_blocking", "max_blocked_attempts", "max_mean_orbit", "max_occupancy"])
        return {"model": "retrial", "erlangs": erlangs, **times}, {name: draw.uniform(0.3, 0.9) ** 3}
    fields = {
        "erlangs": erlangs,
        "patience": draw.choice([None, 0.3, 2]),
        "waiting_places": draw.choice([None, 3]),
        "redial": draw.choice([0, 0.5, 1]),
        "answer_within": 0.1,
    }
    targets = {
        "min_service_level": draw.uniform(0.5, 0.99),
        "max_abandoned": draw.uniform(0.005, 0.2),
        "max_lost": draw.uniform(0.005, 0.2),
        "max_asa": draw.uniform(0.01, 0.3),
        "max_occupancy": draw.uniform(0.6, 0.95),
    }
    return fields | times, dict(draw.sample(sorted(targets.items()), 2))


def test_an_answer_is_minimal_and_more_servers_never_hurt():
    draw = random.Random(3)
    for _ in range(60):
        fields, targets = _random_question(draw)
        servers = dimension.size(fields, **targets).decision.servers
        verdicts = []
        for count in range(max(servers - 3, 1), servers + 3):
            try:
                verdicts.append(dimension.evaluate(fields, servers=count, **targets).decision.meets_targets)
            except (dimension.UnstableError, dimension.LimitError):
                verdicts.append(False)
        assert verdicts == [False] * (len(verdicts) - 3) + [True] * 3, (fields, targets)


def test_the_unit_of_time_changes_no_decision():
    draw = random.Random(4)
    for _ in range(25):
        fields, targets = _random_question(draw)
        scenario, unit = fields | targets, draw.choice([1e-3, 60, 86400])
        timed = [
            name
            for name in ("handle_time", "redial_time", "patience", "answer_within", "max_asa")
            if scenario.get(name)
        ]
        answer = pytest.approx(dict(dimension.size(scenario).decision))
        for write in (float(unit).__rmul__, "{}h".format):
            assert (
                dict(dimension.size(scenario | {name: write(scenario[name]) for name in timed}).decision)
                == answer
            )


def test_the_evidence_holds_at_the_answer_and_fails_one_below():
    result = dimension.size(CENTER, min_service_level="80%")
    below = result.evidence.one_below
    assert result.measures.service_level >= 0.8 > below.measures.service_level
    assert below.servers == result.decision.servers - 1
    assert result.method.solves <= 3
    erlang_a = result.baselines.erlang_a
    assert erlang_a.predicted.service_level >= 0.8 > erlang_a.delivered.service_level


@pytest.mark.parametrize(
    ("servers", "shrinkage", "scheduled"), [(21, "30%", 30), (22, "30%", 32), (9, 0.1, 10), (7, None, 7)]
)
def test_shrinkage_rounds_up_exactly(servers, shrinkage, scheduled):
    assert dimension.evaluate(CENTER, servers=servers, shrinkage=shrinkage).decision.scheduled == scheduled


def test_an_occupancy_equal_to_its_bound_meets_it():
    assert dimension.size(erlangs=17, handle_time=3, max_occupancy="85%").decision.servers == 20


def test_no_traffic_needs_no_servers():
    result = dimension.size(CENTER, arrival_rate=0, min_service_level=0.8)
    assert (result.decision.servers, result.baselines.erlang_c.servers) == (0, 0)


@pytest.mark.parametrize(
    "targets",
    [
        {"min_service_level": 1},
        {"max_abandoned": 0},
        {"max_asa": 0},
        {"min_service_level": 0.9, "min_occupancy": 0.95},
    ],
)
def test_an_unreachable_target_has_no_answer(targets):
    with pytest.raises(dimension.NoAnswerError, match="cannot be met"):
        dimension.size(CENTER, **targets)


def test_a_perfect_target_that_every_size_meets_is_no_obstacle():
    assert dimension.size(CENTER, max_blocked_attempts=0, max_lost=0.05).measures.lost <= 0.05


@pytest.mark.parametrize(
    "fields",
    [
        {"model": "retrial", "load": 1.1, "retrial_rate": 1, "max_blocking": 0.1},
        {"model": "retrial", "load": 0.9, "retrial_rate": 1, "max_occupancy": 0.8},
        {"load": 1.5, "patience": 1, "max_abandoned": 0.1},
    ],
)
def test_at_a_fixed_load_some_targets_stay_out_of_reach(fields):
    with pytest.raises(dimension.NoAnswerError):
        dimension.size(handle_time=1, **fields)


def test_a_neighbor_too_close_to_overload_to_solve_does_not_hide_the_answer():
    result = dimension.size(
        model="retrial", erlangs=0.99999999, service_rate=1, retrial_rate=1, max_blocking=0.5
    )
    assert result.decision.servers == 2 and "too large to solve" in result.warnings[0]
    assert result.baselines.erlang_b.meets_targets is False
    with pytest.raises(dimension.LimitError):
        dimension.size(result.inputs, max_blocking=0.9999)


@pytest.mark.parametrize("erlangs", [0.01, 3.7, 100, 5000])
@pytest.mark.parametrize("blocking", [1e-9, 0.02, 0.5])
def test_a_plain_cell_is_only_confirmed_by_its_solver(erlangs, blocking):
    result = dimension.size(model="cell", erlangs=erlangs, max_blocking=blocking)
    assert result.method.solves <= 2
    assert result.baselines.erlang_b.servers == result.decision.servers
    assert result.baselines.erlang_b.predicted.blocking == pytest.approx(result.measures.blocking)


def test_without_redials_erlang_a_is_the_answer_and_erlang_c_is_sized_apart():
    center = {"erlangs": 50, "handle_time": "3min", "patience": "1min", "answer_within": "20s"}
    result = dimension.size(**center, min_service_level="80%", max_abandoned="0.1%")
    assert result.baselines.erlang_a.servers == result.decision.servers
    patient = dimension.size(**center | {"patience": None}, min_service_level="80%")
    assert result.baselines.erlang_c.servers == patient.decision.servers < result.decision.servers


def test_fewer_lines_than_agents_draw_a_warning():
    center = {"calls": "30/30min", "aht": "4min", "servers": 8, "answer_within": "20s"}
    for target, is_warned in (({"min_service_level": 0.8}, True), ({"max_blocked_attempts": 0.001}, False)):
        found = dimension.size(solve_for="lines", patience="2min", **center, **target)
        assert (found.decision.lines < 8) == ("always idle" in " ".join(found.warnings)) == is_warned
