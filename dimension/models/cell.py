"""Define a radio cell with guard channels."""

from collections.abc import Collection
from typing import ClassVar, Self

from dimension.models.base import Condition
from dimension.models.fields import MAX_SERVERS, field, missing
from dimension.models.habits import CUSTOMER_MEASURES, RedialingPool
from dimension.models.measures import Trend, measures_named
from dimension.models.pool import PoissonPool, pool_dataclass
from dimension.models.refusals import refusal
from dimension.models.streams import Request, Stream
from dimension.models.transceivers import GSM, GSM_ASSUMES, read_transceiver_channels
from dimension.models.values import ArrayLike, CountLike, Field, NumberLike, RateLike
from dimension.models.variables import Continuous, Count, Equipment, Variable, moving

_GUARD = Count("guard", moving(rises="blocking", falls="dropping"), 0, MAX_SERVERS, reserved=True)
_MOST_SUBSCRIBERS = 10**10
_HALF_RATE_ASSUMES = (
    "Each attempt asks for half a channel with the chance half_rate; any two halves can share one."
)


@pool_dataclass
class Cell(RedialingPool):  # type: ignore[misc]
    """New calls, which may redial, share a cell's channels with handovers, for which some channels are kept."""

    name: ClassVar = "cell"
    measures: ClassVar = measures_named(
        "blocking", "dropping", "lost", "mean_orbit", "occupancy", *CUSTOMER_MEASURES
    )
    server_word: ClassVar = "channel"
    place_word: ClassVar = "cell"
    implied_by: ClassVar = (
        "guard",
        "handover_rate",
        "handover_share",
        "half_rate",
        "millierlangs",
        "transceiver_channels",
    )
    uncertain: ClassVar = {**PoissonPool.uncertain, "handover_rate": 0.1, "redial": 0.25}
    assumptions: ClassVar = (
        "New calls and handovers arrive independently of one another, at steady rates.",
        "Both hold a channel for the same mean time, and only handovers may use the guard channels.",
        "A refused new call may redial, with one chance after its first attempt and one after all later ones, "
        "which is the same unless redial_again is given. A dropped handover is gone.",
    )

    guard: Field[int, CountLike] = field(
        "count", "Channels kept for handovers. `size` finds this.", default=0
    )
    handover_rate: Field[float, RateLike] = field("rate", "Handovers into the cell in a unit of time.")
    handover_share: Field[float | None, NumberLike] = field(
        "share", "Share of the traffic that is handovers, in place of their rate."
    )
    subscribers: Field[int | None, CountLike] = field(
        "count", "Subscribers, each of whom offers millierlangs."
    )
    millierlangs: Field[float | None, NumberLike] = field(
        "number", "The traffic of each subscriber or source, such as 25, in place of erlangs."
    )
    sources: Field[int | None, CountLike] = field(
        "count", "A small population: those in a call or waiting to redial make no new call."
    )
    source_rate: Field[float | None, RateLike] = field("rate", "Calls of each idle source in a unit of time.")
    half_rate: Field[float | None, NumberLike] = field("share", "Share of calls that take half a channel.")
    transceiver_channels: Field[tuple[int, ...] | None, ArrayLike] = field(
        "list",
        "The channels that 1, 2, ... transceivers give, such as 7,14,22; or gsm for the usual table.",
        read=read_transceiver_channels,
    )
    transceivers: Field[int | None, CountLike] = field("count", "Transceivers, in place of servers.")

    def _check(self) -> None:
        self._check_transceivers()
        self._check_population()
        super()._check()
        if self.sources is not None and self.source_rate is None and (habit := self._beyond_streams()):
            raise refusal("sources", f"with {habit} need the rate of an idle source: give --source-rate.")
        if self.half_rate:
            self._set(assumptions=(*self.assumptions, _HALF_RATE_ASSUMES))
        if self.servers is not None and self.guard > self.servers:
            raise refusal("guard", f"is {self.guard}, more than the {self.servers} channels: give fewer.")
        if self.handover_share is not None and self.handover_rate is not None:
            raise refusal(
                "handover_rate", "and handover_share both give the handovers: give only one of them."
            )
        if self.handover_share == 1 and self._wanted_rate() is None:
            raise refusal(
                "handover_share", "is 100%, but arrival_rate counts new calls: give erlangs instead."
            )
        if self.load is not None and self.arrival_rate is not None and self.handover_rate:
            # A load scales both streams, so only their proportion is kept.
            self._set(handover_share=self.handover_rate / (self.arrival_rate + self.handover_rate))

    def _check_transceivers(self) -> None:
        table, count = self.transceiver_channels, self.transceivers
        if table is None:
            if count is not None:
                raise missing("transceiver_channels", "It says how many channels the transceivers give.")
            return
        if table == GSM:
            self._set(assumptions=(*self.assumptions, GSM_ASSUMES))
        if count is not None:
            if not 1 <= count <= len(table):
                raise refusal("transceivers", f"is {count}: give from 1 to the {len(table)} that are listed.")
            if self.servers not in (None, table[count - 1]):
                raise refusal("servers", "and transceivers both give the channels: give only one of them.")
            # Searches change the servers, so those alone are kept.
            self._set(servers=table[count - 1], transceivers=None)
        if (self.servers or 0) > table[-1]:
            self._note(f"The {self.servers:,} channels are more than the last entry of transceiver_channels.")

    def _check_population(self) -> None:
        if self.sources is not None and self.subscribers is not None:
            raise refusal("sources", "and subscribers both give the population: give only one of them.")
        if self.sources is not None and self.load is not None:
            raise refusal("load", "cannot scale the traffic of sources: give erlangs or source_rate.")
        if self.sources is not None and self.interarrival is not None:
            raise refusal("interarrival", "cannot be given with sources, who call at random: remove it.")
        names = ("arrival_rate", "erlangs", "load", "millierlangs", "source_rate")
        given = [name for name in names if getattr(self, name) is not None]
        if given[1:] and given[-1] in names[3:]:
            raise refusal(given[0], f"and {given[-1]} both give the traffic: give only one of them.")
        population = self.sources if self.subscribers is None else self.subscribers
        if self.millierlangs is not None:
            if population is None:
                raise missing("subscribers", "Or give --sources, for a small population.")
            if self.millierlangs >= 1000:
                raise refusal(
                    "millierlangs", "is an erlang or more, which no subscriber can offer: give less."
                )
            self._set(erlangs=population * self.millierlangs / 1000)
        elif self.source_rate is not None:
            if self.sources is None:
                raise missing("sources", "It is the number of those who call at source_rate.")
            if self.handover_share is not None:
                raise refusal("handover_share", "is unknown beside source_rate: give handover_rate.")
            self._set(arrival_rate=self.sources * self.source_rate)
        elif self.subscribers is not None:
            if not given:
                raise missing("millierlangs", self.fields()["millierlangs"].help)
            self._note(f"subscribers has no effect, as {given[0]} gives the traffic.")

    def _derive(self) -> None:
        self._split_traffic()
        offered = self.arrival_rate * self.handle_time
        if self.sources is not None and self.source_rate is None and offered and offered >= self.sources:
            raise refusal(
                self._stand_in("arrival_rate"),
                f"asks for {offered:.6g} erlangs of new calls, but {self.sources:,} sources offer less than "
                "one erlang each: give less traffic, or more sources.",
            )

    def _split_traffic(self) -> None:
        total, share = self._wanted_rate(), self.handover_share
        if share is not None:
            total = self.arrival_rate / (1 - share) if total is None else total
            self._set(arrival_rate=total * (1 - share), handover_rate=total * share)
            return
        self._set(handover_rate=self.handover_rate or 0.0)
        if total is not None:
            if self.handover_rate > total * (1 + 1e-12):
                raise refusal("handover_rate", "exceeds the traffic in erlangs or load: use handover_share.")
            self._set(arrival_rate=max(0.0, total - self.handover_rate))

    def _derived(self) -> set[str]:
        follows = {
            "handover_share": "handover_rate",
            "millierlangs": "erlangs",
            "source_rate": "arrival_rate",
        }
        return super()._derived() | {follows[name] for name in follows if getattr(self, name) is not None}

    def _stand_in(self, name: str) -> str:
        if name == "handover_rate" and self.handover_share is not None:
            return "handover_share"
        if name == "arrival_rate" and self.source_rate is not None:
            return "source_rate"
        name = super()._stand_in(name)
        return "millierlangs" if name == "erlangs" and self.millierlangs is not None else name

    def variables(self) -> tuple[Variable, ...]:
        return (*super().variables(), _GUARD)

    def equipment(self) -> Equipment | None:
        table = self.transceiver_channels
        return None if table is None else Equipment("transceiver", "transceiver_channels", table)

    def scaled(self, factor: float) -> Self:
        names = [self._stand_in("arrival_rate"), *(["handover_rate"] if self.handover_share is None else [])]
        return self.at({name: getattr(self, name) * factor for name in names})

    def settings(self) -> dict[str, int]:
        kit = self.equipment()
        return (
            {"transceivers": kit.count_for(self.servers)} if kit and self.servers <= kit.servers[-1] else {}
        )

    def likely_value(self, path: str) -> float | None:
        # From a single subscriber, a search would step from no blocking straight into overload.
        return 500 * self.servers // (self.millierlangs or 500) if path == "subscribers" else None

    def variable(self, path: str) -> Count | Continuous:
        if path not in ("subscribers", "sources"):
            return super().variable(path)
        trends = self._traffic_trends()
        # With the traffic held, more sources share it, and each must stay below an erlang.
        held = self.millierlangs is None and self.source_rate is None
        least = int(self.arrival_rate * self.handle_time) + 1 if held else 1
        trends = {} if held else {name: trends[name] for name in self.measure_names() if name in trends}
        return Count(path, trends, least, _MOST_SUBSCRIBERS)

    def _trends(self, path: str) -> dict[str, Trend]:
        match path:
            case "millierlangs" | "source_rate":
                return self._traffic_trends()
            case "handle_time" if self.source_rate is not None:
                return self._traffic_trends()
            case "half_rate":
                return moving(falls="blocking lost mean_orbit")
            case "redial" | "redial_again" | "max_attempts":
                return moving(rises="blocking dropping mean_orbit occupancy")
            case "handover_rate" | "handover_share" if self._wanted_rate() is None:
                return moving(rises="blocking dropping mean_orbit occupancy")
        return super()._trends(path)

    def _bounds(self, path: str, kind: str) -> tuple[float, float]:
        """Bound the numbers so that handovers given as a rate fit within traffic given in erlangs or as a load."""
        least, most = super()._bounds(path, kind)
        if path == "handover_rate" and (total := self._wanted_rate()) is not None:
            most = total
        elif path in ("erlangs", "load") and self.handover_share is None:
            least = self.handover_rate * self.handle_time / ((self.servers or 1) if path == "load" else 1)
        if path == "millierlangs":
            most = 1000.0
        elif self.sources and path in ("erlangs", "arrival_rate"):
            most = self.sources * (self.service_rate if path == "arrival_rate" else 1.0)
        return least, most

    def _beyond_streams(self) -> str | None:
        """Name a habit that changes the traffic and that `streams` leaves out."""
        return "reconnect" if self.reconnect else super().beyond_chain()

    def beyond_chain(self) -> str | None:
        if self.is_plain():
            return super().beyond_chain()
        follows = self.served_within is not None and self.retries()
        habit = self._beyond_streams() or ("time_to_service" if follows else None)
        return habit and f"{habit} with {'half_rate' if self.half_rate else 'sources'}"

    def is_plain(self) -> bool:
        """Tell whether all calls take one channel and arrive as Poisson streams."""
        return self.sources is None and not self.half_rate

    def servers_per_call(self) -> float:
        return 1 - (self.half_rate or 0.0) / 2

    def units_per_channel(self) -> int:
        return 2 if self.half_rate else 1

    def streams(self, source_rate: float | None = None) -> tuple[Stream, Stream]:
        """Return new calls and handovers. Pass `source_rate` where the sources' traffic is given as a total."""
        whole, half = self.units_per_channel(), self.half_rate or 0.0
        widths = [(share, units) for share, units in ((1 - half, whole), (half, 1)) if share]
        new, handed = (tuple(Request(*each, guard) for each in widths) for guard in (whole * self.guard, 0))
        rate = self.arrival_rate if self.sources is None else source_rate or self.source_rate or 0.0
        rate = rate if self.arrival_rate else 0.0
        habits = self.chance_first(), self.chance_again(), self.retrial_rate or 0.0
        return (
            Stream(rate, self.service_rate, new, *habits, self.sources if self.arrival_rate else None),
            Stream(self.handover_rate, self.service_rate, handed),
        )

    def total_rate(self) -> float:
        return self.arrival_rate + self.handover_rate

    def inapplicable(self) -> tuple[str, ...]:
        return super().inapplicable() + (() if self.handover_rate or self.handover_share else ("dropping",))

    def caveats(self, measures: Collection[str]) -> tuple[str, ...]:
        if "dropping" not in measures:
            return ()
        if "dropping" in self.inapplicable():
            return ("There are no handovers to drop: give --handover-share or --handover-rate.",)
        return (
            () if set(measures) - {"dropping"} else ("Only handovers have a target: add one for blocking.",)
        )

    def condition(self) -> Condition:
        if not self.never_gives_up():
            return Condition("Some callers give up for good, so it is stable at any load.")
        if self.sources is not None and self.servers > self.guard:
            return Condition("The orbit cannot outgrow the sources, so it is stable at any load.")
        # A long orbit refills every open channel at once, and only handovers go higher.
        open_channels = self.servers - self.guard
        weight = total = 1.0
        ending = float(open_channels)
        for busy in range(open_channels + 1, self.servers + 1):
            weight = min(weight * self.handover_rate * self.handle_time / busy, 1e300)
            total, ending = total + weight, ending + busy * weight
        room, offered = open_channels / total, self.redial * self.arrival_rate * self.handle_time
        room, caveat = max(room - (self.reconnect or 0.0) * self.redial * ending / total, 0.0), ""
        if self.half_rate:
            room = 2.0 * open_channels  # necessary only: in the end a long orbit gets in at half rate alone
            caveat = " With half rate that is necessary, but may not be enough."
        others = "handovers, reconnects" if self.reconnect else "handovers"
        return Condition(
            f"No caller gives up, so new calls ({offered:.6g} erlangs) must stay below "
            f"the {room:.6g} erlangs that {others} and the guard leave them.{caveat}",
            offered and (offered / room if room else float("inf")),
        )
