"""Say where one queue's day is heading, as it is staffed and with the fewest extra agents."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from dimension.markov.compiled import Floats, Ints
from dimension.models.units import HOUR
from dimension.planning.days.period import Day
from dimension.planning.today.extra import fewest_extra
from dimension.planning.today.morning import ServedSoFar
from dimension.planning.today.rest import RestOfDay, surplus
from dimension.readers.clock import on_clock
from dimension.simulation.estimates import GROUPS_OF_DAYS, estimate, ratio

RANGE = 0.8
"""This share of the simulated days falls within a projection's range."""


@dataclass(frozen=True)
class QueueDay:
    """This is one queue's day. The arrays go by `day.rows`, which are in order of time."""

    day: Day
    rest: RestOfDay
    morning: ServedSoFar
    starts: Floats
    lengths: Floats
    on_duty: Floats
    least: Ints
    agents: Floats
    confidence: float

    def _named(self, values: Any) -> dict[str, Any]:
        return dict(
            zip((target.measure for target in self.rest.targets), np.asarray(values).tolist(), strict=True)
        )

    def _outlook(self, extra: Ints) -> dict[str, object]:
        rest = self.rest
        running, met = rest.running(extra), (rest.surpluses(extra) >= 0).all(axis=1)
        blocks = np.arange(rest.runs) % GROUPS_OF_DAYS == np.arange(min(rest.runs, GROUPS_OF_DAYS))[:, None]

        def interval(top: Floats, bottom: Floats, *, is_share: bool) -> list[float]:
            sums = {"top": blocks @ top, "bottom": blocks @ bottom}
            found = estimate(ratio("top", "bottom", is_share=is_share), sums, self.confidence, rest.runs)
            return [float(found.low), float(found.high)]

        shares = [rest.timetable.statistics[target.measure].is_share for target in rest.targets]
        means = _ratio(running.sum(axis=1))
        by_day = pd.DataFrame(_ratio(running).reshape(rest.runs, -1))
        ranges = by_day.quantile([(1 - RANGE) / 2, (1 + RANGE) / 2]).to_numpy().T.reshape(*means.shape, 2)
        times = [self.starts[0], *(self.starts + self.lengths)]
        return {
            "measures": self._named(means[-1]),
            "intervals": self._named(
                [
                    interval(running[0, :, -1, k], running[1, :, -1, k], is_share=own)
                    for k, own in enumerate(shares)
                ]
            ),
            "ranges": self._named(ranges[-1]),
            "chance": float(met.mean()),
            "chance_interval": interval(np.asarray(met, float), np.ones(rest.runs), is_share=True),
            "met": rest.meets(extra),
            "course": [
                {"time": on_clock(time), "measures": self._named(mean), "ranges": self._named(reach)}
                for time, mean, reach in zip(times, means, ranges, strict=True)
            ],
        }

    def _spans(self, extra: Ints) -> list[dict[str, object]]:
        """Merge the intervals that follow one another and have extra agents."""
        ends, spans = self.starts + self.lengths, list[dict[str, object]]()
        breaks = np.cumsum((extra == 0) | (self.starts > np.append(0, ends[:-1]) + 1))
        for _, group in groupby(np.flatnonzero(extra), breaks.__getitem__):
            own = list(group)
            when = {"start": on_clock(self.starts[own[0]]), "end": on_clock(ends[own[-1]])}
            hours = float(extra[own] @ self.lengths[own]) / HOUR
            spans.append(
                {**when, "fewest": int(extra[own].min()), "most": int(extra[own].max()), "hours": hours}
            )
        return spans

    def answer(self) -> tuple[dict[str, Any], pd.DataFrame]:
        rest, none, so_far = self.rest, np.zeros_like(self.least), self.morning.parts.mean(axis=1)
        to_come = float(rest.timetable.expected.sum()) + rest.waiting + rest.redialing
        best = so_far + to_come * np.array([[target.is_floor, 1] for target in rest.targets]).T
        reachable = bool((surplus(rest.targets, best) >= 0).all()) or rest.meets(none)
        need = np.ceil(np.maximum(self.agents - self.on_duty, 0)).astype(np.int64)
        extra = fewest_extra(rest, self.least, need, self.agents, self.lengths) if reachable else None
        found = {
            "queue": self.day.queue,
            "now": on_clock(self.starts[0]),
            "so_far": {
                "source": self.morning.source,
                "calls": self.morning.calls,
                "measures": self._named(_ratio(so_far)),
            },
            "waiting": rest.waiting,
            "redialing": rest.redialing,
            "calls_to_come": to_come - rest.waiting - rest.redialing,
            "on_duty_hours": float(self.on_duty @ self.lengths) / HOUR,
            "replications": rest.runs,
            "projected": self._outlook(none),
            "best": self._named(_ratio(best)),
            "reachable": reachable,
            "extra_hours": None if extra is None else float(extra @ self.lengths) / HOUR,
            "spans": [] if extra is None else self._spans(extra),
        }
        columns = {"on_duty_servers": self.on_duty, "extra_servers": extra}
        columns |= {
            f"projected_{k}": v for k, v in self._named(_ratio(rest.parts(none).sum(axis=1)).T).items()
        }
        if extra is not None:
            found["with_extra"] = self._outlook(extra)
            by_row = self._named(_ratio(rest.parts(extra).sum(axis=1)).T)
            columns |= {f"projected_{name}_with_extra": values for name, values in by_row.items()}
        return found, pd.DataFrame(columns, self.day.rows, dtype=float)


def _ratio(parts: Floats) -> Floats:
    return np.asarray(parts[0] / np.where(parts[1] > 0, parts[1], np.nan))
