"""A table may come in several files, and reads as it would in one."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension.errors import InputError
from dimension.readers.intervals.reader import read_intervals
from dimension.readers.log import read_log
from dimension.sources import as_arguments

FILES = Path(__file__).parents[1] / "reference" / "files"
TARGET = {"min_service_level": 0.8, "answer_within": "20s"}
FLAGS = "--min-service-level 80% --answer-within 20s"


def history(days=21, seed=0):
    starts = [
        start for start in pd.date_range("2026-01-05", periods=days * 24, freq="h") if 9 <= start.hour < 13
    ]
    table = pd.DataFrame([{"Start": str(start), "Queue": queue} for start in starts for queue in "AB"])
    return table.assign(Calls=np.random.default_rng(seed).poisson(60, len(table)), **{"AHT (s)": 240})


def split(table, folder, seed, kinds=(".csv", ".xlsx", ".tsv")):
    """Write overlapping parts under names in no order, each with its own order of columns. Return the overlap."""
    rng = np.random.default_rng(seed)
    cuts = [0, *sorted(rng.choice(range(10, len(table) - 10, 10), 2, replace=False)), len(table)]
    folder.mkdir()
    for k, name in enumerate(rng.permutation(["april", "may", "june"])):
        part, path = (
            table.iloc[cuts[k] : cuts[k + 1] + 6][rng.permutation(table.columns)],
            folder / (name + kinds[k]),
        )
        if kinds[k] == ".xlsx":
            part.to_excel(path, index=False)
        else:
            part.rename(columns=str.upper if k else str).to_csv(
                path, index=False, sep=",\t"[kinds[k] == ".tsv"]
            )
    return 12


@pytest.mark.parametrize("seed", range(4))
def test_parts_read_as_the_whole(tmp_path, seed):
    overlap, whole = (
        split(history(seed=seed), tmp_path / "exports [new]", seed),
        read_intervals(history(seed=seed)),
    )
    (folder := tmp_path / "exports [new]").joinpath("~$may.xlsx").write_text("lock")
    for source in (folder, f"{folder}/*", sorted(folder.glob("[amj]*"), reverse=True)):
        found = read_intervals(source)
        assert found.start.equals(whole.start) and list(found.calls) == list(whole.calls)
        assert list(found.queue) == list(whole.queue) and set(found.handle_time) == {240}
        assert len(found.warnings) == 1 and found.warnings[0].startswith(
            f"{overlap} rows that two files share"
        )


@pytest.mark.parametrize("name", ["3cx-queue-rows.csv", "genesys-interactions.csv"])
def test_a_log_in_parts(tmp_path, name):
    split(pd.read_csv(FILES / name, dtype=str), tmp_path / "logs", 1, (".csv", ".tsv", ".csv"))
    whole, found = dimension.fit(FILES / name), dimension.fit(tmp_path / "logs")
    assert dict(found.measures) == pytest.approx(dict(whole.measures)) and "12 rows" in found.warnings[0]


@pytest.mark.parametrize("name", ["Master.csv", "queue-overflow.log"])
def test_logs_without_a_header_in_parts(write, name):
    lines = (FILES / name).read_text().splitlines()
    half = len(lines) // 2
    parts = [write("\n".join(lines[half - 3 :]), "a.log"), write("\n".join(lines[:half]), "b.log")]
    whole, found = read_log(FILES / name, {}).calls, read_log(parts, {}).calls
    for part in ("arrival", "wait", "handle_time", "outcome"):
        np.testing.assert_array_equal(getattr(found, part), getattr(whole, part))


def test_what_one_file_cannot_tell_the_others_do(write):
    days = [
        write(f"Start,Calls / {day}/03/2026 09:00,5 / {day}/03/2026 09:30,6", f"{day}.csv")
        for day in ("04", "16")
    ]
    assert read_intervals(days).start[0] == pd.Timestamp("2026-03-04 09:00")
    text = "Date:,3/{}/2026 / Time,ACD Calls,Aban Calls / 9:00,5,1 / 9:30,6,0 / 10:00,4,0 / ,15,1"
    found = read_intervals([write(text.format(day), f"cms{day}.csv") for day in (3, 2)])
    assert list(found.start.dt.day) == [2, 2, 2, 3, 3, 3]


def test_the_later_export_has_the_finished_interval(write):
    rows = [f"2026-03-16 {hour}:00,100" for hour in range(10, 18)]
    old = write(" / ".join(["Start,Calls", *rows[:3], "2026-03-16 13:00,40"]), "z.csv")
    result = dimension.plan(
        [old, write(" / ".join(["Start,Calls", *rows[3:]]), "a.csv")], aht="4min", **TARGET
    )
    assert result.rows.Calls.tolist() == [100] * 8 and "row 5 of z.csv differ" in result.warnings[1]


def test_files_that_differ_throughout_are_sites(write):
    text = "Start,Calls / 2026-0{0}-16 09:00,{1} / 2026-0{0}-16 10:00,{1}"
    sites = {"north": 100, "south": 200}
    paths = [write(text.format(m, n), f"{site}_2026-0{m}.csv") for site, n in sites.items() for m in (1, 2)]
    result = dimension.plan(paths, aht="4min", **TARGET)
    assert result.rows.groupby("file").Calls.sum().to_dict() == {"north": 400, "south": 800}
    assert result.decision.peak_servers == result.rows.groupby("file").servers.max().sum()


@pytest.mark.parametrize(
    ("second", "said"),
    [
        ("Start,Calls,AHT (s) / 2026-03-17 09:00,many,240", "row 2 of b.csv, column 'Calls'"),
        ("Start,Calls,AHT (min) / 2026-03-17 09:00,5,4", r"has 'AHT \(s\)' where .*b.csv has 'AHT \(min\)'"),
        ("Name,Cost / Early,100", "does not belong"),
    ],
)
def test_refusals_name_the_file(write, second, said):
    first = write("Start,Calls,AHT (s) / 2026-03-16 09:00,5,240 / 2026-03-16 09:30,5,240", "a.csv")
    with pytest.raises(InputError, match=said):
        dimension.plan([first, write(second, "b.csv")], **TARGET)


def test_nothing_to_read(tmp_path):
    for source in (tmp_path, tmp_path / "*.csv"):
        with pytest.raises(InputError, match="stands for no CSV file"):
            dimension.fit(source)


def test_every_command_takes_them(run, tmp_path, write):
    split(history(28), tmp_path / "in", 0, (".csv",) * 3)
    whole = dimension.forecast(history(28))
    for words in ("in", "in/*.csv", "in/may.csv in/april.csv in/june.csv"):
        assert json.loads(run(f"forecast {words} --json").out)["decision"] == whole.to_dict()["decision"]
    history(1).to_csv("day.csv", index=False)
    (
        write("start,end,cost / 09:00,13:00,4", "s1.csv"),
        write("cost,start,end / 4,09:00,13:00 / 2,09:00,11:00", "s2.csv"),
    )
    done = run(f"plan day.csv --replay in/may.csv in/april.csv in/june.csv --shifts s?.csv {FLAGS} --json")
    result = json.loads(done.out)
    assert result["decision"]["rows"] == 8 and result["evidence"]["replay"]["days"] == 2
    assert (
        "In the shifts: One row that two files share is counted once (row 2 of s2.csv)." in result["warnings"]
    )
    assert "table's files first" in run("plan --replay in/may.csv in/june.csv day.csv").err
    assert "is an input" in run(f"plan in {FLAGS} --out in/may.csv").err


def test_each_file_has_its_own_decimal_mark_and_interval(write):
    hours = [f'2026-03-16 {hour}:00,"1,200",60.5' for hour in range(10, 15)]
    halves = [f"2026-03-17 {10 + k // 2}:{k % 2 * 3}0;1.200;60,5" for k in range(5)]
    parts = [write(" / ".join(["Start,Calls,AHT (s)", *hours]), "a.csv"), write("Start,Calls", "empty.csv")]
    found = read_intervals([*parts, write(" / ".join(["Start;Calls;AHT (s)", *halves]), "b.csv")])
    assert set(found.calls) == {1200} and set(found.handle_time) == {60.5}
    assert list(found.length) == [3600] * 5 + [1800] * 5 and "empty.csv" in found.warnings[0]


def test_dates_in_another_order_are_refused(write):
    days = {"a.csv": ("30/03/2026", "31/03/2026"), "b.csv": ("04/01/2026", "04/02/2026")}
    paths = [
        write(" / ".join(["Date,Calls", *(f"{day},5" for day in own)]), name) for name, own in days.items()
    ]
    with pytest.raises(InputError, match=r"row 2 of b\.csv.*another order"):
        dimension.plan(paths, aht="4min", **TARGET)


def test_files_with_only_times_of_day(write):
    def read(*names):
        texts = (f"Time,Calls / 9:00,{5 + k} / 9:30,{7 + k}" for k in range(2))
        return read_intervals([write(text, name) for text, name in zip(texts, names, strict=True)])

    assert list(read("calls_20260317.csv", "calls_20260316.csv").start.dt.day) == [16, 16, 17, 17]
    assert list(read("north/day.csv", "south/day.csv").queue) == ["north day"] * 2 + ["south day"] * 2
    assert read("monday.csv", "tuesday.csv").queue is None


@pytest.mark.parametrize("dated", [True, False])
def test_a_report_names_a_row_by_its_file(tmp_path, dated):
    table = history(days=2).query("Queue == 'A'").drop(columns=["Queue"] if dated else ["Queue", "Start"])
    table.iloc[6, table.columns.get_loc("Calls")] = 99
    table.iloc[:4].to_csv(tmp_path / "first day.csv", index=False)
    table.iloc[4:].to_csv(tmp_path / "second day.csv", index=False)
    result = dimension.plan(tmp_path, interval="1h", verify=True, **TARGET)
    result.report(tmp_path / "plan.md")
    report = (tmp_path / "plan.md").read_text(encoding="utf-8")
    assert "Row 4 of second day.csv" in report
    assert 'dimension plan "first day.csv" "second day.csv"' in report
    assert not re.search(r"[12],?000,?000\d|of file \d", report)


def test_only_names_that_need_it_are_quoted():
    assert as_arguments(["März.csv", "may (2).csv", "$june.csv"]) == """März.csv "may (2).csv" '$june.csv'"""
