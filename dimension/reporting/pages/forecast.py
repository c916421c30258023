"""Build the page of `forecast`."""

import numpy as np
import pandas as pd

from dimension.commands.results.forecast import ForecastResult, SoFar
from dimension.commands.results.replay import Replayed
from dimension.errors import brief, few
from dimension.estimation.forecasting.history import CALL_IN_ERLANGS
from dimension.models.units import DAY
from dimension.reporting.document import Axis, Block, Bullets, Chart, Document, Figure, Section, Series, Table
from dimension.reporting.labels import heading_of, target_words, value_of
from dimension.reporting.pages.forecast_parts import far_chart, moves
from dimension.reporting.pages.replayed import day_blocks, day_word, days_met_words
from dimension.reporting.words import NOTHING, counted, figure, listed, percent, show

_MOST_ROWS, _WEEKS_DRAWN, _MOST_DATES, _MOST_LISTS = 14, 16, 6, 4
_SET_ASIDE = {
    "outage": "Outages and gaps, filled in from the rest of the day",
    "peak": "One-off peaks, left out of the pattern",
    "unusual total": "Days so unusual that they were given little weight",
    "missing": "Missing days; if they were closed, name them with --closed",
    "abnormal": "Marked abnormal in your events, and left out",
}


def _traffic(result: ForecastResult) -> str:
    return "calls" if "calls" in result.table else "erlangs"


def _amounts(found: SoFar) -> list[str]:
    """Return what has come today, and what was forecast for that time."""
    if "calls_seen" in found:
        return [f"{found.calls_seen:,.0f}", f"{found.calls_forecast:,.0f}"]
    return [figure(found.erlangs_seen, 3), figure(found.erlangs_forecast, 3)]


def _today_headline(result: ForecastResult) -> str:
    today, rows, name = result.evidence.today, result.table, _traffic(result)
    is_today = rows["start"].dt.strftime("%Y-%m-%d") == today.day
    rest, later = (
        f"{part.sum():,.0f} more calls"
        if name == "calls"
        else f"up to {figure(max(part, default=0), 3)} erlangs"
        for part in (rows[name][is_today], rows[name][~is_today])
    )
    seen, due = _amounts(today)
    each = " in each queue" if result.decision.queues > 1 else ""
    said = (
        f"{rest} on {today.day} from {today.time}, with an error{each} of {percent(today.forecast_error, 2)}"
    )
    said += f", and then {later} up to {result.decision.last_day}." if result.decision.days > 1 else "."
    if not today[f"{name}_forecast"]:
        return f"Expect {said}"
    net = ", not counting redials," if "Redials are taken out" in " ".join(result.evidence.reading) else ""
    return f"After {seen} {name} so far{net} where {due} were forecast, expect {said}"


def _today(result: ForecastResult, full: bool) -> Section:
    today, name = result.evidence.today, _traffic(result)
    assert result.so_far is not None
    queues = sorted(today.get("queues", []), key=lambda own: -own[f"{name}_forecast"])
    parts: list[tuple[str, SoFar]] = [(own.queue, own) for own in queues[:_MOST_ROWS] if len(queues) > 1]
    lines = [
        [
            label,
            *_amounts(own),
            f"{own.factor - 1:+.1%}",
            percent(own.forecast_error, 2),
            percent(own.forecast_error_before, 2),
        ]
        for label, own in [("All" if parts else today.day, today), *parts]
    ]
    header = [
        "Queue" if parts else "Day",
        f"{name.capitalize()} so far",
        "Forecast",
        "Rest moved",
        "Its error",
        "Error before",
    ]
    blocks: list[Block] = [Table(header, lines)]
    if full:
        rows = pd.concat(own.rows for own in result.so_far.queues.values())
        amounts = rows[["seen", "calls"]].div(
            1 if name == "calls" else rows["interval_minutes"] * 60 / CALL_IN_ERLANGS, axis=0
        )
        day = amounts.groupby(pd.to_datetime(rows["start"], unit="s").to_numpy()).sum(min_count=1)
        rest = _center(result).set_index("start").sort_index().loc[today.day : today.day]
        band = (rest[f"{name}_low"], rest[f"{name}_high"]) if f"{name}_low" in rest else None
        series = [
            Series("forecast now", rest.index, rest[name], band=band),
            Series("so far", day.index, day["seen"], "marked"),
            Series("forecast before today", day.index, day["calls"], "dashed"),
        ]
        blocks.append(Chart("Today by interval.", Axis("time", "hours"), Axis(name), series))
    return Section(f"Today at {today.time}", blocks)


