"""Estimate the agents' availability and the callers' patience from the outcomes that a report shows.

The method is that of simulated moments. Availability makes the simulated days' service level equal to the report's,
or else their speed of answer or their hang-ups. Patience does so for the hang-ups, or else for the first outcome
in the busiest quarter of the intervals. The limits come from the spread of the days' misses,
through the slopes of these equations.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from dimension import feedback
from dimension.errors import InputError
from dimension.estimation.estimate import ParameterEstimate, from_logarithm
from dimension.estimation.observed import OUTCOMES, Observed, PastDays
from dimension.estimation.staffing import FEWEST_DAYS, LOW_AVAILABILITY
from dimension.readers.column import Floats

_CALLS = 800_000
"""The calls simulated for one trial of the parameters, at full effort."""
# Of the logarithms of availability and of patience in seconds.
_LOWEST, _HIGHEST = np.log([0.4, 5.0]), np.log([1.3, 36_000.0])
_NUDGE, _LONGEST_STEP, _CLOSE = np.array([0.02, 0.2]), np.array([0.12, 1.0]), np.array([0.001, 0.02])
_MOST_STEPS, _FEWEST_HANG_UPS = 20, 10
_BUSY, _FEW_CALLS, _LITTLE, _VAGUE, _WIDE = 0.75, 10, 0.005, math.log(10), 0.2
_TOO_GOOD = "the agents are undercounted, the handle time is too long or in the wrong unit, or chats overlap"
_TOO_BAD = "the agents include people on breaks or other work, or the handle time lacks wrap-up or is in the wrong unit"


@dataclass(frozen=True)
class HourlyError:
    """This is the model's figure less the measured one, over hours. Within an hour, rows weigh by their calls."""

    mean_absolute_error: float
    bias: float
    hours: int


@dataclass(frozen=True, kw_only=True)
class Calibration:
    availability: ParameterEstimate
    patience: ParameterEstimate | None
    """In seconds. None if the report cannot tell; one that was given has no width."""
    errors: Mapping[str, HourlyError]
    """By outcome, on the days that were fitted."""
    erlang_c: HourlyError | None
    """Of the service level, if the report has it."""
    rows: pd.DataFrame
    """The report's rows, with `modeled_` before each outcome, and `erlang_c_service_level`."""
    answer_within: float | None
    warnings: tuple[str, ...]


def hourly_error(rows: pd.DataFrame, outcome: str, by: str = "modeled") -> HourlyError | None:
    if outcome not in rows or f"{by}_{outcome}" not in rows:
        return None
    miss = (rows[f"{by}_{outcome}"] - rows[outcome]).dropna()
    known = rows.loc[miss.index]
    hours = [known["start"].dt.floor("h"), *([known["queue"]] if "queue" in rows else [])]
    misses = (miss * known["calls"]).groupby(hours).sum() / known["calls"].groupby(hours).sum()
    return HourlyError(float(misses.abs().mean()), float(misses.mean()), len(misses)) if len(miss) else None


def compared(days: PastDays, modeled: pd.DataFrame) -> pd.DataFrame:
    """Return the report's rows beside the model's outcomes and Erlang C's."""
    rows = days.rows.join(modeled.add_prefix("modeled_"))
    return rows.assign(erlang_c_service_level=days.erlang_c()) if "service_level" in modeled else rows


