"""Read the Technion's "Anonymous Bank" log (Guedj and Mandelbaum): one call a row, with durations in seconds."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from dimension.models.units import DAY
from dimension.readers.column import Flags, Integers
from dimension.readers.formats.adapter import Adapter
from dimension.readers.logs.calls import ABANDONED, UNKNOWN
from dimension.readers.logs.generic import LogReader
from dimension.readers.logs.legs import Legs
from dimension.readers.values.stamps import Stamps, from_wall

_PHANTOM = -10


class _TechnionReader(LogReader):
    outcome_words: ClassVar = {**LogReader.outcome_words, _PHANTOM: "phantom"}

    def arrivals(self) -> Stamps | None:
        """A call joins the queue when it leaves the voice menu (VRU), which may be past midnight."""
        if "time_column" in self.table.options:
            return None
        entries, exits = (self.table.column(self.table.matching([key])[0]) for key in ("vruentry", "vruexit"))
        entry = self.reading.dated(entries, self.roles.get("date"))
        in_menu = (entry.until(self.reading.stamps(exits)) + DAY / 2) % DAY - DAY / 2
        self.reading.notes[:] = ["A call arrives when it leaves the voice menu, at 'vru_exit'."]
        if not {"exclude_types", "queue"} & set(self.table.options):
            self.reading.warn(
                "In this layout type TT is the bank calling back and IN has its own agents: "
                "--exclude-types IN,TT leaves them out."
            )
        return from_wall(entry.wall() + in_menu)

    def call_ids(self) -> tuple[Integers, str]:
        """Its call_id counts each line's calls, so it repeats without joining anything."""
        return np.full(self.size, -1), ""

    def legs(self) -> tuple[Legs, str]:
        """Type TT is the bank calling a customer back, which is no redial."""
        (legs, joined_by), kinds = super().legs(), self.roles.get("queue")
        calls_out = kinds is not None and kinds.labels() == "TT"
        return replace(legs, caller=np.where(calls_out, UNKNOWN, legs.caller)), joined_by

    def faults(self, legs: Legs) -> dict[str, Flags]:
        return {
            "a phantom record, not a call": legs.outcome == _PHANTOM,
            "hung up in the voice menu, before the queue": (legs.outcome == ABANDONED) & (legs.wait == 0),
            **super().faults(legs),
        }


ADAPTER = Adapter(_TechnionReader.read)
