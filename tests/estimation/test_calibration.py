"""Calibration recovers what an independent simulator was given, and reads the outcomes that reports have."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from past_reports import report

from dimension.errors import InputError
from dimension.estimation import calibration
from dimension.estimation.calibration import calibrate
from dimension.estimation.observed import Observed, PastDays, read_observed
from dimension.readers.intervals.reader import read_intervals

WITHIN = {"answer_within": "20s"}
OUTCOMES = ["service_level", "asa_seconds", "abandoned"]
EXPORTS = Path(__file__).parents[3] / "shared" / "exports"


@pytest.fixture(autouse=True)
def few_runs(monkeypatch):
    monkeypatch.setattr(calibration, "_CALLS", 1)


def test_the_limits_cover_the_true_availability_and_patience():
    fits = [calibrate(read_observed(report(seed, days=8)), WITHIN) for seed in range(9)]
    for name, truth, error in (("availability", 0.9, 0.01), ("patience", 240, 15)):
        found = [getattr(fit, name) for fit in fits]
        assert sum(own.low <= truth <= own.high for own in found) >= 8
        assert np.mean([own.value for own in found]) == pytest.approx(truth, abs=error)
        assert np.mean([own.high - own.low for own in found]) < 10 * error
    assert all(
        fit.errors["service_level"].mean_absolute_error < fit.erlang_c.mean_absolute_error for fit in fits
    )


@pytest.mark.parametrize("kept", OUTCOMES)
def test_any_one_outcome_gives_the_availability(kept):
    table = report(1, availability=0.8).drop(columns=[name for name in OUTCOMES if name != kept])
    found = calibrate(read_observed(table), WITHIN | {"patience": "4min"})
    assert found.availability.value == pytest.approx(0.8, abs=0.02)
    assert (found.patience.low, found.patience.high, found.warnings) == (240, 240, ())


def test_patience_is_unknown_where_nobody_hung_up():
    found = calibrate(read_observed(report(1, patience=None)), WITHIN)
    assert found.patience is None
    assert found.availability.value == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize(
    ("factor", "within", "said"),
    [(0.85, "20s", "taken as 100%"), (1.5, "20s", "unusually low"), (1, "90s", "--answer-within")],
)
def test_an_implausible_fit_draws_a_warning(factor, within, said):
    table = report(1, days=6)
    found = calibrate(read_observed(table.assign(agents=table.agents * factor)), {"answer_within": within})
    assert said in " ".join(found.warnings)
    assert found.availability.high <= 1


@pytest.mark.parametrize(
    ("change", "known", "said"),
    [
        ({"agents": 5}, WITHIN, "too good"),
        ({"handle_time_seconds": 3}, WITHIN, "wrong unit"),
        ({}, {}, "answer_within"),
        ({"service_level": 1, "asa_seconds": 0, "abandoned": 0}, WITHIN, "hardly anyone waited"),
        ({"service_level": 180}, WITHIN, "row 1, column 'service_level'"),
    ],
)
def test_a_report_that_cannot_be_fitted_is_refused(change, known, said):
    with pytest.raises(InputError, match=said):
        calibrate(read_observed(report(1, days=2).assign(**change)), known)


def test_each_interval_gets_exactly_its_calls_and_work():
    rows = pd.DataFrame({"start": pd.date_range("2026-03-02", periods=3, freq="h"), "calls": [40.0, 0, 0]})
    days = PastDays(Observed(rows=rows.assign(handle_time=100.0, agents=50.0), interval=3600.0), WITHIN)
    (day,) = days._timetables.values()
    sums = day.mean_sums(days.rows[["calls", "handle_time", "agents"]].to_numpy(), None, 1, 3)
    assert sums["fresh"].tolist() == [40, 0, 0]
    assert sums["busy"].sum() == pytest.approx(4000)


@pytest.mark.parametrize(
    ("level", "speed", "cells"),
    [
        ("Service Level", "ASA", ("85", "0:12")),
        ("% Within Service Level", "Avg Speed Ans", ("85.0", "12s")),
        ("Service level 20 seconds", "Average queue answer time (s)", ("85%", "12")),
        ("Nivel de servicio", "Tiempo medio de espera (seg)", ("0.85", "12")),
        ("Niveau de service (%)", "DMA", ("85", "00:00:12")),
    ],
)
def test_outcomes_are_read_under_their_usual_headings(level, speed, cells):
    table = pd.DataFrame({"start": ["2026-03-02 09:00", "2026-03-02 09:30"], "calls": 100, "agents": 9})
    found = read_observed(table.assign(**{level: cells[0], speed: cells[1], "Abandon rate": "4%"}))
    assert found.rows.loc[0, ["service_level", "asa", "abandoned"]].tolist() == pytest.approx(
        [0.85, 12, 0.04]
    )
    assert found.answer_within == (20 if "20" in level else None)


@pytest.mark.skipif(not EXPORTS.exists(), reason="the vendors' exports are not here")
def test_vendors_exports_give_the_same_hang_ups():
    names = ("amazon-connect", "genesys-workforce", "avaya-cms")
    assert {np.nansum(read_intervals(EXPORTS / f"{name}.csv").abandoned) for name in names} == {100}
