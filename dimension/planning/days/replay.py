"""The replay stage simulates the people whom a plan puts to work against the calls that came, day by day."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension.errors import InputError, LimitError, few
from dimension.estimation.achieved import achieved
from dimension.estimation.forecasting.history import CALL_IN_ERLANGS, History, read_history, without_redials
from dimension.estimation.observed import OUTCOMES, reported
from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.models.units import HOUR
from dimension.objectives.targets import Target, pooled_targets
from dimension.planning.days.actuals import Came, calls_that_came
from dimension.planning.days.calendar import days_of
from dimension.planning.days.on_duty import Staffed, slots_of, teams_of
from dimension.planning.days.period import Day
from dimension.planning.days.stretch import Stretch, day_stretches
from dimension.planning.plan import Plan
from dimension.planning.staffing.delivery import at_work
from dimension.planning.staffing.plausibility import disagreements
from dimension.readers.column import rows_in_words
from dimension.readers.intervals.reader import read_intervals
from dimension.simulation.run import Totals
from dimension.simulation.sampling import substream
from dimension.sources import files_in

MAX_CALLS_A_DAY, MAX_CALLS = 5_000_000, 100_000_000
_CALLS_A_DAY, _LEAST_RUNS, _MOST_RUNS = 300_000, 9, 99
_MANY_OUTSIDE = 0.01
FILE_OPTIONS = (
    "encoding",
    "separator",
    "decimal",
    "date_order",
    "timezone",
    "source_timezone",
    "duration_unit",
)


@dataclass(frozen=True)
class DayOutcome:
    summary: dict[str, object]
    chance: float
    """The share of the runs in which the targets held over the day."""
    hours: float
    calls: float
    measures: Mapping[str, float]
    by_row: Mapping[str, Floats]

    @property
    def met(self) -> bool:
        return self.chance >= 0.5


@dataclass(frozen=True)
class ReplayDay:
    """A planned day meets the calls that came. The arrays go by `stretch.places`."""

    day: Day
    stretch: Stretch
    staff: Ints
    """The servers at work, by group where there are groups."""
    forecast: Floats
    counted: Floats
    """One where the actual counts have the interval, and NaN where they do not."""
    interval_targets: tuple[Target, ...]
    seed: int
    rostered: Staffed | None = None
    """The same day cut wherever a roster's people change, which is then simulated in place of `staff`."""

    def with_margin(self, margin: float) -> "ReplayDay":
        return replace(self, staff=np.round(self.staff * (1 + margin)).astype(np.int64))

    def _simulated(self, runs: int) -> tuple[Totals, float]:
        """Return the sums by run and interval, and the seconds worked."""
        stretch, cut = self.stretch, self.rostered
        if cut is None:
            sums = stretch.days(self.staff, self.seed, np.ones((runs, len(self.staff))), counted=True)
            return sums, float((stretch.lengths @ self.staff).sum())
        shares, random = cut.stretch.lengths / stretch.lengths[cut.owners], np.random.default_rng(self.seed)
        factors = np.ones((runs, len(shares)))
        # Only an interval's count is known, so its calls fall among its slots by chance. The first and last
        # intervals keep their mean, as the warm-up and the run-out copy them.
        for k in range(1, len(self.staff) - 1):
            own, calls = cut.owners == k, max(round(stretch.calls[k]), 1)
            factors[:, own] = (
                random.multinomial(calls, shares[own] / shares[own].sum(), runs) / calls / shares[own]
            )
        sums = cut.stretch.days(cut.staff, substream(self.seed, 0), factors, counted=True)
        return cut.uncut(sums), float((cut.stretch.lengths @ cut.staff).sum())

    def run(self) -> DayOutcome:
        stretch, targets = self.stretch, self.day.targets
        calls = float(stretch.calls.sum())
        count = int(np.clip(_CALLS_A_DAY / max(calls, 1.0), _LEAST_RUNS, _MOST_RUNS)) | 1
        sums, seconds = self._simulated(count)
        chance = float(stretch.holds(targets, sums, 1).mean())
        hours = seconds / HOUR
        names = [target.measure for target in targets]
        measures = {name: float(stretch.measure(name, sums, None)) for name in names}
        middle = {name: float(pd.Series(stretch.measure(name, sums, 1)).median()) for name in names}
        by_row = {"calls": sums["fresh"].mean(axis=0)} | {
            name: stretch.measure(name, sums, 0) for name in names
        }
        by_row["holds"] = stretch.holds(self.interval_targets or targets, sums, 0)
        summary: dict[str, object] = {
            "day": self.day.label,
            "queue": self.day.queue,
            "forecast_calls": float(np.nansum(self.forecast * self.counted)),
            "calls": calls,
        }
        summary |= {"server_hours": hours, "measures": middle, "chance": chance, "met": chance >= 0.5}
        by_row = {name: values * self.counted for name, values in by_row.items()}
        return DayOutcome(summary, chance, hours, calls, measures, by_row)


