import pytest
from policy_models import on_desks

import dimension
from dimension import Retrial
from dimension.reporting.pages.sweep import build

LINES = Retrial(load=0.7, service_rate=1, retrial_rate=1)


def test_each_row_is_what_evaluate_gives():
    rows = dimension.sweep(LINES, over={"servers": range(2, 5), "retrial_rate": "0.1..10:3:log"}).rows
    assert rows[["servers", "retrial_rate"]].to_numpy().tolist() == [
        [c, r] for c in (2, 3, 4) for r in (0.1, 1, 10)
    ]
    for row in rows.itertuples():
        result = dimension.evaluate(LINES, servers=row.servers, retrial_rate=row.retrial_rate)
        assert (row.blocking, row.erlang_b_blocking) == (
            result.measures.blocking,
            result.baselines.erlang_b.blocking,
        )


def test_unstable_points_are_left_blank_and_counted():
    result = dimension.sweep(LINES, servers=4, over={"load": [0.5, 1.2]})
    assert [row["blocking"] is None for row in result.to_dict()["rows"]] == [False, True]
    assert "1 of 2 points" in result.warnings[0]
    with pytest.raises(dimension.UnstableError):
        dimension.sweep(LINES, servers=4, over={"load": [1.1, 1.2]})


def test_targets_without_servers_size_every_point():
    fields = {"handle_time": "4min", "answer_within": "20s", "min_service_level": 0.8}
    rows = dimension.sweep(over={"arrival_rate": "100/h,600/h"}, **fields).rows
    assert list(rows["servers"]) == [
        dimension.size(arrival_rate=rate, **fields).decision.servers for rate in ("100/h", "600/h")
    ]


def test_a_distribution_sums_to_one_at_each_point():
    rows = dimension.sweep(LINES, servers=20, over={"retrial_rate": [0.1, 10]}, distribution="busy").rows
    assert rows.groupby("retrial_rate")["probability"].sum().to_numpy() == pytest.approx([1, 1])
    assert rows["probability"] @ rows["busy"] == pytest.approx(2 * 14)


def test_fast_retries_tend_to_the_m_m_c_queue():
    measures = ["blocking", "mean_orbit", "var_busy"]
    rows = dimension.sweep(LINES, servers=2, over={"retrial_rate": [1, 1e6]}, measures=measures).rows
    delayed = 2 * 0.7**2 / 1.7
    for name, limit in zip(measures, (delayed, delayed * 0.7 / 0.3, 1.4 * (1 - delayed)), strict=True):
        assert rows[f"erlang_c_{name}"].tolist() == pytest.approx([limit, limit])
        assert rows[name][1] == pytest.approx(limit, rel=1e-4) != rows[name][0]


def test_many_servers_tend_to_the_m_m_infinity_queue():
    system = Retrial(arrival_rate=70, service_rate=1, retrial_rate=1)
    result = dimension.sweep(system, over={"servers": [80, 130]}, distribution="busy")
    rows = result.rows
    gaps = (rows["probability"] - rows["infinite_servers_probability"]).abs().groupby(rows["servers"]).max()
    assert gaps[80] > 0.01 and gaps[130] < 1e-9
    (chart,) = build(result, True).sections[0].blocks
    assert any("M/M/infinity" in series.label for series in chart.series)


def test_cases_run_again_from_their_inputs():
    cases = [{"label": "short", "waiting_places": 1}, {"label": "unlimited", "patience": 2}]
    sweep = {
        "over": {"servers": [4, 5]},
        "cases": cases,
        "compare": {"values": [1, 2, "", 4]},
    }
    result = dimension.sweep({"erlangs": 3, "handle_time": 1, "sweep": sweep})
    assert list(result.rows["case"]) == ["short", "unlimited"] * 2
    assert dimension.sweep(result.inputs).to_dict()["rows"] == result.to_dict()["rows"]


@pytest.mark.parametrize(
    ("over", "words"),
    [
        ({}, "one or two"),
        ({"server": [1]}, "did you mean 'servers'"),
        ({"servers": [1.5]}, "whole"),
        ({"load": "0..1:log"}, "above zero"),
    ],
)
def test_bad_ranges_are_refused(over, words):
    with pytest.raises(dimension.InputError, match=words):
        dimension.sweep(LINES, servers=3, over=over)


def test_a_parts_target_is_judged_along_a_groups_servers():
    result = on_desks(dimension.sweep, over={"groups.0.servers": [2, 3, 6]})
    assert list(result.rows["types.a.wait"]) == [3, 2, 1]
    assert list(result.rows["meets_targets"]) == [False, True, True]
    assert not result.decision.sized and "Wait of a ranges from 1" in repr(result)


CENTER = {"calls": 300, "interval": "30min", "aht": "4min", "patience": "2min", "answer_within": "20s"}


def test_a_sweep_varies_a_target():
    found = dimension.sweep(**CENTER, over={"min_service_level": "70%..90%:3"})
    wanted = [dimension.size(**CENTER, min_service_level=level).decision.servers for level in (0.7, 0.8, 0.9)]
    assert found.rows["servers"].tolist() == wanted and "at least" in repr(found).lower()
    assert dimension.sweep(found.to_dict()).rows.equals(found.rows)


def test_cases_take_synonyms_and_targets():
    cases = [{"label": "rush", "calls": 360, "aht": "5min"}, {"label": "strict", "min_service_level": "95%"}]
    found = dimension.sweep(**CENTER, min_service_level=0.8, sweep={"cases": cases})
    assert found.rows["servers"].tolist() == [
        dimension.size(**CENTER | {"calls": 360, "aht": "5min"}, min_service_level=0.8).decision.servers,
        dimension.size(**CENTER, min_service_level=0.95).decision.servers,
    ]
    assert dimension.sweep(found.to_dict()).rows.equals(found.rows)
