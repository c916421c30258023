"""Read the tables that stand beside today's, and find their rows for one queue and for today."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd

from dimension.advice import advising
from dimension.errors import InputError, brief, few, flag
from dimension.models.units import DAY
from dimension.planning.days.replay import FILE_OPTIONS
from dimension.planning.plan import Plan
from dimension.readers.column import Flags, Floats, Labels
from dimension.readers.headings import plain
from dimension.readers.intervals.queues import JOINER
from dimension.readers.undated import has_date, has_weekday
from dimension.readers.values.stamps import wall_seconds


def refuse(name: str, message: str) -> NoReturn:
    raise InputError(f"{flag(name)}: {message}", field=name)


@contextmanager
def reading(plan: Plan, name: str) -> Iterator[tuple[dict[str, object], Callable[..., tuple[str, ...]]]]:
    """Yield the options that hold for any file, and what rewords its notes. A refusal names the option."""
    options = {key: value for key, value in plan.options.reading.items() if key in FILE_OPTIONS}
    try:
        with advising(getattr(plan.options, name), FILE_OPTIONS) as reworded:
            yield options, lambda notes: tuple(f"{flag(name)}: {note}" for note in reworded(notes))
    except InputError as error:
        raise InputError(f"{flag(name)}: {error.message}", field=name) from None


@dataclass(frozen=True)
class TodayFrame:
    """Today is the day of the table's first interval. Times are in seconds from its midnight."""

    midnight: pd.Timestamp
    queues: Sequence[str | None]

    def seconds(self, start: "pd.Series[pd.Timestamp]", name: str) -> Floats:
        """Place another table's times. Either table may have dates, weekdays or only times of day."""
        wall, first = wall_seconds(start), start.min()
        ours, theirs = self.midnight.tz_localize(None), first.tz_localize(None).normalize()
        if has_date(first) and has_date(ours):
            theirs = ours
        elif has_date(first):
            theirs = start.max().tz_localize(None).normalize()
            if name == "on_duty" and theirs > first.tz_localize(None):
                refuse(
                    name,
                    "it has several days, but the plan's table has no date: add one, or keep only today.",
                )
        elif has_weekday(first):
            if not has_weekday(ours):
                refuse(name, "it goes by weekday, but the plan's table has no date: add one.")
            # Yesterday's last rows may run past midnight, so the week is turned to start then.
            return np.asarray((wall - ours.timestamp() + DAY) % (7 * DAY) - DAY)
        return wall - theirs.timestamp()

    def of_queue(self, labels: Labels | None, count: int, queue: str | None, name: str) -> Flags:
        """Mark a queue's rows. A plan that names no queue takes them all."""
        if queue is None or (labels is None and len(self.queues) == 1):
            return np.ones(count, bool)
        if labels is None:
            refuse(
                name, f"it has no column of queues, but the plan has {few(map(brief, self.queues))}: add one."
            )
        codes, names = pd.factorize(labels)
        fits = [plain(queue) in (plain(own), plain(str(own).split(JOINER)[0])) for own in names]
        if not any(fits):
            refuse(
                name, f"it has no queue {brief(queue)}, only {few(map(brief, names))}: use the same names."
            )
        return np.array(fits)[codes]

    def other_queues(self, labels: Labels | None, name: str) -> list[str]:
        """Say what becomes of the queues that the plan does not name."""
        if labels is None or len(names := pd.unique(labels)) == 1:
            return []
        if None in self.queues:
            return [f"{flag(name)}: the plan names no queue, so {few(map(brief, names))} are added up."]
        used = np.any([self.of_queue(names, len(names), queue, name) for queue in self.queues], axis=0)
        return [] if used.all() else [f"{flag(name)}: today's plan has no {few(map(brief, names[~used]))}."]

    def typed(self, given: float | Mapping[str, float], queue: str | None, name: str) -> float | None:
        """Return a queue's own number, from one or from several by name."""
        if isinstance(given, Mapping):
            if others := [key for key in given if key not in self.queues]:
                known = few(map(brief, filter(None, self.queues))) or "none"
                refuse(name, f"today has no queue {brief(others[0])}: use the table's names ({known}).")
            return given.get(str(queue))
        if given and len(self.queues) > 1:
            example = ",".join(f"{own}={given:g}" for own in self.queues[:2])
            refuse(name, f"each queue has its own agents: give a number for each, such as {example}.")
        return given