class _Equations:
    """Each equation sets a weighted mean of one outcome to the report's. The unknowns are logarithms."""

    def __init__(self, days: PastDays, names: list[str], calls: int) -> None:
        self.days, self.names, self.runs = days, names, days.runs_for(calls)
        rows = days.rows
        self.measured = rows[names].to_numpy(float)
        # The calls of one interval wait alike, so beyond a few they add little evidence. Hang-ups are rarer.
        calls = np.nan_to_num(rows[["calls"]].to_numpy(float))
        weights = np.where(np.array(names) == "abandoned", np.sqrt(calls), calls / (calls + _FEW_CALLS))
        self.weights = weights * ~np.isnan(self.measured)
        if names[1:] == names[:1]:
            load = (rows["calls"] * rows["handle_time"] / rows["agents"]).where(
                rows["agents"] * rows["calls"] > 0
            )
            self.weights[:, 1] *= load > load.quantile(_BUSY)

    def at(self, point: Floats) -> tuple[Floats, Floats]:
        """Return how far the model's service is above the report's, and each row's part in that at the solution."""
        patience = math.exp(point[1]) if len(point) > 1 else self.days.model.patience
        modeled = self.days.simulate(math.exp(point[0]), patience, self.runs)[self.names].to_numpy()
        weights = self.weights * ~np.isnan(modeled)
        # On the logarithm of the bad outcome, the equations are nearly straight.
        is_level = np.array(self.names) == "service_level"
        ours, theirs = (weights * np.nan_to_num(abs(is_level - each)) for each in (modeled, self.measured))
        total = theirs.sum(axis=0) + _LITTLE
        return np.log(total / (ours.sum(axis=0) + _LITTLE)), (theirs - ours) / total

    def solve(self) -> tuple[Floats, Floats, bool]:
        """Return the point, by Newton's method with bounded steps, and then what `_margins` returns."""
        size = len(self.names)
        point, reach, last = np.log([0.92, 300.0])[:size], _LONGEST_STEP[:size].copy(), np.zeros(size)
        with feedback.progress("Fitting the availability") as advance:
            for _ in range(_MOST_STEPS):
                gap, parts = self.at(point)
                nudged = [(gap - self.at(point - nudge)[0]) / nudge.sum() for nudge in np.diag(_NUDGE[:size])]
                slopes, step = np.transpose(nudged) + 1e-9 * np.eye(size), np.zeros(size)
                # Where every call is in time, or none, the slope is zero; its sign is still known.
                slopes[0, 0] = max(slopes[0, 0], 1e-6)
                if size > 1 and abs(gap[0]) < reach[0] * slopes[0, 0]:
                    wanted = np.clip(np.linalg.solve(slopes, -gap)[1], -reach[1], reach[1])
                    step[1] = np.clip(point[1] + wanted, _LOWEST[1], _HIGHEST[1]) - point[1]
                step[0] = np.clip(-(gap[0] + slopes[0] @ step) / slopes[0, 0], -reach[0], reach[0])
                moved = np.clip(point + step, _LOWEST[:size], _HIGHEST[:size])
                reach[step * last < 0] *= 0.6
                point, last = moved, moved - point
                advance(1)
                if (abs(last) < _CLOSE[:size]).all():
                    break
        return point, *_margins(self.days, slopes, parts)


def _margins(days: PastDays, slopes: Floats, parts: Floats) -> tuple[Floats, bool]:
    """Return the half-widths of the limits, and whether there were days enough to be the independent unit."""
    used = parts.any(axis=1)
    starts = days.rows["start"].iloc[np.flatnonzero(used)]
    by_day = starts.dt.normalize().nunique() >= FEWEST_DAYS
    sums = pd.DataFrame(parts[used]).groupby(starts.dt.floor("D" if by_day else "h").to_numpy()).sum()
    if (count := len(sums)) < 3:
        return np.full(len(slopes), math.inf), by_day
    shifts = np.linalg.solve(slopes, sums.to_numpy().T)
    return np.sqrt(count * shifts.var(axis=1, ddof=1)) * stdtrit(count - 1, 0.975), by_day


def _outcomes(days: PastDays) -> list[str]:
    """Return the outcomes to match, the best guide to availability first."""
    rows, source = days.rows, days.observed.source
    if not (names := days.observed.outcomes):
        raise InputError(
            f"{source} reports no service level, speed of answer or hang-ups: add one, or name it with "
            "--service-level-column, --asa-column or --abandoned-column.",
            field="service_level_column",
        )
    if "service_level" in names and days.model.answer_within is None:
        raise InputError(
            f"{source} has a service level: give the wait that it counts with --answer-within, such as 20s.",
            field="answer_within",
        )
    failed = {name: (abs((name == "service_level") - rows[name]) * rows["calls"]).sum() for name in names}
    if not (telling := [name for name in names if failed[name] >= _FEWEST_HANG_UPS]):
        raise InputError(
            f"hardly anyone waited in {source}, so it cannot show the agents' availability: give busier days."
        )
    return telling


def _estimates(
    days: PastDays, names: list[str], calls: int, *, fits_patience: bool
) -> tuple[ParameterEstimate, ParameterEstimate | None, bool]:
    """Return the availability, the patience, and whether the limits go by days."""
    first, given, loose = names[0], days.model.patience, None
    if fits_patience:
        point, margins, by_day = _Equations(
            days, [first, "abandoned" if "abandoned" in names else first], calls
        ).solve()
        loose = from_logarithm(point[0], margins[0])
        if "abandoned" in names or (_LOWEST[1] < point[1] < _HIGHEST[1] and margins[1] < _VAGUE):
            return loose, from_logarithm(point[1], min(margins[1], 2 * _VAGUE)), by_day
    point, margins, by_day = _Equations(days, [first], calls).solve()
    found = from_logarithm(point[0], margins[0])
    held = ParameterEstimate(given, given, given) if given else None
    return (found.covering(loose.low, loose.high) if loose else found), held, by_day


