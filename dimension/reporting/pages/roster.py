"""Build the report on a roster: who works when, what that covers, and the service that it gives."""

from collections.abc import Sequence

import pandas as pd

from dimension.commands.results.records import jsonable
from dimension.commands.results.roster import RosterResult
from dimension.readers.clock import DAY_NAMES
from dimension.readers.undated import CLOCK_ONLY, WEEKDAYS_ONLY
from dimension.reporting.document import Axis, Block, Bullets, Chart, Document, Figure, Section, Series, Table
from dimension.reporting.labels import (
    bound_words,
    heading_of,
    interval_words,
    label_of,
    value_against,
    value_of,
)
from dimension.reporting.pages import roster_grid
from dimension.reporting.pages.roster_grid import day_heading
from dimension.reporting.pages.shared import evidence_table, lead_measures, measure_figures
from dimension.reporting.steps import stepped
from dimension.reporting.words import counted, listed, money, percent, sentence, tenths

_MOST_ROWS, _MOST_ROWS_IN_A_REPORT = 7, 1000
_MOST_GAPS, _MOST_UNFOLDED = 10, 15
_CAUSES = {
    "short": "People short",
    "over": "People over",
    "cost": "Cost of the shifts",
    "requests": "Requests not met",
    "steady_starts": "Start times that vary",
    "late_shifts": "Uneven shares of late shifts",
    "weekends": "Uneven shares of weekends",
}


def build(result: RosterResult, full: bool) -> Document:
    most = _MOST_ROWS_IN_A_REPORT if full else _MOST_ROWS
    people = _people(result) if full or roster_grid.is_small(result) else []
    sections = [
        *_repairs(result, 2 * most),
        roster_grid.section(result, full),
        Section("Cover against need", _cover(result, full)),
        Section("Service", _service(result, full)),
        Section("Day by day", _days(result, most)),
        Section("Each person", people, folded=len(result.evidence.people) > _MOST_UNFOLDED),
        Section("Requests not met", _requests(result, most)),
        Section("How good this roster is", _points(result, full), folded=True),
    ]
    if full and result.evidence.reading:
        sections.append(Section("How the tables were read", [Bullets(result.evidence.reading)], folded=True))
    return Document("Roster", _headline(result), sections, figures=_figures(result))


def _hours(hours: float) -> str:
    """A shortage of a few minutes is not shown as none."""
    return counted(round(hours, 1 if hours >= 1 else 2), "hour")


def _headline(result: RosterResult) -> str:
    found, model = result.decision, result.model
    gives = [f"is {_hours(found.short_hours)} short of the need" if found.short_hours else "covers the need"]
    if model and result.measures:
        missed = [target for target in result.targets if not target.holds(result.measures)]
        known = [own for own in (*missed, *result.targets) if result.measures.get(own.measure) is not None]
        if known:
            value = value_against(model, known[0], result.measures[known[0].measure])
            verdict = "missing" if known[0] in missed else "meeting"
            gives.append(
                f"gives {label_of(model, known[0].measure)} {value}, "
                f"{verdict} the target of {bound_words(model, known[0])}"
            )
        elif result.measures.get(name := lead_measures(model, ())[0]) is not None:
            gives.append(f"gives {label_of(model, name)} {value_of(model, name, result.measures[name])}")
    team = f"roster of {found.people:,} {'person' if found.people == 1 else 'people'}"
    if "rules_broken" not in found:
        return f"This {team} {listed(gives)}."
    rules = counted(found.rules_broken, "rule") if found.rules_broken else "no rule"
    if "changes" not in result.evidence:
        return f"As it stands, this {team} {listed([f'breaks {rules}', *gives])}."
    changes = counted(found.changes, "change") if found.changes else "no change"
    return f"The {team} broke {rules}; with {changes}, it {listed(gives)}."


def _figures(result: RosterResult) -> list[Figure]:
    found, share = result.decision, result.decision.short_hours / (result.decision.needed_hours or 1)
    figures = [
        Figure("People", f"{found.people:,}", f"on {counted(found.shifts_worked, 'shift')}"),
        Figure("Hours short", _hours(found.short_hours).split()[0], f"{percent(share, 2)} of the need"),
        *(measure_figures(result.model, result.targets, result.measures, 1) if result.model else ()),
        Figure("Paid hours", tenths(found.paid_hours), f"for {tenths(found.needed_hours)} needed"),
    ]
    if "wages" in found:
        figures.append(Figure("Wages", money(found.wages)))
    if "changes" in result.evidence:
        figures.append(Figure("Changes", f"{found.changes:,}"))
    elif "rules_broken" in found:
        figures.append(Figure("Rules broken", f"{found.rules_broken:,}"))
    return figures


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], most: int) -> list[Block]:
    """Make a table of the first rows, without its empty columns."""
    if not rows:
        return []
    kept = [k for k in range(len(header)) if any(row[k] for row in rows)]
    table = Table([header[k] for k in kept], [[row[k] for k in kept] for row in rows[:most]])
    more = f"These are the first {most:,} of {len(rows):,}; --json has them all."
    return [table, more] if len(rows) > most else [table]


