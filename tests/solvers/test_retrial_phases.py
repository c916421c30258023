"""The retrial model with phase-type times, against closed forms and the simulator."""

import pytest

import dimension
from dimension.errors import InputError, LimitError

SYSTEM = {"model": "retrial", "arrival_rate": 0.3, "handle_time": 2, "retrial_rate": 0.8}
ERLANG = {**SYSTEM, "service": "erlang(phases=2)"}


@pytest.mark.parametrize(("service", "scv"), [("erlang(phases=3)", 1 / 3), ("hyperexponential(cv=2)", 4)])
def test_one_server_has_the_mean_orbit_of_the_m_g_1_retrial_queue(service, scv):
    load = 0.6
    orbit = (load**2 * (1 + scv) / 2 + 0.3 * load / 0.8) / (1 - load)
    expected = {
        "blocking": load,
        "blocked_attempts": 0.8 * orbit / (0.3 + 0.8 * orbit),
        "mean_orbit": orbit,
        "mean_busy": load,
        "var_busy": load * (1 - load),
        "occupancy": load,
        "time_to_service": orbit / 0.3,
    }
    assert dict(dimension.evaluate(**SYSTEM, servers=1, service=service).measures) == pytest.approx(expected)


def test_three_phase_type_laws_agree_with_the_simulator_and_the_distribution():
    laws = {"interarrival": "hyperexponential(cv=1.5)", "retrial": "erlang(phases=2)"}
    answer = dimension.evaluate(
        **ERLANG, **laws, servers=3, verify=True, distribution=True, customers=200_000
    )
    assert answer.evidence.verification.agrees
    table = answer.table
    assert list(table) == ["orbit", "busy", "probability"]
    assert table.orbit @ table.probability == pytest.approx(answer.measures.mean_orbit)


def test_size_sweep_and_optimize_agree():
    rows = dimension.sweep(**ERLANG, over={"servers": [1, 2, 3, 4]}).rows.set_index("servers")
    assert dimension.size(**ERLANG, max_blocking=0.05).decision.servers == (rows.blocking <= 0.05).idxmax()
    best = dimension.optimize(**ERLANG, minimize="servers + 10*mean_orbit", over={"servers": "1..4"})
    assert best.decision["servers"] == (rows.index + 10 * rows.mean_orbit).idxmin()


def test_refusals_say_what_would_work():
    with pytest.raises(InputError, match=r"simulated.*'phase-type\(scv=1.44\)'"):
        dimension.evaluate(**SYSTEM, servers=2, service="lognormal(cv=1.2)", solver="exact")
    with pytest.raises(LimitError, match="too much for the exact solver"):
        dimension.evaluate(**SYSTEM, servers=60, service="erlang(phases=8)")
