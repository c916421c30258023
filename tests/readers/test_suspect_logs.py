"""Logs with faults that would sway a fit unnoticed."""

import numpy as np
import pandas as pd
import pytest

import dimension


@pytest.fixture
def log():
    draw, size = np.random.default_rng(1), 600
    return pd.DataFrame(
        {
            "arrival": pd.Timestamp("2026-03-02 08:00")
            + pd.to_timedelta(draw.integers(30, 90, size).cumsum(), "s"),
            "wait (s)": draw.exponential(30, size).round(),
            "handle time (s)": draw.exponential(200, size).round() + 1,
            "outcome": draw.choice(["answered", "abandoned"], size, p=[0.8, 0.2]),
            "caller": [f"44770090{k % 300:04}" for k in range(size)],
        }
    )


def said(log):
    return " ".join(dimension.fit(log).warnings)


def test_copies_outliers_and_diverted_calls_are_pointed_out(log):
    assert not any(words in said(log) for words in ("repeat another", "sways", "voicemail"))
    assert "repeat another" in said(pd.concat([log, log[:100]]))
    assert "voicemail" in said(log.replace("abandoned", "voicemail"))
    log.loc[41, ["wait (s)", "handle time (s)", "outcome"]] = 99_999, 999_999, "answered"
    assert "handle time in row 42" in said(log) and "wait in row 42" in said(log)


def test_a_phone_number_is_one_caller_however_it_is_spelt(log):
    spelt = [
        (f"+{number[:2]} {number[2:]}", f"00{number}")[k // 300] for k, number in enumerate(log["caller"])
    ]
    callers = dimension.fit(log.assign(caller=spelt)).fitted.log.calls.caller
    assert len(set(callers)) == 300


def test_a_saved_fit_is_the_scenario_that_it_found(log, tmp_path):
    fitted = dimension.fit(log)
    fitted.save(path := tmp_path / "fit.json")
    found = {**fitted.decision.scenario, "limits": fitted.decision.limits}
    sized = (dimension.size(source, max_lost=0.05).to_dict() for source in (path, found))
    assert next(sized) == next(sized)