def _day_names(result: RosterResult) -> dict[str, str]:
    return {day.day: day_heading(day) for day in result.evidence.days}


def _repairs(result: RosterResult, most: int) -> list[Section]:
    evidence, days = result.evidence, _day_names(result)
    broken = [
        [own.person or "", days.get(own.day, own.day or "all days"), own.rule, sentence(own.text)]
        for own in evidence.get("broken", ())
    ]
    changes = [
        [own.person, days[own.day], own.before or "off", own.after or "off"]
        for own in evidence.get("changes", ())
    ]
    title = "Rules broken before the repair" if "changes" in evidence else "Rules broken"
    return [
        Section(title, _table(["Person", "Day", "Rule", "What is wrong"], broken, most)),
        Section("Changes", _table(["Person", "Day", "Was", "Is now"], changes, most)),
    ]


def _cover(result: RosterResult, full: bool) -> list[Block]:
    found, rows = result.decision, pd.DataFrame(jsonable(result.evidence).get("cover"))
    wages = f", with wages of {money(found.wages)}" if "wages" in found else ""
    text = (
        f"Against a need of {_hours(found.needed_hours)}, the roster is {_hours(found.short_hours)} short and "
        f"{_hours(found.over_hours)} over. It pays for {_hours(found.paid_hours)}{wages}."
    )
    if found.get("least_short_hours"):
        text += (
            " The team is too small or too constrained: whatever the roster, the rules leave at least "
            f"{_hours(found.least_short_hours)} short."
        )
    if rows.empty:
        return [text]
    rows["short"] = (rows["needed"] - rows["on_duty"]).clip(lower=0)
    gaps, days, most = rows[rows["short"] > 0], _day_names(result), _MOST_GAPS if full else _MOST_GAPS // 2
    worst = gaps.loc[(gaps["short"] * gaps["hours"]).nlargest(most).index].sort_index().fillna("")
    lines = [
        [days.get(row["day"], row["day"]), row["start"], row.get("shift", ""), row.get("queue", "")]
        + [f"{row[key]:,}" for key in ("needed", "on_duty", "short")]
        for row in worst.to_dict("records")
    ]
    blocks = _table(["Day", "Start", "Shift", "Queue", "Needed", "On duty", "Short"], lines, most)
    more = [f"These are the largest {most} of {len(gaps):,} gaps."] if len(gaps) > most else []
    return [text, *([_chart(result, rows)] if full else []), *blocks, *more]


def _midnights(result: RosterResult) -> "pd.Series[pd.Timestamp]":
    """Return the start of each day, in the years that mark a table without dates if it has none."""
    days = result.evidence.days
    first = pd.Timestamp(days[0].day if days[0].day[0].isdigit() else CLOCK_ONLY)
    if days[0].day in DAY_NAMES:
        first = pd.Timestamp(WEEKDAYS_ONLY) + pd.Timedelta(days=DAY_NAMES.index(days[0].day))
    return pd.Series(pd.date_range(first, periods=len(days)), [day.day for day in days])


def _chart(result: RosterResult, rows: pd.DataFrame) -> Chart:
    days, spans = result.evidence.days, roster_grid.weeks(result)
    if "shift" in rows:
        names = [day_heading(day) for day in days]
        parts = {
            "covered": [day.needed_hours - day.short_hours for day in days],
            "short": [day.short_hours for day in days],
            "beyond the need": [day.over_hours for day in days],
        }
        series = [Series(label, names, hours, "stacked") for label, hours in parts.items()]
        return Chart(
            "The hours of each day, against its need.", Axis("day", "category"), Axis("hours"), series
        )
    caption = "People on duty and not on a break, at the worst moment of each interval, against those needed."
    if len(days) > 8:
        span = max(
            spans,
            key=lambda span: (
                sum(days[k].short_hours for k in span),
                sum(days[k].needed_hours for k in span),
            ),
        )
        rows = rows[rows["day"].isin([days[k].day for k in span])]
        which = "lacks most" if result.decision.short_hours else "needs most"
        caption += f" This is the week that {which}, from {day_heading(days[span[0]])}."
    starts = rows["day"].map(_midnights(result)) + pd.to_timedelta([f"{own[:5]}:00" for own in rows["start"]])
    # The hour that repeats when the clocks go back is drawn once.
    each = rows.groupby([starts.rename("at"), rows.get("queue", rows["day"])], dropna=False)
    by_start = each[["needed", "on_duty", "short"]].max().groupby("at").sum().astype(float)
    steps = stepped(by_start, rows["hours"].groupby(starts).max())
    series = [
        Series("on duty", steps.index, steps["on_duty"], "steps"),
        Series("needed", steps.index, steps["needed"], "filled"),
    ]
    if "queue" in rows and rows["short"].any():
        # One queue's surplus would hide another's shortage.
        series.append(Series("short in some queue", steps.index, steps["short"], "steps"))
    return Chart(caption, Axis("time", "hours"), Axis("people", "count"), series)


