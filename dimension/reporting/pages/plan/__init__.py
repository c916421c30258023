"""The page of `plan` stays short for one day and for a year.

Each part is a module with `sections(view, full)`, which gives none if the plan has nothing for it.
"""

from collections.abc import Callable, Sequence

from dimension.commands.results.plan import PlanResult
from dimension.planning.kinds import PlanKind
from dimension.reporting.document import Bullets, Document, Section
from dimension.reporting.pages.plan import (
    assurance,
    backlog,
    busiest,
    charts,
    data_cells,
    days,
    groups,
    headcount,
    listing,
    over_day,
    shifts,
    today,
    totals,
    upgrades,
    what_ifs,
)
from dimension.reporting.pages.plan.headline import headline, wage_words
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import sentence, tenths

_PARTS = (
    assurance.replay_sections,
    headcount.sections,
    charts.sections,
    what_ifs.sections,
    totals.sections,
    groups.sections,
    shifts.sections,
    backlog.sections,
    assurance.sections,
    over_day.sections,
    days.sections,
    listing.sections,
    busiest.sections,
)


def _of_today(view: PlanView, full: bool) -> Document:
    """Today leads. The usual plan follows only if the table has later days."""
    evidence, sections = view.result.evidence, today.sections(view, full)
    if "what_ifs" in evidence:
        sections += today.what_if_sections(view, [what_ifs.name_of(case) for case in evidence.what_ifs])
    if view.start is not None and view.start.dt.normalize().nunique() > 1:
        sections.append(Section("The whole table, staffed anew", [headline(view) + wage_words(view)]))
        sections += [section for part in _PARTS for section in part(view, full)]
    reading = Bullets([*evidence.reading, *evidence.today.reading])
    sections.append(Section("How the tables were read", [reading], folded=True))
    return Document("Today", today.headline(view), sections, figures=today.figures(view))


def build(result: PlanResult, full: bool) -> Document:
    view, model = PlanView(result), result.model
    if result.plan.kind is PlanKind.DATA_CELLS:
        return data_cells.build(view, full)
    if "today" in result.evidence:
        return _of_today(view, full)
    # Of a volume's intervals, the terminal shows only what was asked for.
    hidden: Sequence[object] = (
        (totals.sections, listing.sections) if result.interval_rows is not None and not full else ()
    )
    if result.plan.required is not None:
        hidden = (headcount.sections, charts.sections if "on_duty" in view.rows else None)
    parts: Sequence[Callable[[PlanView, bool], list[Section]]] = _PARTS
    if "roster" in result.evidence:
        parts = sorted(parts, key=lambda part: part is not shifts.sections)
    if lists_upgrades := "actions" in result.evidence.get("upgrades", ()):
        parts = upgrades.sections, what_ifs.sections, assurance.sections
    elif result.plan.kind is PlanKind.UPGRADES:
        parts = what_ifs.sections, totals.sections, assurance.sections, listing.sections, upgrades.sections
    sections = [section for part in parts if part not in hidden for section in part(view, full)]
    if result.plan.table.notes or result.interval_rows is None:
        sections.append(Section("How the table was read", [Bullets(result.evidence.reading)], folded=True))
    caveats = (
        assurance.promise(view) + days.shortfall(view) + shifts.shortfall(view) + assurance.outcome(view)
    )
    caveats += wage_words(view)
    if lists_upgrades:
        return Document(
            "Upgrade list", upgrades.headline(view) + caveats, sections, figures=upgrades.figures(view)
        )
    if "headcount" in result.evidence and result.plan.required is not None:
        week = result.evidence.headcount.paid_hours
        caveats += (
            f" That takes {tenths(result.decision.fte)} full-time equivalents of {week:g} paid hours a week."
        )
    elif "headcount" in result.evidence:
        return Document(
            "Headcount", headcount.headline(view) + caveats, sections, figures=totals.figures(view)
        )
    title = "Staffing plan" if model.staffed else f"{sentence(model.server_word)} plan"
    title += " by group" if result.plan.kind is PlanKind.GROUPS else ""
    return Document(title, headline(view) + caveats, sections, figures=totals.figures(view))
