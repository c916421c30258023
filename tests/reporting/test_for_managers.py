"""A report leads with its answer, and its workbook holds real dates, percentages and charts."""

import datetime
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dimension
from dimension.reporting.charts import draw
from dimension.reporting.frame import document

CALLERS = {"aht": "4min", "patience": "3min", "min_service_level": 0.8, "answer_within": "20s"}
STARTS = [
    day + pd.Timedelta(hours=hour) for day in pd.date_range("2026-03-02", periods=3) for hour in (9, 10, 11)
]
WEEK = pd.DataFrame({"start": STARTS, "calls": [100, 200, 150] * 3})
SHIFTS = pd.DataFrame({"name": ["=1+1", "Late"], "start": ["09:00", "10:00"], "end": "12:00", "cost": [3, 2]})


def cells(sheet):
    return [[cell.value for cell in row] for row in sheet.iter_rows()]


def test_a_plan_as_a_workbook(tmp_path):
    result = dimension.plan(WEEK, **CALLERS, shifts=SHIFTS, wage=20, what_if="Rush: calls=+20%")
    result.report(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == [
        "Summary",
        "Day by time",
        "Shifts",
        "What if",
        "Intervals",
        "Details",
        "Chart data",
    ]
    assert cells(book["Summary"])[1][0].startswith("You need") and len(book["Summary"]._charts) == 2
    assert ["Wages", result.decision.wages] in [row[:2] for row in cells(book["Summary"])]
    header, first = cells(book["Intervals"])[:2]
    row = dict(zip(header, first, strict=True))
    assert (row["Day"], row["Start"], row["Calls"]) == (datetime.datetime(2026, 3, 2), datetime.time(9), 100)
    assert row["Service level"] == pytest.approx(result.rows["service_level"][0])
    assert book["Intervals"].cell(2, header.index("Service level") + 1).number_format == "0.0%"
    assert not [name for name in header if "_" in name]
    grid = cells(book["Day by time"])
    assert grid[1][2:] == [datetime.time(hour) for hour in (9, 10, 11)]
    assert [line[2:] for line in grid[2:5]] == result.rows["servers"].to_numpy().reshape(3, 3).tolist()
    assert cells(book["Shifts"])[1][1:4] == ["=1+1", datetime.time(9), datetime.time(12)]
    assert cells(book["What if"])[2][:2] == ["Rush", result.evidence.what_ifs[0].server_hours]
    assert not [
        cell for sheet in book for line in sheet.iter_rows() for cell in line if cell.data_type == "f"
    ]


@pytest.mark.parametrize(
    ("example", "line"),
    [
        ("cell", "size cell.toml"),
        ("cell", "sweep cell.toml --over erlangs=10..20:3"),
        ("months", "plan months.csv --open 'Mon 08:00-10:00' --aht 4min --max-asa 20s"),
        ("cells", "plan cells.csv --max-blocking 2%"),
        ("multiclass", "stability multiclass.toml"),
    ],
)
def test_any_result_has_a_workbook_and_no_flag_in_its_headline(run, example, line):
    run(f"example {example}")
    assert run(f"{line} --report report.xlsx --out rows.xlsx").code == 0
    assert "--" not in cells(openpyxl.load_workbook("report.xlsx")["Summary"])[1][0]
    assert "summary" in openpyxl.load_workbook("rows.xlsx").sheetnames


def test_an_assured_plan_leads_with_what_to_expect_and_compares_like_with_like(tmp_path):
    result = dimension.plan(WEEK, **CALLERS, forecast_error=0.1, assurance=0.9, target_over="day")
    page = document(result.finished(), full=True)
    expected = next(figure for figure in page.figures if "expect" in figure.label)
    assert float(expected.value[:-1]) == pytest.approx(
        100 * result.evidence.assurance.as_forecast.service_level, 1e-3
    )
    assert [series.label for series in page.picture.series] == ["this plan"]
    totals = next(section for section in page.sections if section.title == "Totals").blocks[1]
    assert [row[0] for row in totals.rows][1:3] == ["Each interval alone", "Each interval, by Erlang A"]
    assert "--" not in document(dimension.plan(WEEK, **CALLERS, forecast_error=0.1), full=False).headline
    result.report(tmp_path / "plan.html")
    assert re.search(
        "<summary><h2>Method and error", Path(tmp_path / "plan.html").read_text(encoding="utf-8")
    )


@pytest.mark.parametrize("lists_nights", [False, True])
def test_a_weeks_chart_leaves_out_the_nights_and_names_each_day_under_its_middle(lists_nights):
    hours = pd.date_range("2026-03-02", periods=72, freq="h", name="start")
    table = WEEK.set_index("start").reindex(hours, fill_value=0) if lists_nights else WEEK
    axes = draw(document(dimension.plan(table, **CALLERS), full=True).picture, "s", False).axes[0]
    x, y = axes.lines[0].get_data()
    assert np.ptp(x) < 12 / 24
    assert [label.get_text() for label in axes.get_xticklabels()] == [
        "Mon\n2 Mar",
        "Tue\n3 Mar",
        "Wed\n4 Mar",
    ]
    assert [y[np.searchsorted(x, tick) - 1] for tick in axes.get_xticks()] == [np.nanmax(y)] * 3


def test_a_forecast_of_several_queues_has_the_centers_totals():
    days = pd.date_range("2026-03-02", periods=21)
    history = pd.DataFrame(
        {"start": [*days] * 2, "queue": ["a"] * 21 + ["b"] * 21, "calls": [100] * 21 + [50] * 21}
    )
    page = document(dimension.forecast(history, days=2), full=True)
    assert [float(row[1]) for row in page.sections[0].blocks[0].rows] == pytest.approx([150, 150], rel=0.02)
    assert "all queues together" in page.picture.caption
