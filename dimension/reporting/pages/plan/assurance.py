"""This part shows what a plan allows for forecast error, what that costs, and how it fared with the real calls."""

from dimension.reporting.document import Axis, Block, Chart, Mark, Section, Series, Table
from dimension.reporting.labels import facts
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.pages.replayed import day_blocks, day_word, days_met_words
from dimension.reporting.words import counted, percent, sentence


def promise(view: PlanView) -> str:
    """Return a sentence to follow the headline, if the plan allows for forecast error or chance."""
    evidence, words = view.result.evidence, ""
    if "assurance" in evidence and "assurance" in evidence.assurance:
        share, plan = percent(evidence.assurance.assurance), view.result.plan
        cases = "days" if plan.days else "intervals" if view.by_hours else "cases"
        if plan.errors.any() or (plan.days and not view.is_deferred):
            words = f" That should hold {'on' if plan.days else 'in'} {share} of {cases}."
    elif "assurance" in evidence and not view.is_deferred:
        words = " That holds on average over the forecast error, and so may fail on a busy day."
    return words


def outcome(view: PlanView) -> str:
    """Return a sentence to follow the headline, if the plan was replayed."""
    if not (found := view.result.evidence.get("replay")):
        return ""
    lacking = (view.rows["replay_calls"].isna() & (view.result.plan.calls() > 0)).any()
    days = days_met_words(found, day_word(found.by_day))
    but = ", but some intervals have no count" if lacking else ""
    return f" With the calls that came, the targets were met on {days}{but}."


def sections(view: PlanView, full: bool) -> list[Section]:
    if "assurance" not in view.result.evidence or (
        view.is_deferred and not view.result.plan.errors.assurance
    ):
        return []
    if not view.result.plan.errors.assurance:
        said = "--assurance 90% plans for the targets to hold nine times in ten, and shows what that costs."
        return [Section("For more certainty", [said])]
    found = view.result.evidence.assurance
    told = f"The forecast's error is {percent(found.forecast_error, 2)}"
    if found.interval_error:
        told += f" for a whole day and {percent(found.interval_error, 2)} more for an interval"
    told += f". The plan is sized for {found.demand_factor - 1:+.1%} on the forecast"
    if "chance" in found:
        told += f", and for chance; simulated days meet the targets {percent(found.chance)} of the time"
    word, key = view.model.server_word, "server_hours" if "server_hours" in found.costs[0] else "servers"
    unit = f"{word}-hours" if key == "server_hours" else f"{word}s"
    levels, amounts = [cost.assurance for cost in found.costs], [cost[key] for cost in found.costs]
    own = amounts[levels.index(found.assurance)]
    against = [f"{amount / own - 1:+.1%}" if own and amount != own else "" for amount in amounts]
    rows = [[sentence(unit), *(f"{amount:,.0f}" for amount in amounts)], ["Against this plan", *against]]
    table = Table(["Assurance", *map(percent, levels)], rows)
    blocks: list[Block] = [f"{told}. The rows show that demand.", table]
    if full:
        caption = (
            f"{sentence(unit)} against assurance. The other levels are estimates, by the square-root rule."
        )
        series, marks = [Series(unit, levels, amounts, "marked")], [Mark("this plan", found.assurance, own)]
        blocks.append(Chart(caption, Axis("assurance", "share"), Axis(unit), series, marks))
    return [Section("What certainty costs", blocks)]


def replay_sections(view: PlanView, full: bool) -> list[Section]:
    if "replay" not in view.result.evidence:
        return []
    found, model = view.result.evidence.replay, view.model
    bar = "kept their floor" if view.result.plan.days else "met their targets"
    intervals = f"{found.intervals_met:,} of {counted(found.intervals, 'interval')}"
    told = f"Over all calls that came: {facts(model, found.measures, found.measures)}. {intervals} {bar}."
    blocks = day_blocks(model, view.result.targets, found, found.by_day, full=full)
    return [Section("Against the calls that came", [told, *blocks])]
