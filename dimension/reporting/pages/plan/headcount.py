"""This part of a plan's page shows its full-time equivalents."""

import math

from dimension.commands.results.headcount import HeadcountEvidence
from dimension.models.availability import availability_of
from dimension.models.base import Model
from dimension.reporting.document import Axis, Block, Bullets, Chart, Section, Series, Table
from dimension.reporting.pages.plan.headline import goal_words
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import NOTHING, figure, percent, sentence, show

_MOST_ROWS = 60


def _tenths(value: float | None) -> str:
    return NOTHING if value is None else f"{value:,.{1 + (0 < abs(value) < 1)}f}"


def _whole(value: float | None) -> str:
    return NOTHING if value is None else f"{value:,.{int(value < 100)}f}"


def _people(fte: float) -> int:
    """Round up from the figure as it is shown."""
    return math.ceil(round(fte, 1 + (fte < 1)))


def _words(view: PlanView) -> tuple[str, str]:
    """Return the words for what comes in, and for where the people are who handle it."""
    if view.is_deferred:
        return "items", "on duty"
    chats = getattr(view.model, "handle_times", None) or (getattr(view.model, "concurrency", None) or 1) > 1
    return ("chats", "on duty") if chats else ("calls", "on the phones")


def headline(view: PlanView) -> str:
    found = view.result.evidence.headcount
    low, high = (pick(found.periods, key=lambda period: period.fte) for pick in (min, max))
    unit = f"full-time equivalents of {found.paid_hours:g} paid hours a week"
    need = f"{_tenths(found.fte)} {unit}"
    if "roster_fte" in found:
        need = f"{_tenths(found.roster_fte)} {unit} on these shifts"
        need += ", averaged over the periods," if len(found.periods) > 1 else ""
    elif _tenths(low.fte) != _tenths(high.fte):
        need = f"from {_tenths(low.fte)} ({low.period}) to {_tenths(high.fte)} ({high.period}) {unit}"
    shrinkage = 1 - found.weekly_server_hours / found.weekly_paid_hours if found.weekly_paid_hours else 0.0
    if shrinkage > 1e-9:
        need = f"{need.removesuffix(',')}, with {percent(shrinkage)} shrinkage,"
    peak = f"{view.result.decision.peak_servers:,} {_words(view)[1]} at the peak"
    if view.result.decision.rows_without_plan:
        peak += " (some rows could not be planned and are left out)"
    return f"You need {need} to keep {goal_words(view)}; that puts {peak}."


def sections(view: PlanView, full: bool) -> list[Section]:
    if "headcount" not in view.result.evidence:
        return []
    found, words = view.result.evidence.headcount, _words(view)
    title = "Need by period, before shifts" if "roster_fte" in found else "Headcount by period"
    by_period = Section(title, _by_period(found, *words, full) if len(found.periods) > 1 else [])
    build_up: list[Block] = [_build_up(found, *words, view.model), Bullets(_advice(view, found))]
    return [by_period, Section(f"From {words[0]} to people", build_up)]


def _by_period(found: HeadcountEvidence, work: str, on_duty: str, full: bool) -> list[Block]:
    periods = found.periods
    people = [_people(period.fte) for period in periods]
    rows = [
        [
            period.period,
            _whole(period.weekly_calls),
            show(period.peak_servers),
            _whole(period.weekly_paid_hours),
            _tenths(period.fte),
            show(count),
            f"{count - before:+,}" if count != before else "",
        ]
        for period, count, before in zip(periods, people, [people[0], *people], strict=False)
    ]
    header = ["Period", sentence(f"{work} a week"), f"Peak {on_duty}", "Paid hours a week"]
    header += ["FTE", "Rounded up", "Change"]
    blocks: list[Block] = [Table(header, rows[:_MOST_ROWS], marked=[people.index(max(people))])]
    if len(rows) > _MOST_ROWS:
        blocks.append(f"These are the first {_MOST_ROWS} of {len(rows):,}; --out FILE.xlsx has them all.")
    series = [
        Series("FTE", [period.period for period in periods], [period.fte for period in periods], "bars")
    ]
    chart = Chart("Full-time equivalents by period.", Axis("period", "category"), Axis("FTE"), series)
    return [*blocks, chart] if full else blocks


def _build_up(found: HeadcountEvidence, work: str, on_duty: str, model: Model) -> Table:
    waiting = f"Waiting for {work}" + (" or unavailable" if availability_of(model) < 1 else "")
    waiting += "" if work == "items" else ", less the work lost to hang-ups"
    steps = [
        (f"Handling the fresh {work}", found.weekly_work_hours),
        (waiting, found.weekly_server_hours - found.weekly_work_hours),
        (sentence(on_duty), found.weekly_server_hours),
        ("Shrinkage", found.weekly_paid_hours - found.weekly_server_hours),
    ]
    paid = found.roster_fte * found.paid_hours if "roster_fte" in found else found.weekly_paid_hours
    if "roster_fte" in found:
        steps.append(("Fitting the shifts", paid - found.weekly_paid_hours))
    steps.append(("Paid", paid))
    rows = [[name, _tenths(hours), _tenths(hours / found.paid_hours)] for name, hours in steps]
    week = "a mean week" if len(found.periods) > 1 else "a week"
    calls = "" if found.weekly_calls is None else f" of {_whole(found.weekly_calls)} {work}"
    return Table([sentence(f"in {week}{calls}"), "Hours", "FTE"], rows, marked=[len(rows) - 1])


def _advice(view: PlanView, found: HeadcountEvidence) -> list[str]:
    result, most = view.result, view.result.decision.peak_fte
    when = " in the busiest period" if len(found.periods) > 1 else ""
    said = [f"Rounded up, that is {_people(most):,}{when}."]
    if (peak := result.decision.peak_scheduled) > _people(most):
        said.append(
            f"The peak needs {figure(peak, 9)} people scheduled at once, so you need at least that many heads. "
            "Unless some work part time, you will pay for more hours than these."
        )
    if found.weekly_paid_hours == found.weekly_server_hours:
        said.append("No time is allowed for breaks, leave, sickness or training: --shrinkage adds it.")
    if "roster_fte" in found:
        said.append(
            f"Shifts that followed the need exactly would take {_tenths(found.fte)} FTE; "
            f"the roster takes {_tenths(found.roster_fte)}."
        )
    else:
        said.append(
            "This takes shifts that follow the need exactly. `dimension plan` with --shifts tries your own."
        )
    before = ", both before shifts" if "roster_fte" in found else ""
    said += [
        f"{result.plan.formulas[name]} would give {_tenths(fte)} FTE, against {_tenths(found.fte)} here{before}."
        for name, fte in found.classical_fte.items()
    ]
    if "open" in found:
        said.append(
            f"Open {found.open}, which is {found.open_hours:g} hours a week, less any closed days in the table. "
            f"The {_words(view)[0]} are spread by {found.profile}."
        )
    return said
