import io
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import dimension

EXPORTS = Path(__file__).parents[2] / "shared/exports"
CALLERS = {
    "patience": "2min",
    "redial": "60%",
    "redial_time": "5min",
    "answer_within": "20s",
    "min_service_level": "80%",
}
FLAGS = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in CALLERS.items())


def table(text):
    return pd.read_csv(io.StringIO(text.replace(" | ", "\n")), dtype=str)


DAY = table("start,calls,aht,note | 09:00,60,200s,a | 09:30,0,,b | 10:00,150,240s,c | 10:30,60,200s,d")


def test_each_row_is_sized_and_the_totals_add_up():
    result = dimension.plan(DAY, shrinkage="30%", **CALLERS)
    alone = [
        dimension.size(arrival_rate=f"{n}/30min", handle_time=t, **CALLERS)
        for n, t in ((60, "200s"), (150, "240s"))
    ]
    few, many = (one.decision.servers for one in alone)
    rows = result.rows
    assert list(rows["servers"]) == [few, 0, many, few] and list(rows["note"]) == list("abcd")
    assert list(rows["scheduled"]) == [-(-10 * servers // 7) for servers in rows["servers"]]
    assert result.decision.server_hours == (2 * few + many) / 2
    assert result.baselines.erlang_c.peak_servers == alone[1].baselines.erlang_c.servers
    assert dimension.plan(DAY, result.inputs).to_dict()["rows"] == result.to_dict()["rows"]


def test_a_missing_value_is_no_zero_and_a_flag_fills_it_in():
    gaps = table("start,calls,aht | 09:00,60, | 09:30,,200s | 10:00,60,200s")
    result = dimension.plan(gaps, **CALLERS)
    assert [row["servers"] is None for row in result.to_dict()["rows"]] == [True, True, False]
    assert result.decision.rows_without_plan == 2 and len(result.warnings) >= 2
    servers = dimension.plan(gaps, handle_time="400s", **CALLERS).rows["servers"]
    assert servers[0] > servers[2] == result.rows["servers"][2]


def test_a_column_may_give_a_field_row_by_row():
    rows = dimension.plan(DAY.assign(shrinkage=["0%", "0%", "50%", "25%"]), **CALLERS).rows
    assert list(rows["scheduled_fractional"]) == pytest.approx(list(rows["servers"] / [1, 1, 0.5, 0.75]))


def test_actual_staffing_is_evaluated():
    result = dimension.plan(DAY.assign(agents=["5", "2", "30", "0"]), **CALLERS)
    expected = dimension.evaluate(servers=5, arrival_rate="60/30min", handle_time="200s", **CALLERS).measures
    assert result.rows["actual_service_level"][0] == pytest.approx(expected.service_level)
    assert [row["actual_meets_targets"] for row in result.to_dict()["rows"]] == [False, None, True, False]


@pytest.mark.parametrize("evidence", ["abandoned", "agents"])
@pytest.mark.parametrize("demand", ["attempts", "carried"])
def test_redials_are_not_counted_twice(demand, evidence):
    truth = dimension.evaluate(servers=18, arrival_rate="150/30min", handle_time="240s", **CALLERS).measures
    attempts = 150 / (1 - truth.redial_share)
    calls = attempts if demand == "attempts" else 150 * (1 - truth.lost)
    history = pd.DataFrame(
        {"calls": [calls], evidence: [18 if evidence == "agents" else attempts * truth.abandoned]}
    )
    result = dimension.plan(history, interval="30min", handle_time="240s", demand=demand, **CALLERS)
    assert result.rows["fresh_calls"][0] == pytest.approx(150, rel=1e-6)


def test_offered_erlangs_are_recovered_from_carried_ones():
    cell = {"model": "cell", "handle_time": "90s", "redial": 0.5, "redial_time": "9s", "handover_share": 0.3}
    carried = 14 * dimension.evaluate(cell, servers=14, erlangs=12).measures.occupancy
    cells = pd.DataFrame({"cell": ["a", "b"], "erlangs": [carried, 14], "channels": [14, 14]})
    result = dimension.plan(cells, cell, demand="carried", max_blocking=0.02)
    assert result.rows["offered_erlangs"][0] == pytest.approx(12, rel=1e-6)
    assert result.decision.rows_without_plan == 1 and "saturated" in " ".join(result.warnings)


def test_cells_need_only_erlangs_and_count_at_their_busiest():
    cells = table("cell,time,erlangs | a,18:00,21.9 | a,19:00,5 | b,18:00,2.93 | b,19:00,0")
    result = dimension.plan(cells, max_blocking="2%")
    assert list(result.rows["servers"]) == [30, 10, 7, 0]  # from the printed Erlang B table
    assert result.decision.total_servers == 37
    with pytest.raises(dimension.InputError, match="handle_time"):
        dimension.plan(cells, max_blocking="2%", redial=0.5, retrial_rate=10)


def test_a_users_column_with_one_of_our_names_is_kept():
    rows = dimension.plan(DAY.assign(lost=list("wxyz")), **CALLERS).rows
    assert list(rows["lost_input"]) == list("wxyz") and rows["lost"][0] < 0.1


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"handle_time": 240}, "mixed units"),
        ({}, "handle_time"),
        ({"handle_time": "4min", "demand": "attempts"}, "--staff-column"),
    ],
)
def test_what_cannot_be_planned_is_refused(fields, words):
    with pytest.raises(dimension.InputError, match=words):
        dimension.plan(DAY[["start", "calls"]], max_occupancy=0.8, **fields)


def test_users_text_stays_text_in_every_output(run):
    texts = ["=1+1", "<script>alert(1)</script>", "@x|*y*", "-2+3"]
    DAY.assign(queue=texts, **{"=note": texts}).to_csv("in.csv", index=False)
    for out, report in (("a.csv", "a.html"), ("a.xlsx", "a.md")):
        assert run(f"plan in.csv {FLAGS} --interval 30min --out {out} --report {report}").code == 0
    assert list(pd.read_csv("a.csv")["'=note"]) == ["'=1+1", texts[1], "'@x|*y*", "'-2+3"]
    cells = [cell for row in openpyxl.load_workbook("a.xlsx").worksheets[0] for cell in row]
    assert {cell.data_type for cell in cells if cell.value in texts} == {"s"}
    for page in ("a.html", "a.md"):
        assert "<script" not in Path(page).read_text() and "&lt;script" in Path(page).read_text()
    rows = json.loads(run(f"plan in.csv {FLAGS} --interval 30min --json").out)["rows"]
    assert [row["queue"] for row in rows] == texts


@pytest.mark.skipif(not EXPORTS.exists(), reason="the vendors' sample files are not here")
@pytest.mark.parametrize("name", ["amazon-connect", "genesys-workforce", "avaya-cms"])
def test_vendor_files_give_the_clean_files_plan(name):
    theirs, clean = (dimension.plan(EXPORTS / f"{stem}.csv", **CALLERS) for stem in (name, "clean"))
    assert list(theirs.rows["servers"]) == list(clean.rows["servers"]) and theirs.decision == clean.decision