def _headline(result: ForecastResult) -> str:
    decision, measures = result.decision, result.measures
    if "backtest" in result.evidence:
        found, model = result.evidence.backtest, result.planned_model
        assert model is not None
        goals = listed(target_words(model, target) for target in result.targets)
        promised = f", where {percent(found.assurance)} was promised" if found.assurance else ""
        return (
            f"Planned a week at a time from {found.first_day}, the plans kept {goals} over the day on "
            f"{days_met_words(found, day_word(found.by_day))}{promised}."
        )
    if "today" in result.evidence:
        return _today_headline(result)
    word = _row_word(result)
    errors = f"{percent(measures.forecast_error or 0, 2)} for a {'period' if word == 'period' else 'day'}"
    if word == "interval":
        errors += f" and {percent(measures.interval_error or 0, 2)} more for an interval"
    if result.table.empty and result.is_own:
        return f"Your forecast's error is {errors}."
    span = (
        f"from {decision.first_day} to {decision.last_day}"
        if decision.days > 1
        else f"on {decision.first_day}"
    )
    if result.table.empty:
        return f"No calls are expected {span}, as no day is open."
    amount = (
        f"{decision.calls:,.0f} calls"
        if "calls" in decision
        else f"up to {figure(result.table['erlangs'].max(), 3)} erlangs"
    )
    queues = f" in {decision.queues:,} queues" if decision.queues > 1 else ""
    each = " in each queue" if queues else ""
    return f"Expect {amount}{queues} {span}, with an error{each} of {errors}."


def _center(result: ForecastResult) -> pd.DataFrame:
    """Return the whole center's rows. The queues' limits and errors do not add up, so a sum has none."""
    if result.decision.queues < 2:
        return result.table
    sums = {_traffic(result): "sum", "interval_minutes": "max"}
    return result.table.groupby("start", as_index=False).agg(sums)


def _totals(rows: pd.DataFrame, name: str, *, peak: bool) -> list[str]:
    total = rows[name].sum() if name == "calls" else rows[name].mean()
    cells = [figure(round(own, 1 if own < 10 else 0), 2) for own in (total, rows[name].max())[: 1 + peak]]
    if "forecast_error" in rows:
        cells.append(percent(float(np.average(rows["forecast_error"], weights=rows[name] + 1e-12)), 2))
    return cells


def _row_word(result: ForecastResult) -> str:
    if result.table.empty or (result.table["interval_minutes"] < DAY / 60).any():
        return "interval"
    return "day" if result.made.edges is None else "period"


def _has_peak(result: ForecastResult) -> bool:
    """Say whether a line of the summary adds up several rows, so that its busiest one is worth showing."""
    word = _row_word(result)
    return word == "interval" or (word == "day" and result.decision.days > _MOST_ROWS)


def _lines(result: ForecastResult) -> tuple[list[str], list[list[str]]]:
    """Return a line for each day, week or month, whichever keeps the table short, or else for each period."""
    rows, name, decision, word = _center(result), _traffic(result), result.decision, _row_word(result)
    days, lines = rows["start"].dt.normalize(), []
    unit = "Day" if decision.days <= _MOST_ROWS else "Week of" if decision.days <= 7 * _MOST_ROWS else "Month"
    unit = "From" if word == "period" else unit
    back = {"Week of": days.dt.day_of_week, "Month": days.dt.day - 1}.get(unit, 0 * days.dt.day)
    for day, own in rows.groupby(days - pd.to_timedelta(back, unit="D")):
        start, end = (
            own["start"].min(),
            (own["start"] + pd.to_timedelta(own["interval_minutes"], unit="min")).max(),
        )
        labels = [f"{day:%a %Y-%m-%d}"]
        if unit == "Month":
            first, last = (f"{edge:%Y-%m-%d}" for edge in (day, day + pd.offsets.MonthEnd()))
            is_part = first < str(decision.first_day) or last > str(decision.last_day)
            labels = [f"{day:%b %Y}" + (" (part)" if is_part else "")]
        elif unit == "From":
            labels.append(str((end - start).days))
        elif unit == "Day" and word == "interval":
            labels.append(f"{start:%H:%M} to {end:%H:%M}")
        lines.append([*labels, *_totals(own, name, peak=_has_peak(result))])
    return [unit, *{"Day": ["Open"] if word == "interval" else [], "From": ["Days"]}.get(unit, [])], lines


