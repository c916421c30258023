"""The page of an upgrade list leads with the cells to act on, and lists no more than can be read."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from dimension.reporting.document import Axis, Block, Chart, Figure, Mark, Section, Series, Table
from dimension.reporting.labels import heading_of, value_of
from dimension.reporting.pages.plan.headline import goal_words
from dimension.reporting.pages.plan.view import PlanView
from dimension.reporting.words import NOTHING, counted, percent, sentence, show

_BUSY_HOURS = {
    "time-consistent": "The busy hour is time-consistent: for each {}, the hour of the day with the highest mean",
    "daily-peak": "The busy hour is the daily peak: for each {}, the mean of each day's busiest hour",
}
_CHART_MONTHS = 36


class _List:
    def __init__(self, view: PlanView, full: bool) -> None:
        self.view, self.rows, self.found = view, view.rows, view.result.evidence.upgrades
        self.kit, self.most = view.model.equipment(), 40 if full else 10
        self.word = self.kit.word if self.kit else view.model.server_word
        self.unit = f"{self.word}s" if self.kit else "servers"
        self.place = view.place_word
        self.traffic = (
            "the traffic that the assurance covers"
            if view.result.plan.errors.assurance
            else "today's traffic"
        )

    def table(self, rows: pd.DataFrame, *names: str) -> list[Block]:
        view, lead = self.view, f"actual_{self.view.lead}"
        columns: dict[str, tuple[str, Callable[[float], str]]] = {
            "action": ("Action", str),
            "busy_hour": ("Busy hour", str),
            "offered_erlangs": ("Offered erlangs", show),
            "installed": (f"{sentence(self.word)}s now", show),
            lead: (f"{heading_of(view.model, view.lead)} now", lambda x: value_of(view.model, view.lead, x)),
            "headroom": ("Room to grow", lambda share: percent(share, 2)),
            "months_left": ("Months left", "{:.1f}".format),
            "passes_target_in": ("Passes its target in", str),
            "add": ("Add", show),
            "spare": ("Spare", show),
            "placed": ("Place", show),
            "saved_erlangs": ("Erlangs saved", lambda erlangs: show(round(erlangs, 3))),
            "saved_calls": ("Calls saved", lambda calls: show(round(calls, 1))),
            "note": ("Why", lambda note: sentence(str(note))),
        }
        shown = rows.head(self.most).assign(installed=rows[f"installed_{self.unit}"])
        wanted = [name for name in (lead if name == "lead" else name for name in names) if name in shown]
        labels = [
            view.row_words(k) if view.table.queue is None else str(view.table.queue[k]) for k in shown.index
        ]
        cells = [
            [NOTHING if pd.isna(x) else columns[name][1](x) for x in shown[name].tolist()] for name in wanted
        ]
        header = [sentence(self.place), *(columns[name][0] for name in wanted)]
        more = f"{len(rows) - self.most:,} more follow; --out FILE.xlsx saves the whole list."
        table = Table(header, list(zip(labels, *cells, strict=True)))
        if len(rows) > self.most:
            return [table, more]
        return [table] if len(rows) else []

    def having(self, *actions: str) -> pd.DataFrame:
        return self.rows[self.rows["action"].isin(actions)]

    def headline(self) -> str:
        found, place, goals = self.found, self.place, goal_words(self.view)
        short, among = found.actions["add"] + found.actions["split"], counted(found.cells, place)
        words = f"Add {counted(found.add, self.word)} in {short:,} of {among} to keep {goals}"
        if not short:
            checked = counted(found.cells - found.actions["check"], place)
            words = f"Add nothing now: what is installed keeps {goals} in {checked}"
        parts = {
            "split": "{} must be split as well",
            "add within a year": "{} will pass the target within a year",
            "check": "{} should be checked",
        }
        later = [
            text.format(counted(found.actions[key], place))
            for key, text in parts.items()
            if found.actions[key]
        ]
        if spare := found.get("spare"):
            later.append(f"{counted(spare, self.word)} could be moved from idle {place}s")
        return f"{words}. {sentence('; '.join(later))}." if later else f"{words}."

    def now(self) -> Section:
        rows = self.having("split", "add")
        splits = (rows["action"] == "split").any()
        action = ["action"] if splits else []
        blocks = self.table(rows, *action, "busy_hour", "offered_erlangs", "installed", "lead", "add")
        if splits:
            blocks.append(f"A {self.place} to split needs more than the most {self.word}s that it can take.")
        return Section("Upgrade now", blocks)

    def budget(self) -> Section:
        if not (spent := self.found.get("budget")):
            return Section("", [])
        rows = self.rows[self.rows["placed"] > 0].sort_values("saved_erlangs", ascending=False, kind="stable")
        amount = f"{show(round(spent.saved_erlangs, 2))} erlangs"
        if "saved_calls" in spent:
            amount = f"{counted(round(spent.saved_calls), 'call')} ({amount})"
        fate = "being lost" if spent.saves == "lost" else "being refused at first"
        placing = f"Placing {counted(spent.placed, self.word)} in {counted(len(rows), self.place)}"
        words = f"{placing} saves {amount} from {fate}"
        words += f" in a busy hour, at {self.traffic}."
        if left := spent.given - spent.placed:
            words += f" The other {left:,} would save next to nothing."
        if unmet := int((self.rows["add"] > self.rows["placed"]).sum()):
            words += f" That leaves {counted(unmet, self.place)} short of the target."
        saved = "saved_calls" if "saved_calls" in spent else "saved_erlangs"
        table = self.table(rows, "offered_erlangs", "installed", "lead", "placed", saved)
        return Section(f"A budget of {counted(spent.given, self.word)}", [words, *table])

    def soon(self, full: bool) -> Section:
        if "growth" not in self.found:
            return Section("", [])
        month = "passes_target_in" if "passes_target_in" in self.rows else "months_left"
        rows = self.having("add within a year")
        blocks = self.table(rows, "busy_hour", "offered_erlangs", "installed", "headroom", month)
        blocks = blocks or [f"No further {self.place} passes its target within a year."]
        if full:
            months = np.arange(_CHART_MONTHS + 1)
            passed = np.searchsorted(np.sort(self.rows["months_left"].dropna()), months, side="right")
            x = Axis("months from the table's end", "count")
            y = Axis(f"{self.place}s past the target", "count")
            caption = f"{sentence(y.label)} as the traffic grows, if nothing is added."
            blocks.append(Chart(caption, x, y, [Series("", months, passed, "steps")], [Mark("a year", x=12)]))
        return Section(f"With {percent(self.found.growth)} growth a year", blocks)

    def moves(self) -> Section:
        blocks = self.table(self.having("move"), "offered_erlangs", "installed", "headroom", "spare")
        when = "after a year's growth" if self.found.get("growth", 0) > 0 else f"at {self.traffic}"
        said = f"Each would still meet its targets {when}, and keeps at least one {self.word}."
        return Section(f"{sentence(self.word)}s that could be moved", [said, *blocks] if blocks else [])

    def checks(self) -> Section:
        rows = self.rows[self.rows["note"].notna() & (self.rows["action"] != "split")]
        return Section("To check", self.table(rows, "installed", "note"))

    def summary(self, how: str) -> Section:
        rows = [[sentence(name), show(count)] for name, count in self.found.actions.items() if count]
        return Section(
            "The network", [Table(["Action", f"{sentence(self.place)}s"], rows), how, *self.classical()]
        )

    def classical(self) -> list[Block]:
        ours, said = self.rows["servers"], list[Block]()
        for name, label in self.view.result.plan.formulas.items():
            if (theirs := self.rows.get(f"{name}_servers")) is not None and (theirs < ours).any():
                missed = ((self.rows["add"] > 0) & (theirs <= self.rows["installed_servers"])).sum()
                few = counted((theirs < ours).sum(), self.place)
                words = f"{label} would give too few in {few}, and overlook {missed:,} of those to upgrade."
                said.append(f"On the same offered traffic, {words}")
        return said


def sections(view: PlanView, full: bool) -> list[Section]:
    found = view.result.evidence.upgrades
    how = _BUSY_HOURS[found.busy_hour].format(view.place_word)
    if "busy_hour" not in view.rows:
        how = "The table has no hours, so its rows are taken as busy hours"
    how += f", over {counted(found.days, 'day')}."
    if "actions" not in found:
        return [Section("The busy hour", [how])]
    page = _List(view, full)
    return [page.now(), page.budget(), page.soon(full), page.moves(), page.checks(), page.summary(how)]


def headline(view: PlanView) -> str:
    return _List(view, False).headline()


def figures(view: PlanView) -> list[Figure]:
    page = _List(view, False)
    found, actions = page.found, page.found.actions
    shown = [
        Figure(sentence(f"{page.word}s to add"), show(found.add)),
        Figure(
            sentence(f"{page.place}s to upgrade"),
            show(actions["add"] + actions["split"]),
            f"of {found.cells:,}",
        ),
    ]
    if "growth" in found:
        shown.append(Figure("More within a year", show(actions["add within a year"]), f"{page.place}s"))
    return shown + ([Figure(f"Spare {page.word}s", show(found.spare))] if "spare" in found else [])
