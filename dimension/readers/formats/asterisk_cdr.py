"""Read Asterisk's call detail records, from Master.csv or the cdr table: one row for each pair of channels.

`duration` is the whole leg and `billsec` the part after the answer, both in seconds. ANSWERED means that the
channel was picked up, perhaps only by a menu or a queue; an agent took the call if there is a `dstchannel`.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.readers.column import Flags, Integers, text_of
from dimension.readers.files.table import DataTable
from dimension.readers.formats.adapter import Adapter
from dimension.readers.headings import plain
from dimension.readers.logs.calls import ANSWERED, BLOCKED, DIVERTED, MENU, QUEUED
from dimension.readers.logs.destinations import warn_of_early_answer, with_outcomes
from dimension.readers.logs.generic import LogReader
from dimension.readers.logs.legs import Legs

_MIDDLE = (
    "channel",
    "dstchannel",
    "lastapp",
    "lastdata",
    "start",
    "answer",
    "end",
    "duration",
    "billsec",
    "disposition",
    "amaflags",
)
_CSV = ("accountcode", "src", "dst", "dcontext", "clid", *_MIDDLE)
_CUSTOM = ("clid", "src", "dst", "dcontext", *_MIDDLE, "accountcode", "uniqueid", "userfield", "sequence")
_DISPOSITIONS = {"ANSWERED", "NO ANSWER", "BUSY", "FAILED", "CONGESTION"}
_MENU_APPS = (
    "background|waitexten|playback|read|answer|wait|hangup|say.*|agi|goto.*|set|noop|playtones|directory"
)
_OWN_CONTEXT = r".*(internal|outbound|outgoing|outrt).*"


def _headings(table: DataTable) -> Sequence[str]:
    """Return the columns of cdr_csv, whose last ones are optional, or of cdr_custom's sample."""
    for names in (_CSV, _CUSTOM):
        place = names.index("disposition")
        if len(table.names) > place and _DISPOSITIONS & set(map(text_of, table.sample(table.names[place]))):
            if table.kind(table.names[names.index("start")]) != "moment":
                return ()
            if names is _CUSTOM:
                return names
            rest = table.names[len(names) :]
            ids = [name for name in rest if re.fullmatch(r"(.+-)?\d+\.\d+", text_of(table.sample(name)[0]))]
            return (
                *names,
                *(dict(zip(ids, ("uniqueid", "linkedid"), strict=False)).get(name, name) for name in rest),
            )
    return ()


class _CdrReader(LogReader):
    def _fits(self, key: str, pattern: str) -> Flags:
        return column.fits(pattern) if (column := self.field(key)) else np.zeros(self.size, dtype=bool)

    def call_ids(self) -> tuple[Integers, str]:
        """Without `linkedid`, the two halves of a Local channel, ;1 and ;2, tie an agent's leg to its call."""
        ids, source = super().call_ids()
        if "call_id_column" in self.table.options or "linkedid" in source.lower():
            return ids, source
        channels, targets, callers = self.field("channel"), self.field("dstchannel"), self.roles.get("caller")
        if not source and channels and channels.fits(r".*-[0-9a-f]{8}(;\d)?").all():
            ids, source = channels.codes, "their channels"
        elif not source and callers:
            pairs = pd.DataFrame({"caller": callers.codes, "start": self.times.arrivals.wall()})
            ids = np.asarray(pairs.groupby(["caller", "start"]).ngroup().fillna(-1), np.int64)
            ids, source = np.where(callers.fits(r".*\d.*"), ids, -1), "their caller and start"
        if channels and targets and (halves := targets.fits("local/.*;1")).any():
            owners = dict(
                zip((name[:-1] + "2" for name in targets.labels()[halves]), ids[halves], strict=True)
            )
            ids = pd.Series(channels.labels()).map(owners).fillna(pd.Series(ids)).to_numpy(np.int64)
        return ids, source

    def by_destination(self, legs: Legs) -> Legs:
        targets, queue = self.field("dstchannel"), self._fits("lastapp", "queue")
        reached = targets.fits(".+") if targets else np.zeros(self.size, dtype=bool)
        alone = ~reached & reached.any()
        rules = {
            DIVERTED: self._fits("lastapp", "voicemail"),
            BLOCKED: self._fits("lastapp", "busy|congestion") & ~reached,
            MENU: self._fits("lastapp", _MENU_APPS) & ~reached & (legs.outcome == ANSWERED),
            QUEUED: queue & alone & (legs.outcome == ANSWERED),
        }
        outcome = np.select(list(rules.values()), list(rules), legs.outcome)
        legs, served = with_outcomes(legs, outcome), outcome == ANSWERED
        if not (served & ~queue).any():
            warn_of_early_answer(self.reading, legs, served, "fit Asterisk's queue_log instead")
        if targets and "agent" not in self.roles and "agent_column" not in self.table.options:
            phones = pd.factorize(
                np.array(
                    [
                        re.sub(r"(@.*|-[0-9a-f]+(;\d)?)$", "", text[:80]).rpartition("/")[2]
                        for text in targets.texts
                    ]
                )
            )[0]
            legs = replace(legs, agent=np.where(reached, phones[targets.codes], -1))
        return replace(legs, outer=queue)

    def own_calls(self) -> Flags:
        return self._fits("dcontext", _OWN_CONTEXT) | super().own_calls()


ADAPTER = Adapter(_CdrReader.read, lambda table: "billsec" in map(plain, table.names), headings=_headings)
