"""A shift's max for each queue or for all, and a queue's cap, against a list of every roster."""

import itertools

import numpy as np
import pandas as pd
import pytest

from dimension.errors import NoAnswerError
from dimension.planning.days.period import Period
from dimension.planning.workforce.shifts import cheapest_cover

SPANS = [(8, 10), (8.5, 12), (10, 12), (9, 11)]


def hours(count, queues="ab", first="2026-03-02 08:00"):
    starts = pd.date_range(first, periods=count, freq="1h")
    pairs = itertools.product(queues, starts)
    return [Period(k + 1, queue, start, 3600.0, None, 0) for k, (queue, start) in enumerate(pairs)]


def table(spans, **columns):
    starts = [f"{int(first):02}:{int(first % 1 * 60):02}" for first, _ in spans]
    lengths = [last - first for first, last in spans]
    return pd.DataFrame({"name": range(len(spans)), "start": starts, "length": lengths, "cost": 1} | columns)


@pytest.mark.parametrize("shift_max", ["queue", "all"])
@pytest.mark.parametrize("seed", range(15))
def test_no_roster_within_the_limits_is_less_short_or_cheaper(seed, shift_max):
    random = np.random.default_rng(seed)
    needed, costs, limits = random.integers(0, 3, (2, 4)), random.integers(1, 9, 4), random.integers(1, 4, 4)
    prices, caps = np.array([1, random.choice([0.5, 3])]), random.integers(1, 5, 2)
    options = {
        "shift_max": shift_max,
        "costs": dict(zip("ab", prices, strict=True)),
        "most": dict(zip("ab", caps, strict=True)),
    }
    given = hours(4), needed.ravel(), table(SPANS, cost=costs, max=limits)
    found = cheapest_cover(*given, allow_gaps=True, **options)

    covers = np.array([[a <= hour <= b - 1 for hour in range(8, 12)] for a, b in SPANS], int)
    present = np.array([[a <= moment < b for moment in np.arange(8, 12, 0.5)] for a, b in SPANS], int)

    def judged(rosters):
        people = rosters.sum(axis=1) if shift_max == "all" else rosters.max(axis=1)
        allowed = (people <= limits).all(axis=1) & ((rosters @ present).max(axis=2) <= caps).all(axis=1)
        short = np.maximum(needed - rosters @ covers, 0).sum(axis=(1, 2))
        return min(zip(short[allowed], (rosters @ costs @ prices)[allowed], strict=True))

    chosen = np.zeros((1, 2, 4), int)
    for entry in found.table.itertuples():
        chosen[0, "ab".index(entry.queue), int(entry.shift)] = entry.people
    best = judged(np.indices([*limits + 1] * 2).reshape(8, -1).T.reshape(-1, 2, 4))
    assert (found.summary["short_hours"], found.summary["cost"]) == judged(chosen) == best
    assert found.summary["shift_max"] == shift_max
    warned = any("--shift-max all" in warning for warning in found.warnings)
    assert warned == (chosen[0].sum(axis=0) > limits).any()
    if best[0]:
        with pytest.raises(NoAnswerError):
            cheapest_cover(*given, **options)


def test_a_max_for_all_queues_holds_for_each_day():
    shifts = table([(0, 24), (0, 24)], cost=[1, 10], max=[3, None])
    found = cheapest_cover(hours(48, first="2026-03-02"), [2] * 96, shifts, shift_max="all")
    assert found.summary["cost"] == 2 * (3 + 10) and not found.warnings


def test_the_default_reading_is_named_when_it_passes_a_max():
    (warning,) = cheapest_cover(hours(2), [2] * 4, table([(8, 10)], max=3), word="group").warnings
    assert "for each group, so '0' has 4 people on one day against its max of 3" in warning


@pytest.mark.parametrize(
    ("queues", "columns", "words"), [("a", {"max": 3}, "only one queue"), ("ab", {}, "no shift has a max")]
)
def test_a_reading_that_cannot_matter_draws_a_note(queues, columns, words):
    found = cheapest_cover(hours(1, queues), [1] * len(queues), table([(8, 9)], **columns), shift_max="all")
    assert words in found.warnings[0] and "shift_max" not in found.summary


@pytest.mark.parametrize(
    ("shifts", "options", "words"),
    [
        (
            table([(8, 12)]),
            {"most": {"b": 1}},
            r"row 5 \(b, .*needs 2 people, but the group's max allows only 1",
        ),
        (table([(8, 11), (9, 12)]), {"most": {"b": 3}}, "max of 3 at once for group 'b' leave row"),
        (table([(8, 12)], lunch="1h 9:00-11:00"), {"most": {"b": 3}}, "breaks and .*max of 3 at once"),
        (table([(8, 12)], max=3), {"shift_max": "all"}, "maximums for all groups together leave row"),
    ],
)
def test_a_limit_that_cannot_be_met_is_named(shifts, options, words):
    with pytest.raises(NoAnswerError, match=words):
        cheapest_cover(hours(4), [2] * 8, shifts, word="group", **options)