def _service(result: RosterResult, full: bool) -> list[Block]:
    if not ((model := result.model) and result.measures):
        return []
    columns = [("This roster", result.measures)]
    if planned := result.evidence.get("planned"):
        columns.append(("With exactly the people needed", planned))
    table, name = evidence_table(model, result.targets, columns), lead_measures(model, result.targets)[0]
    if not full:
        table = Table(table.header, table.rows[: max(1, len(table.marked))])
    text = "These figures are from simulated days, over all the calls of the roster."
    if interval := result.intervals.get(name):
        text += f" The {label_of(model, name)} has a confidence interval of {interval_words(model, name, interval)}."
    return [table, text]


def _days(result: RosterResult, most: int) -> list[Block]:
    model, rows = result.model, []
    names = lead_measures(model, result.targets)[:2] if model else []
    for day in result.evidence.days:
        measures = day.get("measures", {})
        rows.append(
            [
                day_heading(day),
                f"{day.people:,}",
                *map(tenths, (day.needed_hours, day.short_hours, day.over_hours)),
            ]
            + [value_of(model, name, measures.get(name)) if measures else "" for name in names if model]
        )
    header = ["Day", "People", "Hours needed", "Short", "Over"]
    return _table([*header, *(heading_of(model, name) for name in names if model)], rows, most)


def _limits(least: float, most: float | None) -> str:
    if most is None:
        return f"{tenths(least)} or more" if least else ""
    return tenths(most) if least == most else f"{tenths(least)} to {tenths(most)}"


def _people(result: RosterResult) -> list[Block]:
    rows = [
        [
            own.name,
            tenths(own.hours),
            " / ".join(map(tenths, own.weekly_hours)) if own.weekly_hours[1:] else "",
            _limits(own.min_hours, own.max_hours),
            *(f"{count:,}" for count in (own.shifts, own.late_shifts, own.weekend_shifts)),
            f"{own.requests_met} of {own.requests}" if own.requests else "",
            money(own.wages) if "wages" in own else "",
        ]
        for own in result.evidence.people
    ]
    header = [
        "Person",
        "Hours",
        "By week",
        "Limits a week",
        "Shifts",
        "Late",
        "At weekends",
        "Requests met",
        "Wages",
    ]
    is_away = any(own.leave or own.sick for own in result.evidence.people)
    note = "These are the hours worked. Leave and sick days may count toward the limits too."
    return [*_table(header, rows, len(rows)), *([note] if is_away else [])]


def _requests(result: RosterResult, most: int) -> list[Block]:
    days = _day_names(result)
    rows = [
        [own.person, days.get(own.day, own.day), own.wish, tenths(own.weight)]
        for own in result.evidence.unmet_requests
    ]
    return _table(["Person", "Day", "Wish", "Weight"], rows, most)


def _points(result: RosterResult, full: bool) -> list[Block]:
    found = result.decision
    text = f"The search counts points for what is unwanted, and this roster has {tenths(found.penalty)}."
    if "lower_bound" in found:
        text += f" No roster that keeps the rules has fewer than {tenths(found.lower_bound)}"
        text += (
            ", so none is better."
            if found.penalty <= found.lower_bound + 1e-6
            else "; the best may have more."
        )
    if found.short_hours and "least_short_hours" in found:
        text += f" It leaves {_hours(found.short_hours)} short, against a lower bound of "
        text += f"{_hours(found.least_short_hours)}."
    rows = [
        [_CAUSES.get(name, sentence(name)), tenths(points)]
        for name, points in result.evidence.penalty.items()
        if points and full
    ]
    return [text, *_table(["Cause", "Points"], rows, len(rows))]
