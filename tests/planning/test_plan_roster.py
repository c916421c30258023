"""A roster gives `plan` and `review` the people on duty."""

import pandas as pd
import pytest

import dimension
from dimension.planning.workforce.roster import service

CALLS = pd.DataFrame({"start": pd.date_range("2027-03-01 09:00", periods=3, freq="h"), "calls": [60, 90, 40]})
LIVE = {"handle_time": "4min", "patience": "3min", "answer_within": "20s", "replications": 20}
AIM = {**LIVE, "min_service_level": 0.8}
ROSTER = pd.DataFrame(
    {"person": [*"abcdefgh"], "day": "2027-03-01", "shift": ["09:00-12:00"] * 6 + ["10:00-11:00"] * 2}
)
WITH_BREAK = ROSTER.assign(breaks=["unpaid lunch 10:00-10:30", *[""] * 7])


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(service, "_CALLS", 5000)


def test_the_hours_short_and_paid():
    need = CALLS.drop(columns="calls").assign(required=[7, 9, 4])
    found = dimension.plan(need, roster=WITH_BREAK, wage=10)
    assert found.rows[["on_duty", "short"]].to_numpy().tolist() == [[6, 1], [7, 2], [6, 0]]
    assert (found.evidence.roster.short_hours, found.decision.wages) == (3, 195)
    assert "leaves 3 hours" in " ".join(repr(found).split())
    shifts = pd.DataFrame({"name": ["day"], "start": "09:00", "end": "12:00"})
    named = dimension.plan(need, roster=ROSTER.assign(shift="day"), shifts=shifts)
    assert named.rows["on_duty"].tolist() == [8, 8, 8] and "shifts" not in named.evidence


def test_a_replay_and_what_ifs_keep_the_roster():
    found = dimension.plan(CALLS, **AIM, roster=ROSTER, replay=CALLS, what_if="calls=+50%")
    rush = dimension.plan(CALLS.assign(calls=1.5 * CALLS["calls"]), **AIM, roster=ROSTER).evidence.roster
    case = found.evidence.what_ifs[0]
    assert found.evidence.replay.server_hours == case.paid_hours == 20
    assert (case.service_level, case.short_hours) == pytest.approx(
        (rush.measures.service_level, rush.short_hours)
    )


def test_a_replay_follows_breaks_and_shrinkage_by_the_moment():
    found = dimension.plan(CALLS, **AIM, roster=WITH_BREAK, shrinkage=0.1, replay=CALLS)
    assert found.evidence.replay.server_hours == pytest.approx(19.5 * 0.9, abs=0.01)
    assert found.evidence.replay.measures.service_level == pytest.approx(
        found.evidence.roster.measures.service_level, abs=0.05
    )
    assert found.rows["replay_calls"].tolist() == [60, 90, 40] and "count twice" in found.warnings[0]


def test_a_night_counts_on_both_days():
    need = pd.DataFrame({"start": pd.date_range("2027-03-01", periods=8, freq="6h"), "required": 1})
    found = dimension.plan(need, roster=ROSTER[:1].assign(shift="18:00-06:00"))
    assert found.rows["on_duty"].tolist() == [0, 0, 0, 1, 1, 0, 0, 0]
    assert "starts on Tue 2027-03-02" in found.warnings[0] and "night before" in found.warnings[1]


def test_today_takes_off_breaks_and_shrinkage():
    found = dimension.plan(CALLS[1:], **AIM, roster=WITH_BREAK, waiting=2, shrinkage=0.2)
    assert found.rows["on_duty_servers"].tolist() == pytest.approx([7.5 * 0.8, 6 * 0.8])


def test_days_and_queues_that_do_not_match():
    two = pd.concat([CALLS.assign(queue=name, required=2) for name in "xy"]).drop(columns="calls")
    for roster, said in [
        (ROSTER.assign(day="2027-04-01", queue="x"), "the same days"),
        (ROSTER.assign(queue="z"), "the same names"),
        (ROSTER, "has no queue"),
    ]:
        with pytest.raises(dimension.InputError, match=said):
            dimension.plan(two, roster=roster)
    found = dimension.plan(two, roster=ROSTER.assign(queue=[*"XXXXXzzz"]))
    assert found.rows["on_duty"].tolist() == [5, 5, 5, 0, 0, 0] and len(found.warnings) == 2


def test_a_review_takes_the_roster_as_the_agents_or_as_the_plan():
    typed = dimension.review(CALLS.assign(agents=[6, 7.5, 6]), **LIVE).decision
    assert dimension.review(CALLS, **LIVE, roster=WITH_BREAK).decision == typed
    assert (
        dimension.review(CALLS.assign(agents=[6, 7.5, 6]), **LIVE, roster=WITH_BREAK).decision.parts.staffing
        == 0
    )
    fewer = dimension.review(CALLS.assign(agents=5), **LIVE, roster=WITH_BREAK).decision
    lost = typed.modeled_service_level - fewer.modeled_service_level
    assert fewer.parts.staffing == pytest.approx(lost, abs=0.05) and fewer.parts.calls == 0
    plan = dimension.plan(CALLS, **AIM, shrinkage=0.5)
    beside = dimension.review(CALLS.assign(agents=[3, 4, 3]), **LIVE, plan=plan.rows, roster=ROSTER).decision
    assert beside.parts.staffing == 0