def _model(plan: Plan, row: int, came: Came) -> Model | None:
    """Return a row's system with the calls that came. A queue that has no count beside others keeps its forecast."""
    if not np.nansum(came.calls[row]) > 0:
        return None
    values = {name: float(plan.demand.values[name][row]) for name in plan.models.by_row}
    values |= {name: 0.0 for name in values if name.endswith("forecast_error")}
    length = float(plan.lengths()[row])
    if "handle_time" in values and not values["handle_time"] > 0:
        values["handle_time"] = float(plan.demand.values["handle_time"].max())
    model = plan.models.of(values).with_choices({name: int(plan.rows[name][row]) for name in plan.choices})
    changes = {}
    counts, times = came.calls[row].tolist(), came.handle_times[row].tolist()
    for prefix, calls, handle_time in zip(came.prefixes, counts, times, strict=True):
        if came.in_erlangs and calls >= 0:
            changes[f"{prefix}erlangs"] = calls * CALL_IN_ERLANGS / length
        elif calls >= 0:
            changes[f"{prefix}arrival_rate"] = calls / length
            changes |= {f"{prefix}handle_time": handle_time} if handle_time > 0 else {}
    return model.at(changes)


def _at_work(plan: Plan) -> Ints:
    """Return each row's servers, by group if there are groups. With shifts, they are those on duty less shrinkage."""
    staff = at_work(plan, plan.shrinkage)[plan.choices if plan.shared else "servers"]
    return np.asarray(np.floor(staff.fillna(0).to_numpy() + 1e-9), np.int64)


def _rostered(plan: Plan, stretch: Stretch) -> Staffed:
    names = list(plan.shared.counts) if plan.shared else [stretch.periods[0].queue]
    owners, lengths, people = slots_of(stretch.periods, list(teams_of(names, plan.worked).values()))
    present = 1 - np.broadcast_to(plan.shrinkage, len(plan.rows))[stretch.places]
    return Staffed.of(stretch, owners, lengths, people * present[owners, None], by_group=bool(plan.shared))


def replay_days(plan: Plan, came: Came) -> list[ReplayDay]:
    """Return the plan's days on which calls came."""
    model, seed, found = plan.model, plan.settings().seed, list[ReplayDay]()
    days = plan.days or days_of(plan)
    staff = _at_work(plan)
    forecast = np.asarray(plan.forecast_calls(), float)
    counted = np.where(np.isnan(came.calls).all(axis=1), np.nan, 1.0)
    for day, bare in zip(days, day_stretches(plan, days), strict=True):
        rows, own = bare.places, day.interval_targets if plan.days else day.targets
        if np.nansum(came.calls[rows]) > MAX_CALLS_A_DAY:
            raise LimitError(
                f"--replay: {day.name()} has {np.nansum(came.calls[rows]):,.0f} calls, past the limit of "
                f"{MAX_CALLS_A_DAY:,} a day: check the column of calls.",
                field="replay",
            )
        models = [_model(plan, row, came) for row in rows]
        if any(models) and (targets := pooled_targets(model, day.targets)):
            stretch, stream = bare.with_models(models), substream(seed, zlib.crc32(day.name().encode()) + 1)
            if not found and not stretch.timetable.takes_given_calls:
                raise InputError(
                    "--replay cannot feed counted calls to this model: leave it out.", field="replay"
                )
            day = replace(day, targets=targets)
            cut = _rostered(plan, stretch) if plan.worked else None
            found.append(
                ReplayDay(day, stretch, staff[rows], forecast[rows], counted[rows], own, stream, cut)
            )
    return found


def totals_of(outcomes: Sequence[DayOutcome]) -> dict[str, object]:
    measures = pd.DataFrame([outcome.measures for outcome in outcomes])
    weights = measures.notna().mul([outcome.calls for outcome in outcomes], axis=0)
    return {
        "days": len(outcomes),
        "days_met": sum(outcome.met for outcome in outcomes),
        "expected_days_met": sum(outcome.chance for outcome in outcomes),
        "server_hours": sum(outcome.hours for outcome in outcomes),
        "measures": ((measures * weights).sum() / weights.sum()).to_dict(),
    }


def outside_warnings(outside: float, outcomes: Sequence[DayOutcome]) -> list[str]:
    share = outside / (outside + sum(outcome.calls for outcome in outcomes))
    told = f"{outside:,.0f} calls ({share:.1%}) came outside the planned intervals, and are not replayed."
    return (
        [f"{told} If the files' times are in different zones, give --timezone."]
        if share > _MANY_OUTSIDE
        else []
    )