def _summary(result: ForecastResult) -> list[Section]:
    rows, name, word, (header, lines) = _center(result), _traffic(result), _row_word(result), _lines(result)
    amounts = ["Calls" if name == "calls" else "Mean erlangs", f"Busiest {word}", "Error of a day"]
    amounts = amounts if _has_peak(result) else [amounts[0], "Error"]
    header += amounts if "forecast_error" in rows else amounts[:-1]
    blocks: list[Block] = [Table(header, lines)] if lines else []
    if rows.empty and result.is_own:
        errors = percent(result.measures.forecast_error), percent(result.measures.interval_error)
        blocks.append(f"Plan it with --forecast-error {errors[0]} --interval-error {errors[1]}.")
    if closed := result.decision.closed:
        blocks.append(f"Closed: {_dates(closed)}.")
    if lines:
        flags = "--assurance 90%" if word == "interval" else "--open, your opening hours"
        flags = "--on-duty and --so-far" if "today" in result.evidence else flags
        blocks.append(
            f"Save it with --out forecast.csv, and give that file to `dimension plan` with {flags}."
        )
    if result.decision.queues < 2:
        return [Section("The forecast", blocks)]
    queues = sorted(result.table.groupby("queue"), key=lambda group: -group[1][name].sum())
    lines = [[str(queue), *_totals(own, name, peak=_has_peak(result))] for queue, own in queues[:_MOST_ROWS]]
    more = [f"These are the busiest of {len(queues):,} queues."] if len(lines) < len(queues) else []
    return [
        Section("The forecast, all queues together", blocks),
        Section("By queue", [Table(["Queue", *amounts], lines), *more] if lines else []),
    ]


def _figures(result: ForecastResult) -> list[Figure]:
    rows, measures = _center(result), result.measures
    if rows.empty or "calls" not in rows:
        return []
    days = rows.groupby(rows["start"].dt.date)["calls"].sum()
    busiest = rows.sort_values("calls").iloc[-1]
    whose = "for each queue" if result.decision.queues > 1 else ""
    if (word := _row_word(result)) == "period":
        return [
            Figure("Calls", f"{days.sum():,.0f}", f"in {counted(len(days), word)}"),
            Figure("Busiest period", f"{days.max():,.0f}", f"from {days.idxmax():%Y-%m-%d}"),
            Figure("Error of a period", percent(measures.forecast_error or 0, 2), whose),
        ]
    peak = Figure("Busiest interval", f"{busiest['calls']:,.0f}", f"{busiest['start']:%a %H:%M}")
    return [
        Figure("Calls", f"{days.sum():,.0f}", f"in {counted(len(days), 'day')}"),
        Figure("Busiest day", f"{days.max():,.0f}", f"{days.idxmax():%a %Y-%m-%d}"),
        *([peak] if word == "interval" else []),
        Figure("Error of a day", percent(measures.forecast_error or 0, 2), whose),
    ]


def _dates(days: list[str]) -> str:
    earlier = f" and {len(days) - _MOST_DATES:,} earlier" if len(days) > _MOST_DATES else ""
    return ", ".join(days[-_MOST_DATES:]) + earlier


def _charts(result: ForecastResult) -> Section:
    rows, name = _center(result), _traffic(result)
    if "today" in result.evidence:  # The rest of a day is no whole day, and has its own chart.
        rows = rows[rows["start"].dt.normalize() > result.evidence.today.day]
    if rows.empty:
        return Section("", [])
    whose, word = ", all queues together" if result.decision.queues > 1 else "", _row_word(result)
    is_far = result.decision.days > 7 * _WEEKS_DRAWN / 2 or result.made.edges is not None
    charts: list[Block] = [far_chart(result, whose)] if is_far else []
    if word == "period":
        return Section("The forecast in pictures", charts)
    span = pd.Timedelta(days=7 if word == "interval" else 7 * _WEEKS_DRAWN)
    week = rows[rows["start"] < rows["start"].min().normalize() + span].set_index("start")
    ends = week.index + pd.to_timedelta(week["interval_minutes"], unit="min").to_numpy()
    # Closed nights and days stay empty.
    week = week.reindex(week.index.union(ends)) if word == "interval" else week.asfreq("D")
    band = (week[f"{name}_low"], week[f"{name}_high"]) if f"{name}_low" in week else None
    caption = f"The first days by {word}{whose}." + (
        " Nine counts in ten should fall in the band." if band else ""
    )
    series = [Series("forecast", week.index, week[name], band=band)]
    along = Axis("time", "hours") if word == "interval" else Axis("day", "date")
    charts.append(Chart(caption, along, Axis(name), series))
    if name == "calls" and not is_far:
        past = (
            pd.concat([queue.history for queue in result.made.queues.values()], axis=1)
            .sum(axis=1)
            .sort_index()
        )
        past = past[past.index > past.index.max() - 7 * _WEEKS_DRAWN]
        coming = rows.groupby(rows["start"].dt.normalize())["calls"].sum()
        series = [
            Series("history", pd.to_datetime(past.index, unit="D"), past),
            Series("forecast", coming.index, coming, "marked"),
        ]
        charts.append(Chart(f"Fresh calls a day{whose}.", Axis("day", "date"), Axis("calls"), series))
    return Section("The forecast in pictures", charts)


