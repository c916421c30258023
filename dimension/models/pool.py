"""The fields common to models with one pool of identical servers."""

from dataclasses import dataclass
from typing import ClassVar

from dimension.errors import InputError, LimitError
from dimension.models.base import Condition, Model
from dimension.models.fields import DURATIONS, MAX_SERVERS, field, missing
from dimension.models.laws import Law


@dataclass(frozen=True, kw_only=True)
class Pool(Model):
    uncertain: ClassVar = {"arrival_rate": 0.1, "handle_time": 0.1, "redial_time": 0.5}

    servers: int = field("count", "Agents, lines or channels. `size` finds this.")
    load: float | None = field("ratio", "Scale the arrivals to this share of the servers' capacity.")
    handle_time: float = field("positive time", "Mean time to serve a call, such as 4min.", required=True)
    service_rate: float = field("positive rate", "One over the handle time.")
    redial_time: float = field("positive time", "Mean time before a customer tries again, such as 5min.")
    retrial_rate: float = field("positive rate", "One over the redial time.")
    shrinkage: float | None = field("share", "Share of paid time spent away from calls, such as 30%.")
    service: Law | None = field("law", "Law of the handle time, if not exponential.")
    retrial: Law | None = field("law", "Law of the redial time, if not exponential.")

    def _check(self) -> None:
        if self.shrinkage == 1:
            raise InputError("shrinkage is 100%, which leaves nobody to serve: give less.")
        if (self.servers or 0) > MAX_SERVERS:
            raise LimitError(f"servers is {self.servers:,}, past the limit of {MAX_SERVERS:,}: give fewer.")
        if self.retries() and not self.retrial_rate:
            raise missing("redial_time", self.fields()["redial_time"].help)
        if self.retrial_rate and getattr(self, "redial", 1) == 0:
            self._set(notes=(*self.notes, "redial_time has no effect while redial is 0."))
        for mean, _, name in DURATIONS:
            law = getattr(self, name, None)
            if law and law.mean and abs(law.mean / getattr(self, mean) - 1) > 1e-9:
                note = (
                    f"The law in {name} was rescaled from mean {law.mean:.6g} to {getattr(self, mean):.6g}."
                )
                self._set(notes=(*self.notes, note))

    def retries(self) -> bool:
        return True

    def total_rate(self) -> float:
        """Customers arriving in a unit of time, retries aside."""
        raise NotImplementedError

    def offered_load(self) -> float:
        return self.total_rate() * self.handle_time

    def traffic_follows_servers(self) -> bool:
        return self.load is not None

    def condition(self) -> Condition:
        offered = self.offered_load()
        return Condition(
            f"No customer gives up, so the traffic ({offered:.6g} erlangs) must stay below "
            f"the number of {self.server_word}s ({self.servers}).",
            offered and (offered / self.servers if self.servers else float("inf")),
        )

    def _stand_in(self, name: str) -> str:
        return "load" if self.load is not None and name in ("arrival_rate", "rates", "arrivals") else name


@dataclass(frozen=True, kw_only=True)
class PoissonPool(Pool):
    """A pool whose traffic is one rate, given as such, in erlangs or as a load."""

    arrival_rate: float = field("rate", "Fresh calls in a unit of time, such as 300/30min.")
    erlangs: float | None = field("number", "The traffic in erlangs, in place of an arrival rate.")
    interarrival: Law | None = field("law", "Law of the time between fresh calls, if not exponential.")

    def _check(self) -> None:
        super()._check()
        if all(value is None for value in (self.arrival_rate, self.erlangs, self.load)):
            raise missing("arrival_rate", "Or give --erlangs or --load.")
        if self.erlangs is not None and self.arrival_rate is not None:
            raise InputError("arrival_rate and erlangs both give the traffic: give only one of them.")

    def _wanted_rate(self) -> float | None:
        """The total rate that `load` or `erlangs` asks for."""
        if self.load is not None:
            return self.load * (self.servers or 1) * self.service_rate
        return None if self.erlangs is None else self.erlangs * self.service_rate

    def _derive(self) -> None:
        if (rate := self._wanted_rate()) is not None:
            self._set(arrival_rate=rate)

    def _derived(self) -> set[str]:
        return super()._derived() | (set() if self._wanted_rate() is None else {"arrival_rate"})

    def total_rate(self) -> float:
        return self.arrival_rate

    def _stand_in(self, name: str) -> str:
        name = super()._stand_in(name)
        return "erlangs" if name == "arrival_rate" and self.erlangs is not None else name