def calibrate(observed: Observed, known: Mapping[str, object], effort: float = 1.0) -> Calibration:
    """`known` has fields of `call-center`, as a scenario writes them. A patience among them is held."""
    days, calls = PastDays(observed, known), int(effort * _CALLS)
    names = _outcomes(days)
    nobody_left = "abandoned" in observed.outcomes and "abandoned" not in names
    fits_patience = known.get("patience") is None and not nobody_left
    if names == ["abandoned"] and not (fits_patience or days.model.patience):
        raise InputError("nobody hangs up with unlimited patience: leave that out.", field="patience")
    found, held, by_day = _estimates(days, names, calls, fits_patience=fits_patience)
    availability, warnings = found.value, [*days.warnings, *days.model.notes]
    causes = _TOO_GOOD if availability > 1 else _TOO_BAD
    if names[0] == "service_level":
        causes += f", or the service level counts another wait than {days.model.answer_within:g} s"
    if not _LOWEST[0] + 1e-9 < math.log(availability) < _HIGHEST[0] - 1e-9:
        raise InputError(
            f"{observed.source}: its {OUTCOMES[names[0]]} is too {'good' if availability > 1 else 'bad'} for its "
            f"agents, even at an availability of {availability:.0%}. The likely cause: {causes}. Correct that, or "
            "name other columns with --staff-column or --handle-time-column.",
            field="staff_column",
        )
    if fits_patience and held is None:
        warnings.append(
            "The report does not show callers' patience, so the availability is fitted as if nobody hung up. If "
            "they do, it is too high: add a column of calls abandoned, or give --patience."
        )
    elif fits_patience and held and ("abandoned" not in names or names == ["abandoned"]):
        warnings.append(
            f"Patience is inferred from how the {OUTCOMES[names[0]]} changes with the load, which is a weak guide: "
            "give both the service level and the calls abandoned, or give --patience."
        )
    elif fits_patience and held and not _LOWEST[1] + 1e-9 < math.log(held.value) < _HIGHEST[1] - 1e-9:
        warnings.append("No usual patience explains the hang-ups: check their column, or give --patience.")
    if availability > 1 or availability < LOW_AVAILABILITY:
        kept = "is taken as 100%" if availability > 1 else "is unusually low"
        warnings.append(
            f"The {OUTCOMES[names[0]]} needs an availability of {availability:.1%}, which {kept}. The likely "
            f"cause: {causes}."
        )
    if found.high - found.low > _WIDE:
        warnings.append(
            f"The report leaves the availability open, from {found.low:.0%} to {min(found.high, 1):.0%}: do not "
            "plan on it without more days, more outcomes or --patience."
        )
    if not by_day:
        warnings.append(
            f"With fewer than {FEWEST_DAYS} days, the limits leave out how days differ: give a few weeks."
        )
    found = found.within(0.0, 1.0)
    rows = compared(
        days, days.simulate(found.value, held.value if held else None, days.runs_for(3 * calls), seed=1)
    )
    errors = {name: error for name in observed.outcomes if (error := hourly_error(rows, name))}
    return Calibration(
        availability=found,
        patience=held,
        errors=errors,
        erlang_c=hourly_error(rows, "service_level", "erlang_c"),
        rows=rows,
        answer_within=days.model.answer_within,
        warnings=(*warnings, *_misfits(rows, names)),
    )


def _misfits(rows: pd.DataFrame, names: list[str]) -> Iterator[str]:
    """The speed of answer is not fitted beside a service level, so it tests the wait that this counts."""
    if names[:2] == ["service_level", "asa"]:
        known = rows.dropna(subset=["asa", "modeled_asa"])
        ours, theirs = (np.average(known[name], weights=known["calls"]) for name in ("modeled_asa", "asa"))
        if max(ours, theirs) > 1.5 * min(ours, theirs) + 2:
            yield (
                f"Fitted to the service level, the model answers in {ours:,.0f} s on average, but the report in "
                f"{theirs:,.0f} s: check --answer-within, and the unit of the speed of answer."
            )
