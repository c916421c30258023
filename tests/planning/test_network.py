import io
import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import dimension
from dimension.examples.counters import counters
from dimension.markov.erlang import erlang_b
from dimension.models.transceivers import GSM
from dimension.planning.inputs import carried
from dimension.planning.network.budget import best_placement

GSM_2 = {"transceiver_channels": "gsm", "max_blocking": 0.02}


def export(cells, days=2):
    """`cells` gives each one's channels, and its offered erlangs as a function of the day and the hour."""
    rows = [
        (f"2026-03-{2 + day:02} {hour:02}:00", name, offered(day, hour), channels)
        for name, (channels, offered) in cells.items()
        for day, hour in itertools.product(range(days), range(24))
    ]
    table = pd.DataFrame(rows, columns=["time", "cell", "carried erlangs", "channels"])
    table["carried erlangs"] *= [1 - erlang_b(row[3], row[2]) for row in rows]
    return table


def peaked(erlangs):
    return lambda day, hour: erlangs * (1 if hour == 18 else 0.5)


def capacity(channels):
    return brentq(lambda erlangs: erlang_b(channels, erlangs) - 0.02, 0.1, channels)


def test_the_two_busy_hours():
    peaks = {(0, 9): 12, (1, 9): 4, (0, 18): 8, (1, 18): 10}
    table = export({"A": (14, lambda day, hour: peaks.get((day, hour), 1))})
    consistent = dimension.plan(table, **GSM_2)
    assert (consistent.rows.busy_hour.item(), consistent.rows.offered_erlangs.item()) == (
        "18:00",
        pytest.approx(9),
    )
    assert "time-consistent" in repr(consistent)
    daily = dimension.plan(table, busy_hour="daily-peak", **GSM_2)
    assert daily.rows.offered_erlangs.item() == pytest.approx(11)
    assert "daily peak" in repr(daily)
    assert len(dimension.plan(table, busy_hour="none", **GSM_2).rows) == 48


def test_actions_months_and_spares():
    cells = {
        "idle": (37, peaked(7)),
        "fine": (7, peaked(1)),
        "soon": (22, peaked(13)),
        "full": (14, peaked(16)),
    }
    result = dimension.plan(export(cells | {"huge": (89, peaked(95))}), growth="30%", **GSM_2)
    rows = result.rows.set_index("cell")
    assert list(rows.action.items()) == [
        ("huge", "split"), ("full", "add"), ("soon", "add within a year"), ("idle", "move"), ("fine", "keep")
    ]  # fmt: skip
    assert rows["add"].to_dict() == {"huge": 0, "full": 2, "soon": 0, "idle": 0, "fine": 0}
    assert rows.spare["idle"] == 2  # two transceivers do today, but not in a year
    assert rows.months_left["soon"] == pytest.approx(12 * math.log(capacity(22) / 13) / math.log(1.3))
    assert rows.passes_target_in["soon"] == "2026-09"
    assert "transceiver_channels" in rows.note["huge"]
    assert dimension.plan(export(cells), result.to_dict()).evidence.upgrades.growth == 0.3


def test_a_budget_saves_as_much_as_any_placement():
    cells = {"a": (7, 9), "b": (14, 30), "c": (22, 21), "d": (29, 26)}
    table = export({name: (channels, peaked(erlangs)) for name, (channels, erlangs) in cells.items()})

    def lost(placed):
        pairs = zip(cells.values(), placed, strict=True)
        return sum(erlangs * erlang_b(GSM[GSM.index(now) + more], erlangs) for (now, erlangs), more in pairs)

    least = min(lost(placed) for placed in itertools.product(range(5), repeat=4) if sum(placed) == 4)
    spent = dimension.plan(table, budget=4, handle_time="90s", **GSM_2).evidence.upgrades.budget
    assert spent.saved_erlangs == pytest.approx(lost([0] * 4) - least)
    assert spent.saved_calls == pytest.approx(40 * spent.saved_erlangs)


def test_placement_is_optimal_where_greed_is_not():
    assert best_placement(np.array([[0, 7, 15], [0, 7.5, 8], [0, 7.2, np.nan]]), 2).tolist() == [2, 0, 0]


def test_bad_cells_get_notes_and_stop_nothing(tmp_path):
    table = export({name: (14, peaked(9)) for name in ("good", "silent", "stuck", "=faulty")})
    table.loc[table.cell == "silent", "carried erlangs"] = np.nan
    table.loc[table.cell == "stuck", "carried erlangs"] = 14.0
    table.loc[table.cell == "=faulty", ["channels", "carried erlangs"]] = 11, 6.5
    result = dimension.plan(table, growth=0.1, budget=2, **GSM_2)
    rows = result.rows.set_index("cell")
    assert rows.action.to_dict() == {"good": "add", "silent": "check", "stuck": "check", "=faulty": "check"}
    assert [word in rows.note[cell] for cell, word in (("silent", "no count"), ("stuck", "saturated"))] == [
        True
    ] * 2
    result.report(tmp_path / "list.md")
    assert "To check" in (tmp_path / "list.md").read_text()


