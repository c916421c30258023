"""Rows that share a start, or seem to, in a history."""

import numpy as np
import pandas as pd
import pytest

import dimension

STARTS = [
    day + pd.Timedelta(hours=hour) for day in pd.date_range("2026-03-02", periods=21) for hour in range(8, 14)
]
ONE, OTHER = (
    pd.DataFrame(
        {"start": STARTS, "calls": np.random.default_rng(seed).poisson(mean, len(STARTS)), "aht": aht}
    )
    for seed, mean, aht in [(1, 50, "200s"), (2, 150, "400s")]
)


def calls(table):
    return dimension.forecast(table).decision.calls


@pytest.mark.parametrize("heading", ["Intvl Start", "Bucket"])
def test_times_of_day_beside_dates_are_found_under_any_heading(heading):
    columns = {"Day": ONE["start"].dt.strftime("%Y-%m-%d"), "Break": "00:15:00"}
    table = pd.DataFrame({**columns, heading: ONE["start"].dt.strftime("%H:%M:%S"), "NCO": ONE["calls"]})
    assert calls(table) == pytest.approx(calls(ONE))


def test_a_forecast_adds_up_sites_that_nothing_tells_apart():
    both = dimension.forecast(pd.concat([ONE, OTHER], ignore_index=True))
    assert both.decision.calls == pytest.approx(calls(ONE.assign(calls=ONE["calls"] + OTHER["calls"])))
    assert both.rows["handle_time_seconds"].mean() == pytest.approx(350, rel=0.02)
    assert "Such rows are added up" in " ".join(both.notes)


@pytest.mark.parametrize("again", [3, len(STARTS)])
def test_a_forecast_counts_copies_once(again):
    found = dimension.forecast(pd.concat([ONE, ONE[:again]], ignore_index=True))
    assert found.decision.calls == pytest.approx(calls(ONE), rel=0.01) and "counts once" in " ".join(
        found.notes
    )
