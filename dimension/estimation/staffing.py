"""Read from a log how many agents were on duty, and how long they paused between calls."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from dimension.estimation.estimate import BLOCKS, ParameterEstimate, jackknife
from dimension.models.units import HOUR
from dimension.readers.column import Floats
from dimension.readers.logs.calls import Calls

LONGEST_GAP = 900.0
"""The seconds between two calls through which their agent still counts as on duty."""
LOW_AVAILABILITY, FEWEST_DAYS = 0.75, 5
"""An availability below the first is suspect, and limits from fewer days than the second are too narrow."""
_FEWEST_PAUSES = 100
_PRIOR_SECONDS = 1800.0
"""The weight of the overall share in each hour's estimate, in seconds of queueing for each agent."""


def _time_covered(starts: Floats, ends: Floats, until: Floats) -> Floats:
    """Return the total length of the spans before each moment."""

    def since(moments: Floats) -> Floats:
        moments = np.sort(moments)
        passed = np.searchsorted(moments, until)
        return np.asarray(passed * until - np.concatenate([[0], np.cumsum(moments)])[passed])

    return since(starts) - since(ends)


def _merged(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Return the union of spans that are in order of their starts."""
    reach = np.maximum.accumulate(ends)
    opens = np.concatenate([[True], starts[1:] > reach[:-1]])
    return starts[opens], reach[np.append(opens[1:], True)]


@dataclass(frozen=True)
class Activity:
    """Activity is what agents did. It holds nothing about the calls that were not answered."""

    answered: Calls
    hours: Floats
    """The starts of the hours asked about, or of other intervals."""
    length: float = HOUR

    def _spans(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Return arrivals, answers, ends and hours, counted from the first hour so that sums keep their digits."""
        calls, origin = self.answered, self.hours[0]
        arrivals = calls.arrival - origin
        return arrivals, arrivals + np.nan_to_num(calls.wait), calls.departure - origin, self.hours - origin

    @property
    def names_agents(self) -> bool:
        return bool(2 * (self.answered.agent >= 0).sum() > len(self.answered))

    def _duties(self, longest_pause: float) -> tuple[Floats, Floats]:
        """Return the calls' spans, each lasting until its agent's next where the pause is at most `longest_pause`."""
        _, starts, ends, _ = self._spans()
        order = np.lexsort((starts, self.answered.agent))
        agents, starts, ends = self.answered.agent[order], starts[order], ends[order]
        stays = (agents[1:] == agents[:-1]) & (agents[1:] >= 0) & (starts[1:] - ends[:-1] <= longest_pause)
        ends[:-1][stays] = starts[1:][stays]
        return starts, ends

    def _while_queue(self, starts: Floats, ends: Floats) -> Floats:
        """Return, by hour, the time within these spans during which a caller was waiting."""
        arrivals, answers, _, hours = self._spans()
        opens, closes = _merged(arrivals, answers)
        covered = partial(_time_covered, starts, ends)
        running = np.concatenate([[0], np.cumsum(covered(closes) - covered(opens))])

        def until(times: Floats) -> Floats:
            begun = np.searchsorted(opens, times)
            close = np.where(begun > 0, np.maximum(closes[begun - 1], times), times)
            return np.asarray(running[begun] - covered(close) + covered(times))

        return np.maximum(until(hours + self.length) - until(hours), 0)

    def agents(self, longest_pause: float) -> Floats:
        """Return the mean number of agents on duty."""
        covered, hours = partial(_time_covered, *self._duties(longest_pause)), self.hours - self.hours[0]
        return np.maximum(covered(hours + self.length) - covered(hours), 0) / self.length

    def on_duty(self, longest_pause: float) -> tuple[Floats, Floats]:
        """Return the mean number of agents on duty, and the share of their time that they can give to calls.

        An agent who is between calls while a caller waits cannot be free, so those moments show the share.
        The share of an hour with few such moments is shrunk toward that over all hours.
        """
        _, answers, ends, _ = self._spans()
        duties, agents = self._duties(longest_pause), self.agents(longest_pause)
        in_calls, on_duty = self._while_queue(answers, ends), self._while_queue(*duties)
        usual = in_calls.sum() / on_duty.sum() if min(in_calls.sum(), on_duty.sum()) > 1 else 1.0
        weight = _PRIOR_SECONDS * np.maximum(agents, 1)
        return agents, np.minimum((usual * weight + in_calls) / (weight + on_duty), 1)

    def in_calls_while_queue(self) -> Floats:
        """Return the mean number of calls in progress while a caller waits or, in an hour with no wait, the most."""
        arrivals, answers, ends, _ = self._spans()
        queued = self._while_queue(*_merged(arrivals, answers))
        mean = self._while_queue(answers, ends) / np.maximum(queued, 1)
        return np.where(queued >= 1, mean, self._most_in_calls())

    def _most_in_calls(self) -> Floats:
        _, starts, ends, hours = self._spans()
        starts = np.sort(starts)
        busy = np.arange(1, len(starts) + 1) - np.searchsorted(np.sort(ends), starts, side="right")
        places = np.searchsorted(hours, starts, side="right") - 1
        inside = (places >= 0) & (starts < hours[places] + self.length)
        most = np.zeros(len(hours))
        np.maximum.at(most, places[inside], busy[inside])
        return most


def fit_pause(calls: Calls) -> ParameterEstimate | None:
    """Return the mean time from the end of a call to its agent's next answer, while a caller waits in its queue.

    Once that queue is empty the agent may be idle, so the pause is known only to have lasted until then. The mean
    is that of the Kaplan-Meier law, up to the longest pause that was followed. None means too few pauses.
    """
    calls = calls.where(~np.isnan(calls.wait))
    gaps = calls.gaps_to_next(np.where(calls.timed, calls.agent, -1), calls.arrival + calls.wait)
    if not (paused := (gaps >= 0) & (gaps <= LONGEST_GAP)).any():
        return None
    # Each queue gets a stretch of the clock to itself.
    clock = calls.kind * 2 * (calls.departure.max() - calls.arrival[0]) - calls.arrival[0]
    order = np.argsort(calls.arrival + clock)
    opens, closes = _merged((calls.arrival + clock)[order], (calls.arrival + calls.wait + clock)[order])
    ends = (calls.departure + clock)[paused]
    # The slack covers rounding, where the agent's own answer is what empties the queue.
    queued = closes[np.searchsorted(opens, ends) - 1] - ends + 1e-3
    gaps, queued = gaps[paused][queued > 0], queued[queued > 0]
    if (gaps <= queued).sum() < _FEWEST_PAUSES:
        return None
    seconds, size = np.minimum(gaps, queued).round().astype(int), round(LONGEST_GAP) + 1
    places = np.arange(len(gaps)) * BLOCKS // len(gaps) * size + seconds
    sums = [np.bincount(places, each, BLOCKS * size).reshape(BLOCKS, size) for each in (gaps <= queued, None)]

    def mean(total: Floats) -> Floats:
        later = total[1, ::-1].cumsum()[::-1]
        return np.asarray(np.cumprod(1 - total[0] / np.maximum(later, 1))[:-1] @ (later[1:] > 0))

    value, margin = map(float, jackknife(np.stack(sums, axis=1), mean))
    return ParameterEstimate(value, max(value - margin, 0.0), value + margin)
