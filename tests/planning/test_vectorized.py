import numpy as np
import pandas as pd
import pytest

import dimension
from dimension.planning.staffing import sizing

CENTER = {"answer_within": "20s", "min_service_level": "80%", "shrinkage": "30%"}
CELL = {"model": "cell", "max_blocking": "2%"}


def table(rows, spread, *, handle_times):
    draw = np.random.default_rng(3)
    calls = np.append(10 ** draw.uniform(*spread, rows - 1), 0)
    starts = pd.date_range("2026-01-05", periods=rows, freq="30min")
    times = draw.uniform(60, 400, rows) if handle_times else 180.0
    return pd.DataFrame({"start": starts, "calls": calls, "aht (s)": times})


def assert_same_plan(quick, plain):
    pd.testing.assert_frame_equal(quick.rows, plain.rows, rtol=1e-9, atol=0)
    assert (quick.method.name, quick.method.distinct_rows) == (plain.method.name, plain.method.distinct_rows)


@pytest.mark.parametrize("fields", [CENTER, {"max_asa": "5s", "max_occupancy": "85%"}, CELL])
def test_rows_sized_together_get_what_each_gets_alone(fields, monkeypatch):
    rows, found, together = table(60, (-2, 4.5), handle_times=True), [], sizing.sized_together
    alone = dimension.plan(rows, **fields, workers=1)
    monkeypatch.setattr(sizing, "FEWEST_ROWS", 1)
    monkeypatch.setattr(sizing, "sized_together", lambda *given: found.append(together(*given)) or found[0])
    assert_same_plan(dimension.plan(rows, **fields, workers=1), alone)
    assert len(found[0]) == 59


def test_rows_sized_together_refuse_what_cannot_be_met(monkeypatch):
    monkeypatch.setattr(sizing, "FEWEST_ROWS", 1)
    with pytest.raises(dimension.NoAnswerError, match="row"):
        dimension.plan(table(9, (1, 2), handle_times=True), **CENTER | {"min_service_level": 1}, workers=1)


@pytest.mark.parametrize(
    "fields",
    [
        CENTER | {"patience": "2min"},
        CELL | {"redial": 0.8, "redial_time": "9s", "handover_share": 0.3, "max_dropping": "0.2%"},
    ],
)
def test_keeping_the_last_answer_while_it_holds_changes_no_plan(fields, monkeypatch):
    rows, searches, sizer = table(80, (1.8, 2), handle_times=False), [], sizing.Sizer
    monkeypatch.setattr(sizing, "Sizer", lambda *given: searches.append(1) or sizer(*given))
    quick = dimension.plan(rows, **fields, workers=1)
    assert len(searches) < 30
    monkeypatch.setattr(sizing, "_traffic_hurts", lambda *_: False)
    assert_same_plan(quick, dimension.plan(rows, **fields, workers=1))
