"""The parts of a plan's page about whole days and shifts."""

from collections.abc import Sequence
from typing import Any

from dimension.models.base import Model
from dimension.reporting.document import Axis, Block, Bullets, Chart, Mark, Section, Series, Table
from dimension.reporting.pages.shared import judged_value
from dimension.reporting.words import (
    counted,
    figure,
    interval_words,
    kind_of,
    label_of,
    percent,
    sentence,
    show,
)
from dimension.search.answer import Answer
from dimension.search.days import Cover, Held, Period
from dimension.traffic.undated import day_in_words, has_weekday, moment_in_words

_MOST_ROWS, _MOST_MISSES, _MOST_POINTS = 30, 12, 300
_ASSUMED = (
    "A day starts with nobody waiting, unless the queue never closes. An attempt counts in the interval in "
    "which it arrives.",
    "When the staff falls, calls in progress are finished, and no new one starts until fewer are in progress "
    "than the new staff can take.",
    "At closing time those still waiting are answered, and later redials are lost.",
)


def _hardest_day(periods: Sequence[Period], held: Held) -> list[int]:
    """The places of the one day, in one queue, on which the plans miss most or are changed most."""
    days: dict[Any, list[int]] = {}
    for k, period in enumerate(periods):
        day = period.start.date() if period.start and has_weekday(period.start) else None
        days.setdefault((period.queue, day), []).append(k)
    own, classical = held.columns["holds"], held.columns.get("baseline_holds", held.columns["holds"])

    def trouble(places: list[int]) -> tuple[int, ...]:
        changed = sum(abs(held.servers[k] - periods[k].servers) for k in places)
        misses = (sum(verdicts[k] is False for k in places) for verdicts in (own, classical))
        return changed, *misses, sum(held.servers[k] for k in places)

    places = max(days.values(), key=trouble)
    return sorted(places, key=lambda k: periods[k].start or k)[:_MOST_POINTS]


def _along(periods: Sequence[Period], places: list[int]) -> tuple[Axis, list[Any], str]:
    """The horizontal axis of a day, its values, and the day in words."""
    first = periods[places[0]]
    where = f" in {first.queue}" if first.queue else ""
    if first.start is None:
        return Axis("row", "count"), [periods[k].row for k in places], where
    day = f" on {day_in_words(first.start)}" if has_weekday(first.start) else ""
    return Axis("start of the interval", "date"), [periods[k].start for k in places], day + where


def _baseline_label(answer: Answer) -> str:
    return next((str(entry["label"]) for entry in answer.baselines.values()), "The classical plan")


def _charts(answer: Answer, model: Model, periods: Sequence[Period], held: Held) -> list[Chart]:
    places = _hardest_day(periods, held)
    axis, x, day = _along(periods, places)

    def column(name: str) -> list[Any]:
        return [held.columns[name][k] for k in places]

    charts = []
    for target in answer.targets[:2]:
        name = f"simulated_{target.measure}"
        values = column(name)
        series = [Series("this plan", x, values, "marked", (column(f"{name}_low"), column(f"{name}_high")))]
        if f"baseline_{name}" in held.columns:
            series.append(
                Series(f"the {_baseline_label(answer)} plan", x, column(f"baseline_{name}"), "dashed")
            )
        missed = [
            value if verdict is False and not target.holds({target.measure: value or 0.0}) else None
            for value, verdict in zip(values, column("holds"), strict=True)
        ]
        if any(value is not None for value in missed):
            series.append(Series("a miss", x, missed, "points", color_of=6))
        y = Axis(label_of(model, target.measure), kind_of(model, target.measure))
        caption = f"Simulated {y.label}{day}, with its confidence interval."
        charts.append(Chart(caption, axis, y, series, [Mark("target", y=target.value)]))
    if held.summary["refined"]:
        staff = [
            Series("refined", x, [held.servers[k] for k in places], "marked"),
            Series("each interval sized alone", x, [periods[k].servers for k in places], "dashed"),
        ]
        charts.append(
            Chart(f"What refining changed{day}.", axis, Axis(f"{model.server_word}s", "count"), staff)
        )
    return charts


