"""A radio cell with guard channels."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar

from dimension.errors import InputError
from dimension.models.base import Condition
from dimension.models.fields import field
from dimension.models.measures import measures_named
from dimension.models.pool import PoissonPool


@dataclass(frozen=True, kw_only=True)
class Cell(PoissonPool):
    """Channels shared by new calls, which may redial, and handovers, for which some are kept."""

    name: ClassVar = "cell"
    measures: ClassVar = measures_named("blocking", "dropping", "lost", "mean_orbit", "occupancy")
    server_word: ClassVar = "channel"
    reserve: ClassVar = ("guard", ("dropping",))
    uncertain: ClassVar = {**PoissonPool.uncertain, "handover_rate": 0.1, "redial": 0.25}
    assumptions: ClassVar = (
        "New calls and handovers arrive independently of one another, at steady rates.",
        "Both hold a channel for the same mean time, and only handovers may use the guard channels.",
        "A refused new call has the same chance of redialing after every attempt; a dropped handover is gone.",
    )

    guard: int = field("count", "Channels kept for handovers. `size` finds this.", default=0)
    handover_rate: float = field("rate", "Handovers into the cell in a unit of time.")
    handover_share: float | None = field(
        "share", "Share of the traffic that is handovers, in place of their rate."
    )
    redial: float = field("share", "Chance that a failed attempt is repeated, such as 60%.", default=0.0)

    def _check(self) -> None:
        super()._check()
        if self.servers is not None and self.guard > self.servers:
            raise InputError(f"guard is {self.guard}, more than the {self.servers} channels: give fewer.")
        if self.handover_share is not None and self.handover_rate is not None:
            raise InputError(
                "handover_rate and handover_share both give the handovers: give only one of them."
            )
        if self.handover_share == 1 and self._wanted_rate() is None:
            raise InputError(
                "handover_share is 100%, but arrival_rate counts new calls: give erlangs instead."
            )
        if self.load is not None and self.arrival_rate is not None and self.handover_rate:
            # A load scales both streams, so only their proportion is kept.
            self._set(handover_share=self.handover_rate / (self.arrival_rate + self.handover_rate))

    def _derive(self) -> None:
        total, share = self._wanted_rate(), self.handover_share
        if share is not None:
            total = self.arrival_rate / (1 - share) if total is None else total
            self._set(arrival_rate=total * (1 - share), handover_rate=total * share)
            return
        self._set(handover_rate=self.handover_rate or 0.0)
        if total is not None:
            if self.handover_rate > total * (1 + 1e-12):
                raise InputError("handover_rate exceeds the traffic in erlangs or load: use handover_share.")
            self._set(arrival_rate=max(0.0, total - self.handover_rate))

    def _derived(self) -> set[str]:
        return super()._derived() | (set() if self.handover_share is None else {"handover_rate"})

    def _stand_in(self, name: str) -> str:
        if name == "handover_rate" and self.handover_share is not None:
            return "handover_share"
        return super()._stand_in(name)

    def retries(self) -> bool:
        return bool(self.redial)

    def total_rate(self) -> float:
        return self.arrival_rate + self.handover_rate

    def caveats(self, measures: Collection[str]) -> tuple[str, ...]:
        if "dropping" not in measures:
            return ()
        if not (self.handover_rate or self.handover_share):
            return ("There are no handovers to drop: give --handover-share or --handover-rate.",)
        return (
            () if set(measures) - {"dropping"} else ("Only handovers have a target: add one for blocking.",)
        )

    def condition(self) -> Condition:
        if self.redial < 1:
            return Condition("Some callers give up for good, so it is stable at any load.")
        # A long orbit refills every open channel at once, and only handovers go higher.
        open_channels = self.servers - self.guard
        weight = total = 1.0
        for busy in range(open_channels + 1, self.servers + 1):
            weight = min(weight * self.handover_rate * self.handle_time / busy, 1e300)
            total += weight
        room, offered = open_channels / total, self.arrival_rate * self.handle_time
        return Condition(
            f"No caller gives up, so new calls ({offered:.6g} erlangs) must stay below "
            f"the {room:.6g} erlangs that handovers and the guard leave them.",
            offered and (offered / room if room else float("inf")),
        )
