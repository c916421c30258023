"""The page of data cells leads with the steps to buy, and says which throughputs are measured and which are not."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dimension.models.steps import USUAL_STEPS, USUAL_STEPS_ASSUME
from dimension.reporting.document import (
    Axis,
    Block,
    Bullets,
    Chart,
    Document,
    Figure,
    Mark,
    Section,
    Series,
    Table,
)
from dimension.reporting.labels import target_words
from dimension.reporting.pages.plan import cell_lists, what_ifs
from dimension.reporting.pages.plan.headline import has_own_targets
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import counted, figure, listed, money, percent, sentence, show

_rate = partial(show, kind="bit rate", time_unit="s")
_COLUMNS: cell_lists.Columns = {
    "utilization": ("Utilization", percent),
    "uplink_utilization": ("Uplink", percent),
    "speed": ("User throughput", str),
    "limit": ("First limit", lambda limit: limit.replace("user throughput", "speed")),
    "step": ("Buy", str),
    "cost": ("Cost", money),
    "placed": ("Buy", str),
    "placed_cost": ("Cost", money),
}
_WEIGHTS = {
    "users": "connected users",
    "traffic": "Mbit/s of traffic",
    "resource_blocks": "resource blocks of traffic",
    "utilization": "cells' worth of traffic",
}
_MOST_LISTED, _MOST_BARS, _MOST_POINTS = 40, 6, 3000


class _DataList:
    def __init__(self, view: PlanView, full: bool) -> None:
        self.view, self.full, self.found, rows = view, full, view.result.evidence.upgrades, view.rows
        self.rows, self.targets = rows, {target.measure: target.value for target in view.result.targets}
        self.word = "row" if self.found.busy_hour == "none" else "cell"
        self.ceilings = int((rows.get("throughput_is", pd.Series()) == "ceiling").sum())
        self.load = "utilization" if "utilization" in rows else "uplink_utilization"

    def table(self, rows: pd.DataFrame, *names: str, **more: tuple[str, Callable[[Any], str]]) -> list[Block]:
        if "user_throughput" in rows:
            shown = rows.head(_MOST_LISTED)
            speed = shown["user_throughput"].map(_rate, na_action="ignore").astype(object)
            rows = rows.assign(
                speed=speed.mask(shown["throughput_is"] == "ceiling", "at most " + speed.fillna(""))
            )
        return cell_lists.cell_table(self.view, rows, {**_COLUMNS, **more}, list(names), self.full)

    def having(self, *actions: str) -> pd.DataFrame:
        return self.rows[self.rows["action"].isin(actions)]

    def goals(self) -> str:
        view, floor = self.view, self.view.result.plan.options.min_uplink_throughput
        goals = [target_words(view.model, target) for target in view.result.targets]
        goals += [f"uplink user throughput at least {_rate(floor)}"] if floor else []
        if (most := view.model.value_at("max_users")) and {"most_users", "connected_users"} & set(self.rows):
            goals.append(f"connected users at most {most:,}")
        return "the table's own targets" if has_own_targets(view) else listed(goals)

    def headline(self) -> str:
        found, actions, plan = self.found, self.found.actions, self.view.result.plan
        words = f"Upgrade {actions['add']:,} of {counted(found.cells, self.word)} now to keep {self.goals()}."
        if not actions["add"]:
            sound = counted(int((self.rows["headroom"] >= 0).sum()), self.word)
            words = f"Add nothing now: what is installed keeps {self.goals()} in {sound}."
        parts = {"add within a year": "{} will pass a target within a year", "check": "{} should be checked"}
        later = [text.format(counted(actions[key], self.word)) for key, text in parts.items() if actions[key]]
        words += f" {sentence('; '.join(later))}." if later else ""
        if plan.errors.assurance and "by_assurance" in found:
            words += f" That is at an assurance of {percent(plan.errors.assurance)}."
        if found.get("is_daily"):
            words += " These are daily means, so the busy hours are worse."
        if self.ceilings and "user_throughput" in self.targets:
            words += f" In {counted(self.ceilings, self.word)} the throughput is only a ceiling, so more may need it."
        return words

    def figures(self) -> list[Figure]:
        found, actions = self.found, self.found.actions
        shown = [
            Figure(f"{sentence(self.word)}s to upgrade now", show(actions["add"]), f"of {found.cells:,}")
        ]
        if "growth" in found:
            shown.append(Figure("More within a year", show(actions["add within a year"]), "cells"))
        unit = "in relative units" if self.has_usual_steps() else f"{money(found.cost_now)} of it now"
        return [*shown, Figure("Cost of the steps", money(found.cost), unit)]

    def has_usual_steps(self) -> bool:
        return bool(self.view.model.value_at("steps") == USUAL_STEPS)

    def now(self) -> Section:
        rows = self.having("add").sort_values("headroom", kind="stable")
        blocks = self.table(rows, "busy_hour", self.load, "speed", "headroom", "limit", "step", "cost")
        if blocks:
            lasting = "for a year of growth" if "growth" in self.found else "at today's traffic"
            blocks.append(
                f"Each purchase is the cheapest that meets the targets {lasting}, or else the largest."
            )
        if self.found.add and self.has_usual_steps():
            blocks.append(USUAL_STEPS_ASSUME)
        return Section("Upgrade now" if len(rows) else "The steps", blocks)

    def budget(self) -> Section:
        if not (spent := self.found.get("budget")):
            return Section("", [])
        rows = self.rows[self.rows["placed"].notna()].sort_values(
            "users_helped", ascending=False, kind="stable"
        )
        if not (spent.users_short and spent.placed):
            said = "It buys no step that would help." if spent.users_short else "No cell needs any of it."
            return Section(f"A budget of {money(spent.given)}", [said])
        what, amount = _WEIGHTS[spent.weighed_by], partial(figure, digits=3)
        words = (
            f"Spending {money(spent.spent)} on {counted(spent.placed, 'cell')} brings {amount(spent.users_helped)} "
            f"{what} within the targets, of the {amount(spent.users_short)} in cells that would miss them. "
        )
        words += (
            "Both are averages over the coming year."
            if "growth" in self.found
            else "That is at today's traffic."
        )
        if spent.weighed_by != "users":
            words += " The table counts no users, so traffic stands for them."
        if left := round(spent.given - spent.spent, 6):
            words += f" The other {money(left)} buys nothing that would help."
        names = self.load, "headroom", "placed", "placed_cost", "users_helped"
        table = self.table(rows, *names, users_helped=(f"{what[0].upper()}{what[1:]} helped", amount))
        return Section(f"A budget of {money(spent.given)}", [words, *table])

    def soon(self) -> Section:
        names = self.load, "headroom", "growth", "limit", *cell_lists.month_columns(self.view), "step"
        rows = self.having("add within a year")
        rows = rows.sort_values("months_left", kind="stable") if len(rows) else rows
        return cell_lists.growth_section(self.view, self.table(rows, *names), self.full)

    def checks(self) -> Section:
        rows = self.rows[self.rows["note"].notna()]
        return Section("To check", self.table(rows, self.load, "note"))

    def loads(self) -> list[Block]:
        """Chart every cell's utilization, the fullest first."""
        rows = self.rows.dropna(subset=self.load).sort_values(self.load, ascending=False)
        links = {"utilization": "downlink", "uplink_utilization": "uplink"}
        marks = [Mark("target", y=self.targets["utilization"])] if "utilization" in self.targets else []
        if is_short := len(rows) <= _MOST_BARS and self.view.start is None:
            x, names = Axis(self.word, "category"), [cell_lists.cell_name(self.view, k) for k in rows.index]
            series = [Series(link, names, rows[name], "bars") for name, link in links.items() if name in rows]
        else:
            x, series = Axis(f"{self.word}s, the fullest first", "count"), []
            for name in filter(rows.__contains__, links):
                own, step = np.sort(rows[name].dropna())[::-1], len(rows) // _MOST_POINTS + 1
                series.append(
                    Series(
                        links[name],
                        np.arange(len(own))[::step] + 1,
                        own[::step],
                        "marked" if len(own) <= _MOST_LISTED else "line",
                    )
                )
        when = " in its busy hour" if cell_lists.has_hours(self.view) else ""
        caption = f"The share of each {self.word}'s resource blocks that is in use{when}."
        return (
            [Chart(caption, x, Axis("utilization", "share"), series, marks)] if is_short or len(rows) else []
        )

    def throughput(self) -> Section:
        if "user_throughput" not in self.rows:
            return Section("", [])
        rows, blocks = self.rows[:: len(self.rows) // _MOST_POINTS + 1], list[Block]()
        if measured := int((self.rows["throughput_is"] == "measured").sum()):
            words = f"The model is scaled to the measured throughput in {counted(measured, self.word)}."
            if ratio := self.found.get("ceiling_over_measured"):
                words += f" Unscaled, it gives a median of {figure(ratio, 2)} times what was measured."
            blocks.append(words)
        if self.ceilings:
            blocks.append(
                f"In {counted(self.ceilings, self.word)} no throughput is measured, so the figure is a ceiling: in "
                "one real network it was about four times too high. Export the user throughput to calibrate it."
            )
        is_measured = rows["throughput_is"] == "measured"
        ceiling = rows.get("ceiling_throughput", rows["user_throughput"].mask(is_measured))
        points = {"measured": rows["user_throughput"].where(is_measured), "ceiling": ceiling}
        series = [
            Series(name, rows["utilization"], own, "points") for name, own in points.items() if own.any()
        ]
        marks = (
            [Mark("target", y=self.targets["user_throughput"])] if "user_throughput" in self.targets else []
        )
        if self.full and series:
            axes = Axis("utilization", "share"), Axis("user throughput", "bit rate")
            blocks.append(
                Chart(f"Each {self.word}'s user throughput against its utilization.", *axes, series, marks)
            )
        return Section("User throughput", blocks)

    def network(self) -> Section:
        blocks: list[Block] = [cell_lists.actions_table(self.view), cell_lists.busy_hour_words(self.view)]
        names = (
            self.load,
            "headroom",
            "growth",
            "limit",
            *cell_lists.month_columns(self.view),
        )
        if kept := self.table(self.having("keep"), *names):
            blocks += ["These need nothing yet; the least room comes first.", *kept]
        return Section("The network", blocks)

    def certainty(self) -> Section:
        levels, asked = self.found.get("by_assurance", []), self.view.result.plan.errors.assurance
        rows = [[percent(own.assurance), show(own.add), money(own.cost)] for own in levels]
        marked = [k for k, own in enumerate(levels) if own.assurance == asked]
        table = Table(["Assurance", "Cells to upgrade within a year", "Cost"], rows, marked)
        return Section("What certainty costs", [table] if rows else [])

    def what_ifs(self) -> Section:
        if "what_ifs" not in (evidence := self.view.result.evidence):
            return Section("", [])
        totals, base = what_ifs.amounts(self.view), evidence.base_case
        cases = [
            ("This plan", base, base),
            *((what_ifs.name_of(c), c, c.base_staff) for c in evidence.what_ifs),
        ]
        rows = [
            [name, *(what_ifs.amount(case, key) for key in totals), show(kept.rows_overloaded)]
            for name, case, kept in cases
        ]
        told = "Each case is planned anew. The last column counts the cells that miss a target within a year if you "
        table = Table(["Case", *totals.values(), "Short with this plan's steps"], rows, marked=[0])
        return Section("What if", [table, told + "buy this plan's steps instead."])


def build(view: PlanView, full: bool) -> Document:
    page = _DataList(view, full)
    reading = Section("How the table was read", [Bullets(view.result.evidence.reading)], folded=True)
    parts = page.now(), page.budget(), page.soon(), page.checks(), page.what_ifs(), page.certainty()
    sections = [Section("", page.loads() if full else []), *parts, page.throughput(), page.network(), reading]
    return Document("Upgrade list", page.headline(), sections, figures=page.figures())
