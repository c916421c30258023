"""The headline states a plan in one sentence."""

from collections.abc import Sequence

from dimension.models.callbacks import WITHOUT_CALLBACKS
from dimension.objectives.targets import Target
from dimension.planning.totals import peaks
from dimension.reporting.labels import target_words
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.pages.shared import saving_words
from dimension.reporting.words import counted, listed, money, tenths


def has_own_targets(view: PlanView) -> bool:
    """Say whether the targets differ by row."""
    plan = view.result.plan
    return len(set(plan.target_sets)) > 1 or "answer_within" in plan.models.by_row


def goal_words(view: PlanView) -> str:
    result, model = view.result, view.model

    def words(targets: Sequence[Target]) -> str:
        overall = [target_words(model, target) for target in targets if not target.part or not shared]
        return listed(
            [*overall, "each queue within its own targets"] if len(overall) < len(targets) else overall
        )

    shared = result.plan.shared
    goals = words(result.targets)
    days = len({day.label for day in result.plan.days})
    span = " over each day" if days > 1 else " over the day" if days else ""
    if has_own_targets(view):
        goals = "the table's own targets" + span
    elif result.plan.days:
        pooled = result.plan.days[0].targets
        where = "over the whole plan" if view.is_deferred else "in each interval"
        others = [target for target in result.targets if target not in pooled]
        goals = words(pooled) + span + (f", and {words(others)} {where}" if others else "")
    return goals


def headline(view: PlanView) -> str:
    model, decision, goals = view.model, view.result.decision, goal_words(view)
    if view.by_hours:
        aim = f"to keep {goals}" if view.result.plan.required is None else "as the table requires"
        intervals = counted(decision.rows - decision.rows_without_plan, "interval")
        words = (
            f"You need {counted(round(decision.server_hours, 1), model.server_word + '-hour')} over {intervals}, "
            f"with {decision.peak_servers:,} at the peak, {aim}"
        )
        if apart := view.result.baselines.get("apart", {}).get("server_hours"):
            words = words.replace("You need", "The best plan found takes", 1)
            words += "" if view.result.plan.days else f"; each queue apart would take {tenths(apart)}"
        if decision.scheduled_hours != decision.server_hours:
            words += f"; with shrinkage, schedule {counted(round(decision.scheduled_hours, 1), 'hour')}"
    else:
        planned = int(peaks(view.table, view.rows["servers"]).notna().sum())
        places = f" over {counted(planned, view.place_word)}" if view.places > 1 else ""
        needed = counted(decision.total_servers, model.server_word)
        if kit := model.equipment():
            pieces = peaks(view.table, view.rows[f"{kit.word}s"]).sum()
            needed = f"{counted(int(pieces), kit.word)} ({needed})"
        words = f"You need {needed}{places} to keep {goals}"
    if left := decision.rows_without_plan:
        words += f" (this leaves out {counted(left, 'row')} that could not be planned)"
    return f"{words}.{_callback_words(view)}"


def _callback_words(view: PlanView) -> str:
    without, word = view.result.baselines.get(WITHOUT_CALLBACKS, {}), view.model.server_word
    if not view.by_hours:
        return saving_words(view.result.decision.total_servers, without.get("total_servers"), word)
    hours = float((view.result.plan.interval_servers.astype(float) * view.rows["hours"]).sum())
    how = " if each interval is sized alone" if view.is_adjusted else ""
    return saving_words(hours, without.get("server_hours"), f"{word}-hour", how)


def wage_words(view: PlanView) -> str:
    """Return a sentence to follow the headline, if the plan has a wage."""
    if not (wages := view.result.evidence.get("wages")):
        return ""
    whose = "the roster" if "roster" in view.result.evidence else "its shifts"
    hours = f", for the {tenths(wages.hours)} hours of {whose}" if view.shifts else ""
    return f" The wages come to {money(view.result.decision.wages)}{hours}."