def _against_reported(
    plan: Plan, actuals: History, reading: Mapping[str, object], ours: pd.DataFrame
) -> Iterator[str]:
    """Compare the replay's rows with the outcomes that the file gives for the same intervals."""
    assert plan.options.replay is not None and plan.table.start is not None
    theirs, within = pd.DataFrame(), getattr(plan.model, "answer_within", None)
    if actuals.log:
        theirs = achieved(actuals.log.calls, float(np.median(plan.lengths())), within)
    elif not actuals.in_erlangs:
        with suppress(InputError):
            table = read_intervals(plan.options.replay, reading, needs=("start", "history", "outcomes"))
            theirs = pd.DataFrame({"start": table.start, "calls": table.calls, **reported(table)})
            if table.queue is not None and plan.table.queue is not None and not plan.shared:
                theirs = theirs[np.isin(table.queue, plan.table.queue)]
    starts = plan.table.start.iloc[ours.index].to_numpy()
    names = [name for name in OUTCOMES if name in ours and name in theirs]
    if not names:
        return
    # The queues are pooled on each side, which leaves one row a start.
    sides = []
    for rows, times in ((ours, starts), (theirs, theirs["start"].to_numpy())):
        weights = rows[names].notna().mul(rows["calls"], axis=0)
        means = (rows[names] * weights).groupby(times).sum() / weights.groupby(times).sum()
        sides.append({name: means[name].reindex(np.unique(starts)).to_numpy(float) for name in names})
    calls = ours["calls"].groupby(starts).sum().to_numpy(float)
    for said, _ in [*disagreements(sides[0], sides[1], calls, plan.lengths()[ours.index].sum() / HOUR)][:1]:
        yield (
            f"With the plan's agents the replay has {said}. If they were on duty as planned, `dimension fit` on "
            "that file finds their availability; if not, `dimension review` shows what that cost."
        )


def replay(plan: Plan) -> Plan:
    options = plan.options
    assert options.replay is not None
    reading = {name: value for name, value in options.reading.items() if name in FILE_OPTIONS}
    # One file may hold both the forecast and the calls that came.
    is_same = plan.table.paths and files_in(options.replay) == plan.table.paths
    beside = str(options.reading["calls_column"]) if is_same and "calls_column" in options.reading else None
    try:
        actuals = read_history(options.replay, reading, FILE_OPTIONS, without=beside)
    except InputError as error:
        raise InputError(f"--replay: {error.message}", field="replay") from None
    pool = plan.shared.merged() if plan.shared else plan.model
    actuals = without_redials(actuals, getattr(pool, "redial", 1.0))
    came = calls_that_came(plan, actuals)
    if (calls := np.nansum(came.calls)) > MAX_CALLS:
        raise LimitError(
            f"--replay has {calls:,.0f} calls, past the limit of {MAX_CALLS:,}: split the plan by dates or queues.",
            field="replay",
        )
    if not (days := replay_days(plan, came)):
        raise InputError(
            "the actual counts have no calls on the plan's days and queues: check their dates and names.",
            field="replay",
        )
    outcomes = plan.each(ReplayDay.run, days, "Replaying days")
    columns = pd.concat(
        pd.DataFrame(dict(outcome.by_row), day.stretch.places)
        for day, outcome in zip(days, outcomes, strict=True)
    )
    busy = columns["calls"] > 0
    found = totals_of(outcomes) | {
        "intervals": int(busy.sum()),
        "intervals_met": int(columns["holds"][busy].sum()),
        "calls_outside": came.outside,
        "by_day": [outcome.summary for outcome in outcomes],
        "reading": list(actuals.notes),
    }
    warnings = [*actuals.warnings, *came.warnings, *outside_warnings(came.outside, outcomes)]
    warnings += _against_reported(plan, actuals, reading, columns)
    rows = columns.index.sort_values()
    if len(lacking := rows[came.lacking[rows]]):
        kept = "keep their forecast where another queue has one" if len(came.prefixes) > 1 else "are left out"
        warnings.append(
            f"The actual counts are blank or missing for {rows_in_words(plan.table.row_numbers[lacking])} "
            f"of the plan. Those calls {kept}, so the replay does not judge their days in full."
        )
    replayed = {day.day.name() for day in days}
    if left := [day.name() for day in plan.days or days_of(plan) if day.name() not in replayed]:
        warnings.append(f"The actual counts have no calls for {few(left)}, so the replay leaves that out.")
    added = columns.astype({"holds": "boolean"}).add_prefix("replay_")
    return replace(plan, rows=plan.rows.join(added)).with_evidence(replay=found).warned(*warnings)
