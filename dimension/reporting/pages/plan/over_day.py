"""This part of a plan's page shows what targets over the day save, and their floor."""

from dataclasses import replace

from dimension.reporting.document import Block, Section
from dimension.reporting.labels import facts, target_words
from dimension.reporting.pages.plan.headline import has_own_targets
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import counted, listed, percent


def sections(view: PlanView, full: bool) -> list[Section]:
    result, model = view.result, view.model
    if "over_day" not in result.evidence:
        return []
    found, unit = result.evidence.over_day, f"{model.server_word}-hour"
    alone, saved = found.interval_server_hours, found.saved_hours
    change = f"{'saves' if saved >= 0 else 'adds'} {counted(round(abs(saved), 1), 'hour')}"
    blocks: list[Block] = [
        f"Meeting the targets in every interval would take {counted(round(alone, 1), unit)}, so this plan "
        f"{change} ({percent(abs(saved) / (alone or 1), 2)})."
    ]
    floors = [replace(t, value=found.floors[t.name]) for t in result.targets if t.name in found.floors]
    text = "No interval has a floor."
    if floors and has_own_targets(view):
        text = "Every interval has a floor for its own targets."
    elif floors:
        text = f"The floor for every interval is {listed(target_words(model, floor) for floor in floors)}."
    if result.plan.days and result.plan.days[0].targets:
        target = result.plan.days[0].targets[0]
        name = target.measure if result.plan.simulated is None else f"simulated_{target.measure}"
        if name in view.rows and len(values := view.rows[name].astype(float).dropna()):
            row = int(values.sort_values(ascending=target.is_floor).index[0])
            worst = facts(model, {target.measure: values[row]}, [target.measure])
            text += f" The worst is {view.row_words(row)}, with {worst}."
    blocks.append(f"{text} --interval-floor sets another.")
    if result.plan.simulated is None and "assurance" not in result.evidence:
        blocks.append(
            "This plan has no slack, and a queue that spills into the next interval can tip a day below its "
            "target: --refine makes it hold in simulation."
        )
    return [Section("The target over the day", blocks, folded=True)]
