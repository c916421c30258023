"""This part of a plan's page shows its groups of agents, and the queues that share them."""

from dimension.models.sharing import SharedCounts
from dimension.reporting.document import Axis, Block, Chart, Section, Series, Table
from dimension.reporting.labels import heading_of, value_of
from dimension.reporting.pages.parts import skills_words
from dimension.reporting.pages.plan.charts import MOST_STEPS, as_steps
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import show, tenths

MOST_GROUPS = 7


def sections(view: PlanView, full: bool) -> list[Section]:
    if not (shared := view.result.plan.shared):
        return []
    blocks = [_groups(view, shared), *(_chart(view, shared) if full else [])]
    return [Section("By group", blocks), Section("By queue", _queues(view, shared))]


def _groups(view: PlanView, shared: SharedCounts) -> Table:
    result, rows = view.result, []
    shrinks = result.decision.scheduled_hours != result.decision.server_hours
    for name, skills in shared.serves.items():
        own, occupancy = result.decision.groups[name], result.measures.get(f"groups.{name}.occupancy")
        cells = [name, skills_words(skills), show(own.peak_servers), tenths(own.server_hours)]
        rows.append([*cells, show(occupancy, "share"), *([show(own.peak_scheduled)] if shrinks else [])])
    header = ["Group", "Skills", "Peak agents", "Agent-hours", "Occupancy"]
    return Table([*header, "Peak scheduled"] if shrinks else header, rows)


def _chart(view: PlanView, shared: SharedCounts) -> list[Block]:
    if view.start is None or not 1 < len(view.rows) <= MOST_STEPS:
        return []
    staff = view.rows[shared.paths()].astype(float).set_axis(list(shared.counts), axis=1)
    by_start = staff.groupby(view.start).max()
    largest = by_start.sum()[by_start.any()].nlargest(MOST_GROUPS).index
    steps = as_steps(view, by_start)
    series = [Series(name, steps.index, steps[name], "steps") for name in shared.counts if name in largest]
    caption = "The agents of each of the largest groups."
    return [Chart(caption, Axis("time", "hours"), Axis("agents", "count"), series)]


def _queues(view: PlanView, shared: SharedCounts) -> list[Block]:
    result, model, rows = view.result, view.model, []
    name = view.lead.rpartition(".")[2]
    for queue in shared.alone:
        if (key := f"types.{queue}.{name}") in view.rows:
            calls = result.plan.values[f"types.{queue}.arrival_rate"] @ result.plan.lengths()
            worst = view.rows[key].min() if result.targets[0].is_floor else view.rows[key].max()
            figures = (value_of(model, key, value) for value in (result.measures.get(key), worst))
            rows.append([queue, tenths(float(calls)), *figures])
    header = ["Queue", "Calls", heading_of(model, name), "In its worst interval"]
    stale = (
        ["These are the steady measures from before refining."] if "unrefined_servers" in view.rows else []
    )
    return [Table(header, rows), *stale] if rows else []
