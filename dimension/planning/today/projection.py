"""This stage projects each queue's day with the people on duty, and with the fewest extra ones that save it."""

import zlib
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from dimension.errors import InputError, LimitError
from dimension.estimation.forecasting.factor import SkewedFactor
from dimension.markov.compiled import Floats, Ints
from dimension.models.base import Model
from dimension.models.call_center import CallCenter
from dimension.models.units import HOUR
from dimension.objectives.targets import all_hold, pooled_targets
from dimension.planning.days.calendar import days_of
from dimension.planning.days.period import Day
from dimension.planning.days.simulator import replications_for
from dimension.planning.plan import Plan
from dimension.planning.staffing.curves import RowCurves
from dimension.planning.today.duty import Duty, read_duties
from dimension.planning.today.history import ServiceRecord, read_record
from dimension.planning.today.morning import ServedSoFar, morning_of
from dimension.planning.today.outlook import RANGE, QueueDay
from dimension.planning.today.rest import RestOfDay
from dimension.planning.today.tables import TodayFrame, refuse
from dimension.readers.clock import on_clock
from dimension.readers.column import rows_in_words
from dimension.simulation.sampling import substream

_CALLS_A_CHECK, _CALLS_A_START, _FEWEST_RUNS, _MOST_RUNS = 2_000_000, 2000, 100, 800
_FEWEST_MISSES = 10


def _model(plan: Plan, row: int) -> Model:
    """Return a row's system as forecast. The simulated days draw the forecast's error themselves."""
    values = (plan.demand.values if plan.demand.forecast is None else plan.demand.forecast).iloc[row]
    return plan.models.of(
        {name: 0.0 if name == "forecast_error" else values[name] for name in plan.models.by_row}
    )


def _least(plan: Plan, day: Day, on_duty: Floats) -> Ints:
    """Return the extra agents that the minimum staffing and the limits on each interval, such as occupancy, ask for."""
    others = [target for target in day.targets if target not in pooled_targets(plan.model, day.targets)]
    curves, calls, wanted = RowCurves(plan), plan.calls(), plan.least[day.rows].copy()
    for k, row in enumerate(day.rows):
        # An interval that answers nobody would otherwise flatter the mean wait of those who are answered.
        if calls[row] > 0 and any(target.measure == "asa" for target in day.targets):
            wanted[k] = max(wanted[k], 1)
        if others and calls[row] > 0:
            counts = range(max(int(on_duty[k]), wanted[k], 1), most := int(plan.interval_servers[row]))
            wanted[k] = next((n for n in counts if all_hold(others, curves.at(row, n) or {})), most)
    return np.asarray(np.ceil(np.maximum(wanted - on_duty - 1e-9, 0)), np.int64)


def _question(plan: Plan, today: TodayFrame, day: Day, duty: Duty, history: ServiceRecord | None) -> QueueDay:
    assert plan.table.start is not None
    starts, settings, errors = today.seconds(plan.table.start, "table"), plan.settings(), plan.errors
    calls, queue = np.asarray(plan.forecast_calls(), float), day.queue
    rows = sorted(day.rows, key=starts.__getitem__)
    now = float(starts[rows[0]])
    # The agents of the last interval with calls answer those who are left, as in any simulated day.
    day = replace(day, rows=(rows := rows[: np.flatnonzero(calls[rows])[-1] + 1]))
    starts, lengths = starts[rows], plan.lengths()[rows]
    if (overlaps := np.flatnonzero(np.diff(starts) < lengths[:-1] - 1)).size:
        where = rows_in_words(plan.table.row_numbers[rows][overlaps + 1])
        raise InputError(
            f"today's intervals overlap in {where}: give each queue one row an interval.", field="table"
        )
    slots = duty.slots(starts, lengths)
    if lacking := [start for k, start in slots.unknown if calls[rows[k]] > 0]:
        when = f"{on_clock(lacking[0])} on {day.name()}"
        refuse(
            "on_duty",
            f"nothing says who is on duty at {when}: add a row for it (0 for nobody), or end times.",
        )
    on_duty = np.bincount(slots.owners, slots.staff * slots.lengths * slots.is_open) / lengths
    models = [_model(plan, row) if calls[row] > 0 else None for row in rows]
    model, targets = cast(CallCenter, next(filter(None, models))), pooled_targets(plan.model, day.targets)
    waiting = int(today.typed(plan.options.waiting or 0, queue, "waiting") or 0)
    lines = np.inf if model.lines is None else max(model.lines - slots.staff[0] * model.line_share(), 0)
    if waiting > (places := lines if model.waiting_places is None else model.waiting_places):
        refuse(
            "waiting", f"the queue has only {places:.0f} places: give fewer callers, or more places or lines."
        )
    seed, morning = (
        substream(settings.seed, zlib.crc32(day.name().encode())),
        ServedSoFar(np.zeros((2, 1, len(targets)))),
    )
    if history:
        morning = morning_of(
            history, today, queue, now, duty, _as_it_was(plan, model, history), targets, seed + 1
        )
    total = float(calls[rows].sum()) + waiting
    fewest = max(_FEWEST_RUNS, round(_FEWEST_MISSES / (1 - (errors.assurance or 0))))
    usual = max(fewest, min(_MOST_RUNS, int(_CALLS_A_CHECK / (total + _CALLS_A_START))))
    runs = replications_for(settings, total, total + _CALLS_A_START, usual)
    if errors.assurance and runs * (1 - errors.assurance) < 1 - 1e-9:
        raise LimitError(
            f"{runs} simulated days cannot show that assurance: give more --replications.",
            field="replications",
        )
    rest = RestOfDay(
        models=models,
        slots=slots,
        targets=targets,
        so_far=morning.parts,
        waiting=waiting,
        redialing=morning.redialing * model.retries(),
        day_error=SkewedFactor(errors.day[rows], errors.skew[rows]),
        interval_error=errors.interval[rows],
        assurance=errors.assurance,
        seed=seed,
        runs=runs,
    )
    agents = np.asarray(plan.interval_servers[rows], float) * (calls[rows] > 0)
    return QueueDay(
        day, rest, morning, starts, lengths, on_duty, _least(plan, day, on_duty), agents, settings.confidence
    )