def _intervals(
    answer: Answer, model: Model, periods: Sequence[Period], held: Held, full: bool
) -> list[Block]:
    """Every interval of a short plan, and else the first misses."""
    misses = [k for k, verdict in enumerate(held.columns["holds"]) if verdict is False]
    whole = len(periods) <= _MOST_ROWS
    places = range(len(periods)) if whole else misses[: _MOST_ROWS if full else _MOST_MISSES]
    names = list(dict.fromkeys(target.measure for target in answer.targets))[:2]
    header = ["Interval", sentence(f"{model.server_word}s")]
    for name in names:
        header += [sentence(label_of(model, name)), "Confidence interval"]
    rows = []
    for k in places:
        period = periods[k]
        when = f"row {period.row}" if period.start is None else moment_in_words(period.start)
        change = held.servers[k] - period.servers
        row = [
            f"{period.queue or ''} {when}".strip(),
            f"{held.servers[k]:,}" + f" ({change:+,})" * bool(change),
        ]
        for name in names:
            value, low, high = (held.columns[f"simulated_{name}{end}"][k] for end in ("", "_low", "_high"))
            judged = answer.targets if period.model else ()
            interval = None if low is None else (low, high)
            row += [judged_value(model, judged, name, {name: value}), interval_words(model, name, interval)]
        rows.append(row)
    blocks: list[Block] = [Table(header, rows, misses if whole else ())] if rows else []
    if not whole and misses[len(rows) :]:
        blocks.append("These are the first misses; the saved plan has every interval's figures.")
    return blocks


def _verdict(summary: dict[str, Any]) -> str:
    total, plan = counted(summary["intervals"], "interval"), "refined plan" if summary["refined"] else "plan"
    text = (
        f"Each day was simulated {summary['replications']:,} times, with queues and redials spilling from one "
        f"interval into the next{', on random numbers that the search had not used' * summary['refined']}. "
    )
    if not summary["misses"]:
        mended = f" ({summary['mended']:,} after a last top-up)" if summary.get("mended") else ""
        return f"{text}The {plan} meets its targets in all {total}{mended}."
    return (
        f"{text}The {plan} misses a target in {summary['misses']:,} of {total}; in {summary['clear_misses']:,} "
        f"of them the whole {percent(summary['confidence'], 5)} confidence interval misses."
    )


def _held(answer: Answer, model: Model, periods: Sequence[Period], held: Held, full: bool) -> Section:
    summary = held.summary
    plans = [("This plan", summary["server_hours"], summary["misses"])]
    if "baseline_misses" in summary:
        plans.append((_baseline_label(answer), summary["baseline_server_hours"], summary["baseline_misses"]))
    rows = [[label, figure(round(hours, 1), 9), show(misses)] for label, hours, misses in plans]
    header = ["Plan", sentence(f"{model.server_word}-hours"), "Intervals that miss"]
    blocks: list[Block] = [_verdict(summary), Table(header, rows, [0])]
    if summary["refined"]:
        change = summary["server_hours"] - summary["server_hours_before"]
        hours = counted(round(abs(change), 1), f"{model.server_word}-hour")
        blocks.append(
            f"Against sizing each interval alone, refining {'adds' if change >= 0 else 'saves'} {hours}."
        )
    if full:
        blocks += _charts(answer, model, periods, held)
    blocks += _intervals(answer, model, periods, held, full)
    return Section("Over whole days", [*blocks, Bullets(_ASSUMED)] if full else blocks)


def _shifts(cover: Cover) -> Section:
    summary, table = cover.summary, cover.table
    text = (
        f"The cheapest cover costs {figure(summary['cost'], 9)}: {counted(summary['shifts_worked'], 'shift')} and "
        f"{counted(round(summary['paid_hours'], 1), 'paid hour')}, for {figure(round(summary['needed_hours'], 1), 9)} "
        "hours of need."
    )
    keys = [key for key in ("day", "queue") if table[key].nunique() > 1]
    keys = [*keys, "shift"] if len(table) <= _MOST_ROWS else ["shift"]
    totals = table.groupby(keys, sort=False)[["people", "cost"]].sum().reset_index().head(_MOST_ROWS)
    rows = [
        [*map(str, labels), show(people), figure(cost, 9)]
        for *labels, people, cost in totals.itertuples(index=False)
    ]
    blocks: list[Block] = [text, Table([*map(sentence, keys), "People", "Cost"], rows)]
    if len(table) > _MOST_ROWS:
        blocks.append("These are totals by shift; --json has the roster of each day.")
    return Section("Shifts", blocks)


def sections(answer: Answer, full: bool) -> list[Section]:
    model, parts = answer.model, answer.for_report
    assert model is not None
    found = [_held(answer, model, parts["periods"], parts["held"], full)] if "held" in parts else []
    return [*found, _shifts(parts["cover"])] if "cover" in parts else found
