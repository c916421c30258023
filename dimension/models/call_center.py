"""Define a call center with a queue, hang-ups and redials."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import ClassVar, Self

from dimension.models import matrices, units
from dimension.models.availability import (
    AVAILABILITY_ASSUMES,
    LEAST_AVAILABILITY,
    at_work,
    availability_field,
)
from dimension.models.base import Condition
from dimension.models.callbacks import BusyQueue
from dimension.models.fields import MAX_SERVERS, field
from dimension.models.habits import CUSTOMER_MEASURES, RedialingPool
from dimension.models.laws import Law
from dimension.models.measures import Measure, Trend, measures_named
from dimension.models.pool import PoissonPool, pool_dataclass
from dimension.models.refusals import refusal
from dimension.models.service_levels import FORMULAS, SUFFIXES, level_measures
from dimension.models.units import UnitParser
from dimension.models.values import ArrayLike, CountLike, DurationLike, Field, LawLike, NumberLike, TimeLike
from dimension.models.variables import Continuous, Count, moving, opposite

MAX_CONCURRENCY = 100
CALLBACK_MEASURES = ("callback_share", "callback_wait")
_ALWAYS_STABLE = Condition("Some callers give up for good, so it is stable at any load.")
_CALLBACK_ASSUMES = (
    "An agent rings back, oldest first, whenever no live caller waits, and the customer always answers. "
    "The service level and speed of answer leave out the calls that took a callback."
)
_SHORT = Measure("short hang-ups", "share")


def _entries(value: object, name: str) -> list[object]:
    """Split a list, or text with commas between the times, into its entries. A single time gives one entry."""
    if isinstance(value, str):
        return [entry.strip() for entry in value.split(",")]
    return matrices.items(value, name, "a list of times") if isinstance(value, Collection) else [value]


def _times(value: object, name: str, parser: UnitParser, *, zero: bool = False) -> tuple[float, ...]:
    return matrices.vector(_entries(value, name), name, partial(parser.time, zero=zero))


@pool_dataclass
class CallCenter(RedialingPool):  # type: ignore[misc]
    """Agents answer calls from one queue. A caller who hangs up or meets a busy signal may redial."""

    name: ClassVar = "call-center"
    measures: ClassVar = measures_named(
        "service_level",
        "abandoned",
        "lost",
        "asa",
        "occupancy",
        "blocked_attempts",
        "redial_share",
        "mean_orbit",
        "delayed",
        *CALLBACK_MEASURES,
        *CUSTOMER_MEASURES,
    )
    server_word: ClassVar = "agent"
    prefers_times: ClassVar = True
    staffed: ClassVar = True
    uncertain: ClassVar = {
        **PoissonPool.uncertain,
        "patience": 0.5,
        "redial": 0.25,
        "availability": 0.03,
        "callback": 0.25,
    }
    assumptions: ClassVar = (
        "Fresh calls arrive independently of one another, at a steady rate.",
        "Every agent can take every call, and calls are answered in order of arrival.",
        "A caller who hangs up or meets a busy signal has the same chance of redialing after every attempt.",
        "Service level and abandonment count all attempts, redials included.",
        f"The service level formula is 'offered': {FORMULAS['offered'].definition}.",
    )

    waiting_places: Field[int | None, CountLike] = field(
        "count or unlimited", "Places in the queue. Default: unlimited."
    )
    patience: Field[float | None, DurationLike] = field(
        "time or unlimited", "Mean wait before a hang-up. Default: unlimited."
    )
    availability: Field[float | None, NumberLike] = availability_field()
    answer_within: Field[float | None, TimeLike | ArrayLike] = field(
        "time", "The wait that the service level counts, such as 20s."
    )
    patience_law: Field[Law | None, LawLike] = field("law", "Law of the patience, if not exponential.")

    also_within: Field[tuple[float, ...] | None, TimeLike | ArrayLike] = field(
        "times",
        "The waits of further service levels: service_level_2 and so on.",
        read=partial(_times, zero=True),
    )
    service_level_formula: Field[str, str] = field(
        "text",
        "offered (the default), exclude-short, include-short or answered.",
        default="offered",
        read=lambda value, name, parser: units.choice(value, name, tuple(FORMULAS)),
    )
    short_abandon: Field[float | None, TimeLike] = field(
        "time", "A hang-up within this time is short. Default: answer-within."
    )
    concurrency: Field[int | None, CountLike] = field(
        "count",
        "Chats that an agent holds at once.",
        read=lambda value, name, parser: units.count(value, name, least=1, most=MAX_CONCURRENCY),
    )
    handle_times: Field[tuple[float, ...] | None, str | ArrayLike] = field(
        "times", "A chat's mean length when its agent holds 1, 2, ...: 6min,8min,10min.", read=_times
    )
    lines: Field[int | None, CountLike] = field(
        "count or unlimited", "Phone lines, for those talking and waiting. Default: unlimited."
    )
    wrap_up: Field[float | None, TimeLike] = field("time", "The part of the handle time that holds no line.")
    callback: Field[float | None, NumberLike] = field(
        "share", "Chance that a caller who is offered a callback takes it, such as 40%."
    )
    callback_queue: Field[int | None, CountLike] = field(
        "count", "Offer a callback when no agent is free and this many callers wait. Default: 0."
    )

    def __post_init__(self) -> None:
        state = vars(self)
        if isinstance(waits := state["answer_within"], Collection) and not isinstance(waits, str | Mapping):
            first, *others = _entries(waits, "answer_within")
            self._set(answer_within=first, also_within=others or None)
        no_mean = state["handle_time"] is None and state["service_rate"] is None
        if no_mean and state["handle_times"] is not None:
            first = _entries(state["handle_times"], "handle_times")[0]
            _times(first, "handle_times", UnitParser())  # so that a bad one is refused under this name
            self._set(handle_time=first)
        super().__post_init__()

    def _check(self) -> None:
        super()._check()
        if self.handle_times or self.concurrency:
            self._check_chats()
        if self.lines is not None:
            self._check_lines()
        if self.also_within and self.answer_within is None:
            raise refusal("also_within", "adds to a first wait: give --answer-within too.")
        if len(self.also_within or ()) >= len(SUFFIXES):
            raise refusal("answer_within", f"has too many waits: give at most {len(SUFFIXES)}.")
        if (formula := self.service_level_formula) != "offered":
            said = f"The service level formula is '{formula}': {FORMULAS[formula].definition}."
            self._set(assumptions=tuple(said if "formula" in text else text for text in self.assumptions))
        if self.callback:
            self._set(assumptions=(*self.assumptions, _CALLBACK_ASSUMES))
        if self.availability:
            self._set(assumptions=(*self.assumptions, AVAILABILITY_ASSUMES))
        self._note(*self._without_effect())

    def _check_chats(self) -> None:
        if given := self.handle_times:
            if len(given) > MAX_CONCURRENCY:
                raise refusal("handle_times", f"has {len(given):,} entries: give at most {MAX_CONCURRENCY}.")
            if (self.concurrency or 0) > len(given):
                raise refusal(
                    "concurrency",
                    f"is {self.concurrency}, but handle_times lists {len(given)}: list one for each.",
                )
            if abs(self.handle_time / given[0] - 1) > 1e-9:
                self._set(handle_times=tuple(time * self.handle_time / given[0] for time in given))
                self._note("handle_times were scaled so that a chat alone takes handle_time.")
        if self.chats_at_once() > 1:
            if (self.servers or 0) * self.chats_at_once() > MAX_SERVERS:
                raise refusal(
                    "servers", f"times concurrency is past the limit of {MAX_SERVERS:,}: give fewer."
                )
            said = (
                f"An agent holds up to {self.chats_at_once()} chats, and is occupied while holding any. The exact "
                "model spreads chats evenly; the simulator gives each to the least busy agent and never moves it."
            )
            self._set(assumptions=(*self.assumptions, said))

    def _check_lines(self) -> None:
        if not 0 < (self.lines or 0) <= MAX_SERVERS:
            raise refusal("lines", f"is {self.lines:,}: give from 1 to {MAX_SERVERS:,}.")
        if self.waiting_places is not None:
            raise refusal("lines", "and waiting_places both limit the queue: give only one of them.")
        if self.chats_at_once() > 1:
            raise refusal("lines", "are for calls: limit the queue of chats with --waiting-places.")
        if (self.wrap_up or 0) >= self.handle_time:
            raise refusal(
                "wrap_up", "is part of handle_time, so it must be shorter: add the talk time to that."
            )

    def _without_effect(self) -> Iterator[str]:
        if self.redial and not self.can_fail():
            yield "redial has no effect: without patience or waiting_places nobody hangs up or is refused."
        if self.callback_queue is not None and self.callback is None:
            yield "callback_queue has no effect without --callback, the share of callers who take one."
        elif self.callback and self.waiting_places is not None and self.offer_from() > self.waiting_places:
            yield "callback has no effect: callback_queue is more than the waiting_places."
        if self.wrap_up and self.lines is None:
            yield "wrap_up is part of handle_time, so it has no effect without --lines."
        if self.service_level_formula != "offered":
            if self.answer_within is None:
                yield "service_level_formula has no effect without --answer-within."
            elif not (self.patience if self.counts_short() else self.can_fail()):
                yield "service_level_formula has no effect: without --patience nobody hangs up."
        for name in ("patience", "answer_within") if self.waiting_places == 0 else ():
            if getattr(self, name):
                yield f"{name} has no effect: with no waiting places nobody waits."
        if self.short_abandon is not None and not (self.counts_short() and self.patience):
            yield (
                "short_abandon has no effect without --patience and "
                "--service-level-formula exclude-short or include-short."
            )

    def _derived(self) -> set[str]:
        derived = {"handle_time"} if self.handle_times else set()
        if self.service_level_formula == "offered":
            derived.add("service_level_formula")
        return super()._derived() | derived

    def waits(self) -> tuple[float, ...]:
        """Return the wait that each service level counts."""
        return () if self.answer_within is None else (self.answer_within, *(self.also_within or ()))

    def counts_short(self) -> bool:
        return self.service_level_formula.endswith("short")

    def chats_at_once(self) -> int:
        return self.concurrency or (len(self.handle_times) if self.handle_times else 1)

    def chat_times(self) -> tuple[float, ...]:
        """Return the mean handle time while an agent holds 1, 2, ... chats at once."""
        return (self.handle_times or (self.handle_time,) * self.chats_at_once())[: self.chats_at_once()]

    def agent_time(self) -> float:
        """Return the time that a call or chat takes up of a fully loaded agent."""
        if self.handle_times is None and self.concurrency is None:
            return self.handle_time
        return self.chat_times()[-1] / self.chats_at_once()

    def offer_from(self) -> int:
        """Return the callers waiting from which a callback is offered."""
        return self.callback_queue or 0

    def without_callbacks(self) -> Self | None:
        return self.at({"callback": 0.0}) if self.callback else None

    def at_work(self) -> Self:
        """Return the same center with its availability folded into its agents and their pace."""
        if not self.availability:
            return self
        agents, stretch = at_work(self.servers, self.availability)
        return self.unchecked(
            servers=int(agents),
            availability=None,
            handle_time=self.handle_time * stretch,
            service_rate=self.service_rate / stretch,
            handle_times=self.handle_times and tuple(time * stretch for time in self.handle_times),
            wrap_up=self.wrap_up and self.wrap_up * stretch,
        )

    def line_share(self) -> float:
        """Return the share of the handle time that holds one of a limited number of lines."""
        return 1 - self.wrap_up / self.handle_time if self.wrap_up and self.lines else 1.0

    def is_plain(self) -> bool:
        """Tell whether it has no chats, no lines, and at most one service level, by the default formula."""
        special = self.also_within or self.handle_times or self.concurrency or self.lines
        return not special and self.service_level_formula == "offered"

    def offered_load(self) -> float:
        """Return the traffic in erlangs. For chats, that is the number of fully loaded agents that they would take."""
        return self.arrival_rate * self.agent_time()

    def _wanted_rate(self) -> float | None:
        rate = super()._wanted_rate()
        return rate and rate * (self.handle_time / self.agent_time())

    def can_block(self) -> bool:
        return self.waiting_places is not None or self.lines is not None

    def can_fail(self) -> bool:
        return self.patience is not None or self.can_block()

    def beyond_chain(self) -> str | None:
        if habit := super().beyond_chain():
            return habit
        # The chain's queue cannot tell a first attempt from a redial.
        if self.patience and not self.redials_alike():
            return f"{'max_attempts' if self.max_attempts else 'redial_again'} with patience"
        if self.callback and (self.retries() or self.lines):
            return (
                f"callback with {'lines' if self.lines else 'redial' if self.chance_first() else 'reconnect'}"
            )
        follows = self.served_within is not None and (self.chance_first() or self.callback)
        return f"time_to_service with {'callback' if self.callback else 'redial'}" if follows else None

    def busy_queue(self) -> BusyQueue:
        places = math.inf if self.waiting_places is None else self.waiting_places
        if self.lines:
            places = max(self.lines - round(self.working() * self.line_share()), 0)
        hang_up = 1 / self.patience if self.patience else 0.0
        offered = self.callback or 0.0, self.offer_from()
        return BusyQueue(self.working() / self.agent_time(), hang_up, places, *offered)

    def working(self) -> float:
        """Return the agents who can take calls, on average."""
        return (self.servers or 0) * (self.availability or 1)

    def condition(self) -> Condition:
        if not self.can_fail() or self.never_gives_up():
            return self._all_are_served()
        if not self.callback:
            return _ALWAYS_STABLE
        queue = self.busy_queue()
        attempts = self.arrival_rate + (self.reconnect or 0.0) * queue.capacity
        return Condition(
            "Nobody hangs up on a callback, so the agents must keep up with them after the live calls. "
            "A higher --callback-queue offers fewer.",
            queue.utilization(attempts, min(self.chance_first(), self.chance_again())),
        )

    def load_to_serve(self) -> float:
        """Return the erlangs that a long backlog leaves to serve. Those who go after a first failure add none."""
        reconnect, staying = self.reconnect or 0.0, 1.0
        if self.can_fail():
            staying -= (1 - self.chance_first()) * (1 - (self.callback or 0.0))
        return self.offered_load() * staying / (1 - reconnect * staying)

    def _all_are_served(self) -> Condition:
        offered, working = self.load_to_serve(), self.working()
        agents = Condition(
            f"No customer gives up, so the traffic ({offered:.6g} erlangs) must stay below the number of agents "
            f"{'available ' if self.availability else ''}({working:.12g}).",
            offered and (offered / working if working else math.inf),
        )
        if self.lines and (held := offered * self.line_share()) > agents.utilization * self.lines:
            said = f"No customer gives up, so the traffic on the lines ({held:.6g} erlangs) must stay below "
            return Condition(f"{said}their number ({self.lines}).", held / self.lines)
        return agents

    def variable(self, path: str) -> Count | Continuous:
        found = super().variable(path)
        if path == "concurrency":
            return Count(path, found.trends, 1, len(self.handle_times or ()) or MAX_CONCURRENCY)
        return Count(path, found.trends, 1, MAX_SERVERS) if path == "lines" else found

    def _bounds(self, path: str, kind: str) -> tuple[float, float]:
        """Bound the wrap-up and the handle time so that some of the handle time is left for talk."""
        if path == "availability":
            return LEAST_AVAILABILITY, 1.0
        if path == "wrap_up":
            return 0.0, self.handle_time / 1.001
        if path == "handle_time" and self.lines and self.wrap_up:
            return self.wrap_up * 1.001, math.inf
        return super()._bounds(path, kind)

    def _trends(self, path: str) -> dict[str, Trend]:
        match path:
            case "answer_within":
                return moving(rises="service_level")
            case "availability":
                return opposite(self._traffic_trends())
            case "callback":
                return moving(rises="service_level callback_share callback_wait", falls="asa abandoned lost")
            case "callback_queue":
                return moving(rises="asa abandoned lost", falls="service_level callback_share")
            case "redial" | "redial_again" | "max_attempts":
                trends = self._traffic_trends() | moving(falls="lost")
                return {name: trend for name, trend in trends.items() if name != "served_in_time"}
            case "patience" if not (self.can_block() and self.redial):
                return moving(
                    rises="asa occupancy blocked_attempts", falls="abandoned lost redial_share mean_orbit"
                )
            case "waiting_places" | "lines" if not self.redial:
                return moving(rises="asa occupancy abandoned", falls="blocked_attempts lost")
            case "waiting_places" | "lines":
                return moving(rises="asa", falls="blocked_attempts")
        return super()._trends(path)

    def _traffic_trends(self) -> dict[str, Trend]:
        trends = super()._traffic_trends()
        if self.can_block():
            del trends["abandoned"]  # it falls again once busy signals take most attempts
            trends["blocked_attempts"] = "rises"
        return trends

    def measure_names(self) -> Mapping[str, Measure]:
        usual = super().measure_names()
        if self.answer_within is not None and self.is_plain():
            return usual
        names = level_measures(self.service_level_formula, len(self.waits()))
        names |= {name: measure for name, measure in usual.items() if name != "service_level"}
        if self.counts_short() and self.waits():
            names["short_abandoned"] = _SHORT
        if self.lines and self.patience:
            # An answered call may hold its line for longer than one that would have hung up.
            names["blocked_attempts"] = replace(names["blocked_attempts"], with_more_servers=None)
        return names

    def _absent(self) -> tuple[str, ...]:
        return super()._absent() + (CALLBACK_MEASURES if self.callback is None else ())

    def why_no(self, measure: str) -> str | None:
        if measure in CALLBACK_MEASURES:
            return (
                f"{measure} needs callbacks: give --callback, the share of callers who take one, such as 40%."
            )
        if measure in CUSTOMER_MEASURES:
            return super().why_no(measure)
        return "service_level needs the wait that it counts: give --answer-within, such as 20s."

    def scope_of(self, measure: str) -> float | None:
        if measure == "short_abandoned":
            return self.answer_within if self.short_abandon is None else self.short_abandon
        waits = zip(SUFFIXES, self.waits(), strict=False)
        return next(
            (wait for suffix, wait in waits if measure == f"service_level{suffix}"), super().scope_of(measure)
        )

    def counted(self, measure: str, measures: Mapping[str, float]) -> float:
        if measure in ("lost", *CUSTOMER_MEASURES):
            return super().counted(measure, measures)
        attempts, is_level = 1 / (1 - measures.get("redial_share", 0.0)), measure.startswith("service_level")
        live = 1 - measures.get("callback_share", 0.0)
        if measure == "callback_wait":
            return attempts * (1 - live)
        if measure == "asa" or (is_level and self.service_level_formula == "answered"):
            return attempts * (live - measures.get("abandoned", 0.0) - measures.get("blocked_attempts", 0.0))
        if is_level and self.service_level_formula == "exclude-short":
            return attempts * (live - measures.get("short_abandoned", 0.0))
        return attempts * live if is_level else attempts

    def _hides_failures(self) -> bool:
        """Tell whether calls fail so soon that a very small team meets a formula which does not count them."""
        quick = self.patience is not None and self.patience < 2 * (self.answer_within or 0)
        if self.service_level_formula == "answered":
            return quick or self.can_block()
        return quick and self.counts_short()

    def solver_simplification(self) -> str | None:
        if self.chats_at_once() > 1:
            return "the exact model spreads chats evenly, and the simulator never moves one"
        if self.line_share() < 1:
            return "the formula takes each busy agent to be in wrap-up by chance, and the simulator follows the calls"
        return None

    def caveats_alone(self, measures: Collection[str]) -> tuple[str, ...]:
        if self.lines is None or self.wrap_up or self.lines >= (self.servers or 0):
            return ()
        return (
            f"With {self.lines:,} lines, some of the {self.servers:,} agents are always idle, and callers who could "
            "be answered get a busy signal: add lines, or give --max-blocked-attempts.",
        )

    def caveats(self, measures: Collection[str]) -> tuple[str, ...]:
        notes = []
        if self.patience is None and (
            "abandoned" in measures or ("lost" in measures and not self.can_fail())
        ):
            notes.append(
                "Without --patience nobody hangs up, so a target for hang-ups is met by any stable team."
            )
        if "blocked_attempts" in measures and not self.can_block():
            notes.append(
                "Without --lines or --waiting-places nobody meets a busy signal, so any stable team meets a "
                "target for blocking."
            )
        if (
            "service_level" in measures
            and self._hides_failures()
            and not {"abandoned", "lost"} & set(measures)
        ):
            notes.append("This formula can be met while most calls fail: add --max-lost or --max-abandoned.")
        if {"redial_share", "mean_orbit"} & set(measures) and not (self.redial or self.reconnect):
            notes.append(
                "Without --redial nobody tries again, so any stable team meets a target for redials."
            )
        if self.callback and measures and not {"callback_wait", *CUSTOMER_MEASURES} & set(measures):
            notes.append(
                "No target limits the wait for a callback, which can be hours: add --max-callback-wait."
            )
        return tuple(notes)
