"""The page of `hire` says when to recruit, sets the people against the need, and gives the budget."""

from collections.abc import Callable, Mapping

import pandas as pd

from dimension.commands.results.hire import HireResult
from dimension.reporting.document import Axis, Block, Bullets, Chart, Document, Figure, Section, Series, Table
from dimension.reporting.words import counted, money, show

_PEOPLE = {
    "fte": "Need",
    "assured_fte": "Assured need",
    "productive": "Productive",
    "overtime": "Overtime",
    "heads": "On the payroll",
    "hires": "Hired",
    "leavers": "Left",
    "chance_short": "Chance short",
}
_COSTS = {"wages": "Wages", "hiring_cost": "Hiring", "overtime_cost": "Overtime", "cost": "In all"}


def _chance(value: float) -> str:
    return "<0.1%" if value < 0.001 else ">99.9%" if value > 0.999 else f"{value:.1%}"


def _people(name: str, value: float) -> str:
    if name == "hires":
        return show(value) if value else ""
    return _chance(value) if name == "chance_short" else f"{value:,.1f}"


def _table(rows: pd.DataFrame, labels: Mapping[str, str], cell: Callable[[str, float], str]) -> Table:
    names = [name for name in labels if name in rows]
    lines = [[row["month"], *(cell(name, row[name]) for name in names)] for _, row in rows.iterrows()]
    return Table(["Month", *(labels[name] for name in names)], lines)


def _headline(result: HireResult, rows: pd.DataFrame, cost: str) -> str:
    found, span = result.decision, " to ".join(dict.fromkeys(rows["month"].iloc[[0, -1]]))
    said = f"You need no new people to cover {span}"
    if classes := found.classes:
        first = classes[0]
        when = f"starts on {first.start}"
        when += f", so recruit from {first.recruit_from}" if first.recruit_from != first.start else ""
        how = f"{len(classes)} classes" if classes[1:] else "one class"
        who = f"{found.hires:,} people" if found.hires > 1 else "one person"
        said = f"Hire {who} in {how} to cover {span}"
        said += f". The {f'first, of {first.people:,},' if classes[1:] else 'class'} {when}"
    said += f". The whole team costs {cost} over that time."
    if "chance_short" in found:
        worst = rows["month"].iloc[int(rows["chance_short"].argmax())]
        said += f" The chance of falling short is highest in {worst}, at {_chance(found.chance_short)}."
    return said


def build(result: HireResult, full: bool) -> Document:
    found, rows, terms = result.decision, result.rows, result.inputs["hire"]
    if rows["month"][0][0].isdigit():
        rows["month"] = pd.to_datetime(rows["month"]).dt.strftime("%b %Y")
    is_priced = "monthly_cost" in terms
    cost = money(found.cost) if is_priced else f"{counted(round(found.cost, 1), 'month')} of pay"
    dates = {"recruit_from": "Recruit from"} if "lead_time" in terms else {}
    dates |= {"start": "Class starts", "fully_productive": "Fully productive"}
    lines = [[*(own[name] for name in dates), show(own.people)] for own in found.classes]
    classes: list[Block] = [Table([*dates.values(), "People"], lines)] if lines else []
    if lines and "lead_time" not in terms:
        classes.append("No time is allowed for recruiting: --lead-time says how long it takes.")
    people: list[Block] = [_table(rows, _PEOPLE, _people)]
    if "chance_short" not in rows:
        people.append("The need is taken as certain: --forecast-error adds the chance of falling short.")
    costs = rows.set_index("month").filter(list(_COSTS)).loc[:, lambda table: table.any()]
    costs = costs.drop(columns="wages") if list(costs) == ["wages", "cost"] else costs
    costs.loc["Total"] = costs.sum()
    amounts = _table(costs.reset_index(), _COSTS, lambda _, value: f"{value:,.{int(not is_priced)}f}")
    budget: list[Block] = [Table(amounts.header, amounts.rows, marked=[len(rows)])]
    if full:
        styles = {"fte": "bars", "assured_fte": "points", "productive": "marked", "heads": "dashed"}
        series = [
            Series(_PEOPLE[name].lower(), rows["month"], rows[name], style)  # type: ignore[arg-type]
            for name, style in styles.items()
            if name in rows
        ]
        x = Axis("month", "category")
        people.insert(0, Chart("People against the need.", x, Axis("full-time equivalents"), series))
        if found.get("chance_short", 0) >= 0.001:
            bars = [Series("", rows["month"], rows["chance_short"], "bars")]
            people.append(Chart("The chance of falling short.", x, Axis("chance", "share"), bars))
    sections = [
        Section("When to recruit", classes),
        Section("People against the need, in full-time equivalents", people),
        Section("Budget" if is_priced else "Budget, in months of pay", budget),
        Section(
            "Assumptions", [Bullets(result.evidence.assumptions)] if full or "chance_short" in rows else []
        ),
        Section("How the table was read", [Bullets(result.evidence.reading)] if full else [], folded=True),
    ]
    peak = rows.iloc[int(rows["heads"].argmax())]
    figures = [
        Figure("People to hire", show(found.hires)),
        Figure("Cost", money(found.cost), counted(len(rows), "month") if is_priced else "in months of pay"),
        Figure("Most on the payroll", f"{peak['heads']:,.1f}", peak["month"]),
    ]
    return Document("Hiring plan", _headline(result, rows, cost), sections, figures=figures)