def _set_aside(result: ForecastResult) -> list[str]:
    """Give a line to each reason, in which the queues that have the same days are named together."""
    found: dict[str, dict[str, list[str]]] = {}
    for entry in result.evidence.set_aside:
        queues = found.setdefault(entry.reason, {}).setdefault(_dates(entry.days), [])
        queues += [brief(entry.queue)] if entry.queue else []
    lines = []
    for reason, own in found.items():
        parts = [f"{dates} in {few(queues)}" if queues else dates for dates, queues in own.items()]
        more = f"; and other days in {few(q for rest in list(own.values())[_MOST_LISTS:] for q in rest)}"
        lines.append(
            f"{_SET_ASIDE[reason]}: {'; '.join(parts[:_MOST_LISTS])}{more if parts[_MOST_LISTS:] else ''}."
        )
    return lines


def _accuracy(result: ForecastResult) -> Section:
    measures, blocks = result.measures, list[Block]()
    if measures.wape is not None:
        own = "Forecast from the weeks before them, with the calendar's effects as now known, the method"
        by_day = f"{show(measures.day_wape, 'share')} a day"
        is_daily = measures.wape == measures.day_wape
        blocks.append(
            f"{'Your forecast' if result.is_own else own} missed the last {counted(measures.tested_days, 'day')} by "
            f"{by_day if is_daily else f'{percent(measures.wape)} an interval and {by_day}'} (WAPE). The mean of the "
            f"eight weeks before missed {'a day' if is_daily else 'an interval'} by "
            f"{show(result.baselines.eight_week_mean.wape, 'share')}."
        )
    if result.evidence.set_aside:
        blocks.append(Bullets(_set_aside(result)))
    return Section("How far to trust it", blocks)


def _backtest(result: ForecastResult, full: bool) -> Section:
    found, model = result.evidence.backtest, result.planned_model
    assert model is not None
    lead, dates = next(iter(found.measures)), len({day.day for day in found.by_day})
    own = f"This forecast, {percent(found.assurance)} assurance" if found.assurance else "This forecast"
    plans: dict[str, Replayed] = {own: found, "Eight-week mean": found.no_margin}
    if (flat := found.flat_margin) and flat.margin:
        plans[f"Eight-week mean + {percent(flat.margin)}"] = flat
    rows = [
        [
            label,
            f"{found.days_promised:,.1f}" if entry is found and found.days_promised else NOTHING,
            f"{entry.days_met:,} ({entry.days_met / entry.days:.0%})",
            value_of(model, lead, entry.measures.get(lead)),
            figure(round(entry.server_hours / dates, 1)),
            "" if entry is found else f"{entry.server_hours / found.server_hours - 1:+.1%}",
        ]
        for label, entry in plans.items()
    ]
    header = ["Plan", "Promised", "Met", heading_of(model, lead), "Hours a day", "Against this"]
    told = (
        f"The flat margin adds {model.server_word}s to every interval, and is the least that meets as many days, "
        "chosen in hindsight."
        if flat
        else "No flat margin up to 100% meets as many days."
    )
    errors = f"An interval's error (WAPE) was {percent(found.wape)}, and {percent(found.eight_week_wape)} by that mean."
    blocks = day_blocks(model, result.targets, found, found.by_day, full=full)
    return Section(
        f"Back-test over {counted(found.weeks, 'week')}",
        [Table(header, rows, [0]), f"{told} {errors}", *blocks],
    )


def build(result: ForecastResult, full: bool) -> Document:
    sections = [_backtest(result, full)] if "backtest" in result.evidence else []
    sections += [_today(result, full)] if "today" in result.evidence else []
    sections += [
        *_summary(result),
        *([_charts(result)] if full else []),
        moves(result, full),
        _accuracy(result),
    ]
    sections.append(Section("How the history was read", [Bullets(result.evidence.reading)], folded=True))
    time_unit = result.planned_model.time_unit if result.planned_model else None
    return Document("Forecast of calls", _headline(result), sections, time_unit, figures=_figures(result))