def _as_it_was(plan: Plan, model: CallCenter, history: ServiceRecord) -> CallCenter:
    """A what-if changes the rest of the day. The morning keeps its own system, and is only counted anew."""
    if plan.history is None:
        return model
    counting = {
        name: getattr(model, name) for name in ("answer_within", "short_abandon", "service_level_formula")
    }
    base = plan.history
    if history.source != "log" and any(
        getattr(base.model, name) != getattr(plan.model, name) for name in counting
    ):
        refuse(
            "so_far",
            "its service level cannot be counted in another way: give a call log, or drop this change.",
        )
    first = base.values[base.values[base.models.traffic] > 0].iloc[0]
    return cast(CallCenter, base.models.of({name: first[name] for name in base.models.by_row}).at(counting))


def _todays(plan: Plan) -> tuple[TodayFrame, list[Day]]:
    """Return today, and the day of each queue that has calls to come."""
    assert plan.table.start is not None
    midnight, calls = plan.table.start.min().normalize(), plan.calls()
    wanted = TodayFrame(midnight, []).seconds(plan.table.start, "table") < 24 * HOUR
    every = days_of(plan)
    days = [day for day in every if wanted[day.rows].any() and calls[day.rows].sum() > 0]
    if (lacking := wanted & plan.rows["servers"].isna()).any():
        where = rows_in_words(plan.table.row_numbers[lacking])
        raise InputError(
            f"today cannot be projected without a plan for {where}: fill in what it lacks.", field="table"
        )
    if not days:
        raise InputError(
            "the table's first day has no calls to come: start the table with today's.", field="table"
        )
    queues = [day.queue for day in days]
    for day in days:
        if queues.count(day.queue) > 1 or not pooled_targets(plan.model, day.targets):
            raise InputError(
                f"{day.name()} needs one target on its calls for the whole day: give all its rows the same.",
                field="table",
            )
    return TodayFrame(midnight, queues), days


def with_today(plan: Plan) -> Plan:
    (today, days), options = _todays(plan), plan.options
    duties, notes, warnings = read_duties(plan, today)
    if history := None if options.so_far is None else read_record(plan, today):
        notes += history.notes
        warnings += [*history.warnings, *today.other_queues(history.queues, "so_far")]
    questions = [_question(plan, today, day, duties[day.queue], history) for day in days]
    if history and history.source != "typed" and not any(own.morning.calls for own in questions):
        refuse(
            "so_far",
            f"it has no calls on {days[0].label} before {on_clock(questions[0].starts[0])}, where the table starts: "
            "give today's calls, and a table of the rest of the day from `dimension forecast` with --today.",
        )
    queues, frames = zip(*plan.each(QueueDay.answer, questions, "Projecting today"), strict=True)
    added: pd.DataFrame = pd.concat(frames).reindex(plan.rows.index).astype({"extra_servers": "Int64"})
    found: dict[str, object] = {
        "day": days[0].label,
        "range": RANGE,
        "confidence": plan.settings().confidence,
    }
    decision = dict[str, object](extra_hours=None)
    if all(own["extra_hours"] is not None for own in queues):
        hours = added["extra_servers"].astype(float) * plan.lengths() / HOUR
        paid = float((hours / (1 - plan.shrinkage)).sum())
        decision = {"extra_hours": float(hours.sum()), "extra_scheduled_hours": paid}
        decision |= {} if options.wage is None else {"extra_wages": round(options.wage * paid, 6)}
    plan = replace(plan, rows=plan.rows.join(added), decision={**plan.decision, **decision})
    plan = plan.with_method(
        f"{plan.solution.method['name']}, then simulated days for today",
        seed=plan.settings().seed,
        estimated_error=None,
    )
    warnings += [warning for own in questions for warning in own.morning.warnings]
    return plan.with_evidence(today={**found, "queues": list(queues), "reading": notes}).warned(*warnings)