def test_one_cell_beyond_the_table_does_not_stop_a_plan():
    table = pd.DataFrame({"cell": ["a", "b"], "erlangs": [5, 500]})
    result = dimension.plan(table, **GSM_2)
    assert result.rows.transceivers.tolist() == [2, pd.NA]
    assert any("'b'" in warning and "transceiver_channels" in warning for warning in result.warnings)
    with pytest.raises(dimension.NoAnswerError):
        dimension.plan(table[1:], **GSM_2)


def test_an_unreadable_counter_does_not_stop_the_other_cells():
    table = pd.DataFrame({"cell": list("abcdefgh"), "erlangs": [5, "ERR", -1, 5, 5, 5, 5, 5]})
    result = dimension.plan(table, **GSM_2)
    assert result.rows.transceivers.tolist()[:4] == [2, pd.NA, pd.NA, 2]
    assert any("taken as missing" in warning for warning in result.warnings)


def test_curves_recover_what_each_rows_own_root_does(monkeypatch):
    table = pd.read_csv(io.StringIO(counters(2, 1)))[::2].assign(**{"Available TCHs": 13.5})
    asked = {"max_blocking": 0.02, "handle_time": "90s", "redial": 0.6, "redial_time": "10s"}
    table["TCH Traffic (Erl)"] = np.linspace(0.1, 13.6, len(table))
    roots = dimension.plan(table, **asked).rows.offered_erlangs
    monkeypatch.setattr(carried, "_FEWEST_ROWS", 1)
    assert roots.isna().sum() == 1
    assert dimension.plan(table, **asked).rows.offered_erlangs.to_numpy() == pytest.approx(
        roots, 1e-6, nan_ok=True
    )


@pytest.mark.parametrize("source", ["flag", "share", "erlangs", "full rate"])
def test_a_half_rate_cell_is_not_saturated(source):
    truth = dimension.evaluate(model="cell", servers=14, erlangs=20, half_rate=0.8).measures
    total = truth.occupancy * 14 / 0.6
    columns = {
        "flag": {"TCH Traffic (Erl)": total},
        "share": {"TCH Traffic (Erl)": total, "Half rate (%)": 80},
        "erlangs": {
            "K3034:TCHH Traffic Volume (Erl)": 0.8 * total,
            "K3014:Traffic Volume on TCH (Erl)": total,
        },
        "full rate": {"TCH FR traffic (Erl)": 0.2 * total, "TCH HR traffic (Erl)": 0.8 * total},
    }[source]
    table = pd.DataFrame([{"cell": "A", "Available TCHs": 14, **columns}])
    result = dimension.plan(table, max_blocking=0.02, half_rate=0.8 if source == "flag" else None)
    assert total > 14
    assert result.rows.offered_erlangs.item() == pytest.approx(20, rel=1e-6)
    assert not result.warnings


def test_subscribers_and_transceivers_as_columns():
    table = pd.DataFrame({"cell": ["a", "b"], "subscribers": [200, 500], "TRX": [2, 2]})
    rows = dimension.plan(table, millierlangs=25, growth=0.2, **GSM_2).rows.set_index("cell")
    assert rows.offered_erlangs.to_dict() == {"a": 5, "b": 12.5}
    assert rows["add"].to_dict() == {"a": 0, "b": 1}


SERVICES = [
    {"name": "voice", "units": 1, "max_blocking": 0.01},
    {"name": "data", "units": 4, "max_blocking": 0.05},
]


def with_traffic(*erlangs):
    services = [entry | {"erlangs": amount} for entry, amount in zip(SERVICES, erlangs, strict=True)]
    return dimension.Multirate(services=services)


def test_a_column_for_each_service():
    table = pd.DataFrame({"cell": list("abcd"), "Voice (Erl)": [10, 3, 0, 4], "data": [2, 0, 0, None]})
    rows = dimension.plan(table, model="multirate", services=SERVICES).rows
    expected = [dimension.size(with_traffic(*pair)).decision.servers for pair in ((10, 2), (3, 0))]
    assert rows.servers.tolist() == [*expected, 0, pd.NA]


def test_each_services_demand_is_recovered():
    got = dimension.evaluate(with_traffic(10, 3), servers=20).measures.services
    counted = {
        "voice carried erlangs": 10 * (1 - got.voice.lost),
        "data carried erlangs": 3 * (1 - got.data.lost),
    }
    table = pd.DataFrame(
        [{"cell": "a", "channels": 20, **counted}, {"cell": "narrow", "channels": 3, **counted}]
    )
    rows = dimension.plan(table, model="multirate", services=SERVICES, growth=0.1).rows.set_index("cell")
    assert rows.offered_erlangs["a"] == pytest.approx(13)
    assert rows["add"]["a"] == dimension.size(with_traffic(10, 3)).decision.servers - 20
    assert rows.action["narrow"] == "check"


@pytest.mark.parametrize(
    ("options", "field"),
    [({"growth": 30}, "growth"), ({"budget": 3}, "budget"), ({"busy_hour": "noon"}, "busy_hour")],
)
def test_bad_options_are_named(options, field):
    with pytest.raises(dimension.InputError) as caught:
        dimension.plan(export({"a": (7, peaked(2))}), max_blocking=0.02, **options)
    assert caught.value.field == field
