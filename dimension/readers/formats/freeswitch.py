"""Read FreeSWITCH's call detail records, from Master.csv or a table: one row a channel, with lengths in seconds."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.readers.column import Flags, Floats, Integers, text_of
from dimension.readers.files.table import DataTable
from dimension.readers.formats.adapter import Adapter
from dimension.readers.headings import plain
from dimension.readers.logs.calls import ABANDONED, ANSWERED, BLOCKED, FAILED, QUEUED, RING
from dimension.readers.logs.destinations import warn_of_early_answer, with_outcomes
from dimension.readers.logs.generic import LogReader
from dimension.readers.logs.legs import Legs, in_call_with
from dimension.readers.logs.outcomes import named_outcomes, warn_of_absent
from dimension.readers.values import amounts

_TEMPLATE = (
    "caller_id_name", "caller_id_number", "destination_number", "context", "start_stamp", "answer_stamp",
    "end_stamp", "duration", "billsec", "hangup_cause", "uuid", "bleg_uuid", "accountcode",
)  # fmt: skip
_CAUSES = {
    ABANDONED: "originator_cancel|normal_clearing|no_answer|no_user_response|normal_unspecified|allotted_timeout",
    BLOCKED: "user_busy|.*congestion|call_rejected",
    RING: "lose_race|picked_off",
}


def _headings(table: DataTable) -> Sequence[str]:
    """Return the columns of mod_cdr_csv's default template, if the table's values fit it."""
    names = table.names
    causes = map(text_of, table.sample(names[9])) if len(names) > 9 else ()
    return (
        _TEMPLATE
        if any(re.fullmatch("[A-Z]+(_[A-Z]+)+", cause) for cause in causes)
        and table.kind(names[4]) == "moment"
        else ()
    )


class _FreeSwitchReader(LogReader):
    def outcomes(self) -> Integers:
        """The cause says why a channel closed, so it tells only the unanswered calls apart."""
        causes, times = self.field("hangupcause"), self.times
        if causes is None or "outcome_column" in self.table.options:
            return super().outcomes()
        self.reading.note("A call is answered if it has an answer time; the others go by 'hangup_cause'.")
        answered = times.talk > 0 if times.answer is None else ~np.isnan(times.answer)
        outcome = np.select([answered, *map(causes.fits, _CAUSES.values())], [ANSWERED, *_CAUSES], FAILED)
        named, texts = named_outcomes(self.reading), [plain(text) for text in causes.texts]
        warn_of_absent(self.reading, set(texts))
        chosen = np.array([named.get(text, -1) for text in texts])[causes.codes]
        return np.where(chosen >= 0, chosen, outcome)

    def call_ids(self) -> tuple[Integers, str]:
        """Two bridged channels name each other."""
        own, other = self.field("uuid"), self.field("bleguuid")
        if own is None or other is None or "call_id" in self.roles or "call_id_column" in self.table.options:
            return super().call_ids()
        ids, partners = own.codes, pd.Index(own.distinct).get_indexer(pd.Index(other.values))
        lowest = np.arange(len(own.distinct))
        paired = (partners >= 0) & other.fits(".+")
        for _ in range(2):
            np.minimum.at(lowest, ids[paired], lowest[partners[paired]])
            np.minimum.at(lowest, partners[paired], lowest[ids[paired]])
        return np.where(own.fits(".+"), lowest[ids], -1), "'uuid' and 'bleg_uuid'"

    def by_destination(self, legs: Legs) -> Legs:
        """A channel that was picked up but never bridged reached no agent."""
        other, outcome = self.field("bleguuid"), legs.outcome
        if other and (bridged := other.fits(".+")).any():
            alone = ~bridged & (outcome == ANSWERED) & (np.bincount(legs.call)[legs.call] == 1)
            outcome = np.where(alone, QUEUED, outcome)
            if (joined := self._queue_time("queue_entry")) is not None:
                alone &= np.isnan(joined)
            if alone.any():
                self.reading.warn(
                    f"{alone.sum():,} calls reached no agent and count as hang-ups, though a menu or "
                    "voicemail may have served them."
                )
        first = pd.Series(legs.arrival).groupby(legs.call).transform("min").to_numpy()
        legs = self._by_queue_times(replace(with_outcomes(legs, outcome), outer=legs.arrival == first))
        served = legs.outcome == ANSWERED
        # The agent's own channel, where the log has it, starts after the wait.
        if not (served & ~legs.outer).any() and self._queue_time("queue_answer") is None:
            remedy = "log cc_queue_joined_epoch and cc_queue_answered_epoch, or the agents' legs too"
            warn_of_early_answer(self.reading, legs, served, remedy)
        return legs

    def faults(self, legs: Legs) -> dict[str, Flags]:
        """An agent's own channel repeats the caller's, unless it is joined to it and is all that tells the wait."""
        names = self.table.candidates("side", ())
        self.times.used.update(names)
        agents = self.table.column(names[0]).fits("agent") if names else np.zeros(self.size, dtype=bool)
        if self._queue_time("queue_answer") is None:
            agents &= ~in_call_with(legs.call, ~agents)
        return {"the agent's side of a call": agents & ~agents.all(), **super().faults(legs)}

    def _queue_time(self, role: str) -> Floats | None:
        """Return the Unix times that mod_callcenter gives a caller's channel, with NaN where it gave none."""
        if not (names := self.table.candidates(role, ())):
            return None
        self.times.used.add(names[0])
        values = amounts.numbers(self.table, self.table.column(names[0]))
        return np.where(values > 0, values, np.nan)

    def _by_queue_times(self, legs: Legs) -> Legs:
        """A queued call waits from joining until an agent answers, whenever its channel was picked up."""
        joined, answered = self._queue_time("queue_entry"), self._queue_time("queue_answer")
        if joined is None or answered is None or np.isnan(joined).all():
            return legs
        self.reading.note("A queued call waits from 'cc_queue_joined_epoch' to 'cc_queue_answered_epoch'.")
        # The channel's start is on the local clock, which is whole quarter hours from the Unix time.
        in_menu = np.maximum((joined - legs.arrival + 60) % 900 - 60, 0)
        rest = np.maximum(np.nan_to_num(legs.wait) + np.nan_to_num(legs.handle_time) - in_menu, 0)
        queued, wait = ~np.isnan(joined), np.fmin(answered - joined, rest)
        return replace(
            legs,
            arrival=np.where(queued, legs.arrival + in_menu, legs.arrival),
            wait=np.where(queued, wait, legs.wait),
            handle_time=np.where(queued, rest - wait, legs.handle_time),
            outcome=np.where(queued, np.where(np.isnan(answered), ABANDONED, ANSWERED), legs.outcome),
        )


ADAPTER = Adapter(
    _FreeSwitchReader.read, lambda table: "billsec" in map(plain, table.names), headings=_headings
)
