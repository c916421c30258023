"""The cheapest shifts that cover a plan: Dantzig's set-covering program (1954), solved by HiGHS."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dimension.errors import InputError, LimitError, NoAnswerError
from dimension.search.days.period import Cover, Period
from dimension.search.days.stretches import in_order
from dimension.solvers.compiled import Floats, Ints
from dimension.traffic.undated import day_in_words, has_date, has_weekday

if TYPE_CHECKING:
    from dimension.search.days.shift_table import Shift

MAX_LINKS = 20_000_000
"""The most pairs of an interval and a shift."""
_SECONDS_TO_SOLVE = 300.0
_DAY = 86400.0
_NAMED_IN_A_MESSAGE = 5


def cover(periods: Sequence[Period], needed: Sequence[int], shifts_source: Any) -> Cover:
    """A shift can be worked on each of its days, in each queue. It covers the periods that lie wholly inside it."""
    import pandas as pd

    from dimension.search.days.shift_table import read_shifts

    shifts, warnings = read_shifts(shifts_source)
    if undated := [period for period in periods if period.start is None]:
        raise InputError(f"--shifts needs each interval's start, and row {undated[0].row} has none: add it.")
    named_days = all(period.start and has_weekday(period.start) for period in periods)
    if not named_days and any(len(shift.weekdays) < 7 for shift in shifts):
        raise InputError("the shifts are for certain days, but the plan has none: give it dates or weekdays.")
    if len(periods) * len(shifts) > MAX_LINKS:
        raise LimitError(
            f"{len(periods):,} intervals times {len(shifts):,} shifts is past the limit of {MAX_LINKS:,}: "
            "split the file by dates."
        )
    on_duty, wanted, rows = np.zeros(len(periods), np.int64), np.array(needed, np.int64), []
    for places in in_order(periods):
        own = [periods[place] for place in places]
        links, days, kinds = _links(own, shifts)
        people = _cheapest(own, links, wanted[places], [shifts[kind] for kind in kinds])
        on_duty[places] = links @ people
        for column in np.flatnonzero(people):
            shift, count = shifts[kinds[column]], int(people[column])
            day = pd.Timestamp(int(days[column]), unit="D")
            label = f"{day:%Y-%m-%d}" if has_date(day) else day_in_words(day)
            rows.append(
                (label, own[0].queue, shift.name, count, count * shift.cost, count * shift.length / 3600)
            )
    table = pd.DataFrame(rows, columns=["day", "queue", "shift", "people", "cost", "hours"])
    summary = {
        "cost": float(table["cost"].sum()),
        "shifts_worked": int(table["people"].sum()),
        "paid_hours": float(table.pop("hours").sum()),
        "needed_hours": float(wanted @ [period.length for period in periods] / 3600),
    }
    return Cover(on_duty.tolist(), table, summary, warnings)


def _links(periods: Sequence[Period], shifts: Sequence["Shift"]) -> tuple[Any, Ints, Ints]:
    """A matrix with a column for each shift on each day, and each column's day and shift."""
    from scipy.sparse import coo_array

    starts = np.array([period.start.tz_localize(None).timestamp() for period in periods if period.start])
    lengths = np.array([period.length for period in periods])
    rows, codes = [], []
    for kind, shift in enumerate(shifts):
        day, into_shift = np.divmod(starts - shift.start + 0.5, _DAY)
        worked = np.isin((day + 3) % 7, shift.weekdays)  # 1 January 1970 was a Thursday
        inside = np.flatnonzero(worked & (into_shift + lengths <= shift.length + 1))
        rows.append(inside)
        codes.append(day[inside].astype(np.int64) * len(shifts) + kind)
    used, columns = np.unique(np.concatenate(codes), return_inverse=True)
    entries = (np.ones(len(columns), np.int64), (np.concatenate(rows), columns))
    return coo_array(entries, shape=(len(periods), len(used))).tocsr(), *np.divmod(used, len(shifts))


def _refuse_gaps(periods: Sequence[Period], links: Any, needed: Ints, most: Floats) -> None:
    if len(bare := np.flatnonzero((needed > 0) & (links.sum(axis=1) == 0))):
        named = "; ".join(periods[k].label() for k in bare[:_NAMED_IN_A_MESSAGE])
        more = f" and {len(bare) - _NAMED_IN_A_MESSAGE:,} more" if len(bare) > _NAMED_IN_A_MESSAGE else ""
        raise NoAnswerError(f"no shift covers {named}{more}: add a shift that spans the whole interval.")
    available = links @ most
    for k in np.flatnonzero(available < needed)[:1]:
        raise NoAnswerError(
            f"{periods[k].label()} needs {needed[k]:,} people, but its shifts allow only {available[k]:,.0f}: "
            "raise a shift's maximum or add a shift."
        )


def _cheapest(periods: Sequence[Period], links: Any, needed: Ints, columns: Sequence["Shift"]) -> Ints:
    from scipy.optimize import Bounds, LinearConstraint, milp

    most = np.minimum([shift.most for shift in columns], needed.max())
    _refuse_gaps(periods, links, needed, most)
    if not needed.any():
        return np.zeros(len(columns), np.int64)
    costs = np.array([shift.cost for shift in columns])
    # The least of charges keeps people off a free shift on which they are not needed.
    costs = np.maximum(costs / (costs.max() or 1), 1e-6 * (costs == 0))
    result = milp(
        costs,
        constraints=LinearConstraint(links, lb=needed),
        integrality=np.ones(len(columns), np.int64),
        bounds=Bounds(0, most),
        options={"time_limit": _SECONDS_TO_SOLVE, "mip_rel_gap": 0.0},
    )
    if not result.success or result.x is None:
        raise LimitError(
            f"the cheapest shifts were not found in {_SECONDS_TO_SOLVE:g} s: split the file by dates."
        )
    return np.asarray(np.round(result.x), dtype=np.int64)
