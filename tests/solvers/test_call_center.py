import random

import brute_force
import pytest

import dimension
from dimension import CallCenter


def evaluate(**fields):
    return dimension.evaluate(CallCenter(**{"handle_time": 1, "answer_within": 0.2} | fields))


@pytest.mark.parametrize(
    ("servers", "places", "arrival", "patience", "redial", "retrial"),
    [
        (5, 0, 4, None, 0.7, 2),
        (5, 3, 6, 0.5, 0.6, 0.5),
        (4, 25, 3.5, None, 0.5, 1),
        (8, 15, 9, 2, 0.5, 40),
        (3, 14, 2, 0.3, 1, 0.4),
        (12, 30, 14, 1, 0, 1),
        (6, 4, 9, None, 0, 1),
    ],
)
def test_matches_the_whole_chain(servers, places, arrival, patience, redial, retrial):
    expected = brute_force.call_center(servers, places, arrival, patience, redial, retrial, 0.2, 110)
    fields = {"patience": patience, "redial": redial, "retrial_rate": retrial}
    result = evaluate(servers=servers, waiting_places=places, arrival_rate=arrival, **fields)
    assert dict(result.measures) == pytest.approx(expected, rel=1e-8, abs=1e-12)


def test_an_unlimited_queue_is_the_limit_of_long_ones():
    expected = brute_force.call_center(10, 70, 11, 1, 0.6, 0.8, 0.2, 90)
    result = evaluate(servers=10, arrival_rate=11, patience=1, redial=0.6, retrial_rate=0.8)
    assert dict(result.measures) == pytest.approx(expected, rel=1e-8, abs=1e-12)
    assert result.method.name == "Meixner expansion"


@pytest.mark.parametrize("places", [None, 5, 40])
def test_callers_who_hang_up_and_redial_at_once_are_not_lost_at_the_truncation(places):
    """They churn so fast that even a rare leak at the window's edge would shorten the backlog."""
    fields = {"patience": 0.003 if places else 2, "redial": 1, "retrial_rate": 700, "waiting_places": places}
    measures = evaluate(servers=2, load=0.98, **fields).measures
    assert measures.occupancy == pytest.approx(0.98, rel=1e-10)


def test_special_cases_are_the_classical_models():
    erlang_c = evaluate(servers=14, arrival_rate=10).measures
    assert dict(evaluate(servers=14, arrival_rate=10, waiting_places=5000).measures) == pytest.approx(
        dict(erlang_c)
    )
    retrial = dimension.evaluate(
        model="retrial", servers=300, arrival_rate=280, service_rate=1, retrial_rate=3
    )
    center = evaluate(servers=300, arrival_rate=280, waiting_places=0, redial=1, retrial_rate=3)
    for name in ("blocked_attempts", "mean_orbit", "occupancy"):
        assert center.measures[name] == pytest.approx(retrial.measures[name], rel=1e-8)


def test_flows_balance_over_random_centers():
    draw = random.Random(2)
    for _ in range(60):
        servers, redial = int(10 ** draw.uniform(0, 2.2)), draw.choice([0, 1e-6, 0.3, 0.8])
        load = draw.choice([1e-6, 0.5, 0.95, 1.2])
        fields = {
            "patience": 10 ** draw.uniform(-1.5, 0.5),
            "waiting_places": draw.choice([None, 0, 4, 30]),
            "retrial_rate": 10 ** draw.uniform(-1, 4),
        }
        measures = evaluate(servers=servers, load=load, redial=redial, **fields).measures
        assert measures.occupancy == pytest.approx(load * (1 - measures.lost), rel=1e-8)
        failed = measures.abandoned + measures.blocked_attempts
        assert measures.redial_share == pytest.approx(redial * failed, rel=1e-8, abs=1e-100)
        assert 0 <= measures.service_level <= 1 - failed + 1e-12


def test_without_agents_everybody_is_lost_in_the_end():
    measures = evaluate(servers=0, arrival_rate=2, patience=1, redial=0.5, retrial_rate=1).measures
    assert (measures.service_level, measures.asa, measures.occupancy) == (0, None, None)
    assert (measures.lost, measures.mean_orbit) == pytest.approx((1, 2))


def test_the_distribution_gives_the_measures():
    result = dimension.evaluate(
        servers=9, arrival_rate=9, handle_time=1, patience=1, redial=0.5, redial_time=1, distribution=True
    )
    rows = result.rows
    assert rows["probability"].sum() == pytest.approx(1)
    assert rows["probability"] @ rows["orbit"] == pytest.approx(result.measures.mean_orbit)
    assert rows["probability"] @ rows["present"].clip(upper=9) / 9 == pytest.approx(result.measures.occupancy)


def test_overload_is_stable_only_if_somebody_gives_up():
    assert evaluate(servers=5, arrival_rate=9, patience=1).measures.lost > 0.4
    for fields in ({}, {"patience": 1, "redial": 1, "redial_time": 1}):
        with pytest.raises(dimension.UnstableError):
            evaluate(servers=5, arrival_rate=9, **fields)


def test_a_law_that_is_not_exponential_is_never_replaced():
    with pytest.raises(dimension.InputError, match=r"lognormal.*simulate"):
        dimension.evaluate(servers=5, erlangs=3, handle_time=1, service="lognormal(cv=2)", solver="exact")
    found = dimension.evaluate(servers=1, erlangs=0.5, handle_time="deterministic(mean=1)", customers=100_000)
    assert found.measures.asa == pytest.approx(0.5, rel=0.05)  # Pollaczek-Khinchine
    assert "deterministic law of service, so the system was simulated" in found.warnings[0]
