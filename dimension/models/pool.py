"""Declare the fields common to models with one pool of identical servers."""

from dataclasses import dataclass
from typing import ClassVar, TypeVar, dataclass_transform

from dimension.errors import LimitError
from dimension.models.base import Condition, Model
from dimension.models.fields import DURATIONS, MAX_SERVERS, field, missing
from dimension.models.laws import Law
from dimension.models.measures import Trend
from dimension.models.refusals import refusal
from dimension.models.uncertainty import assurance_field, error_field
from dimension.models.units import volume_in
from dimension.models.values import CountLike, DurationLike, Field, LawLike, NumberLike, RateLike
from dimension.models.variables import moving, opposite

# Traffic is seldom steady for this many seconds.
_LONG_PERIOD = 4 * 3600


@dataclass(frozen=True, kw_only=True)
class Pool(Model):
    uncertain: ClassVar = {"arrival_rate": 0.1, "handle_time": 0.1, "redial_time": 0.5}

    servers: Field[int, CountLike] = field("count", "Agents, lines or channels. `size` finds this.")
    load: Field[float | None, NumberLike] = field(
        "ratio", "Scale the arrivals to this share of the servers' capacity."
    )
    handle_time: Field[float, DurationLike] = field(
        "positive time", "Mean time to serve a call, such as 4min.", required=True
    )
    service_rate: Field[float, RateLike] = field("positive rate", "One over the handle time.")
    redial_time: Field[float, DurationLike] = field(
        "positive time", "Mean time before a customer tries again, such as 5min."
    )
    retrial_rate: Field[float, RateLike] = field("positive rate", "One over the redial time.")
    shrinkage: Field[float | None, NumberLike] = field(
        "share", "Share of paid time spent away from calls, such as 30% or 20%+8%."
    )
    service: Field[Law | None, LawLike] = field("law", "Law of the handle time, if not exponential.")
    retrial: Field[Law | None, LawLike] = field("law", "Law of the redial time, if not exponential.")

    def _check(self) -> None:
        if self.shrinkage == 1:
            raise refusal("shrinkage", "is 100%, which leaves nobody to serve: give less.")
        if (self.servers or 0) > MAX_SERVERS:
            raise LimitError(
                f"servers is {self.servers:,}, past the limit of {MAX_SERVERS:,}: give fewer.",
                field="servers",
            )
        if self.retries() and not self.retrial_rate:
            raise missing("redial_time", self.fields()["redial_time"].help)
        for mean, _, name in DURATIONS:
            law = getattr(self, name, None)
            if law and law.mean and abs(getattr(self, mean) / law.mean - 1) > 1e-9:
                unit = f" {self.time_unit}" if self.time_unit else ""
                self._note(
                    f"The law in {name} was rescaled from mean {law.mean:.6g} to {getattr(self, mean):.6g}{unit}."
                )

    def retries(self) -> bool:
        return True

    def usual_pause(self) -> float:
        return self.redial_time

    def total_rate(self) -> float:
        """Return the customers who arrive in a unit of time, not counting retries."""
        if self.load is None:
            return self._written_rate()
        return self.load * (self.servers or 1) * self.service_rate

    def _written_rate(self) -> float:
        """Return the mean arrival rate as it was written, before any load scales it."""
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

    def _trends(self, path: str) -> dict[str, Trend]:
        # At a fixed load or erlangs, a longer handle time adds no traffic.
        adds_traffic = path == "handle_time" and self._stand_in("arrival_rate") == "arrival_rate"
        return self._traffic_trends() if adds_traffic or path in ("arrival_rate", "erlangs", "load") else {}

    def _traffic_trends(self) -> dict[str, Trend]:
        """Return how the measures move with more traffic, which acts as fewer servers do."""
        return opposite(self._server_trends()) | moving(rises="occupancy mean_busy")

    def _stand_in(self, name: str) -> str:
        return "load" if self.load is not None and name in ("arrival_rate", "rates", "arrivals") else name


P = TypeVar("P", bound=Pool)


@dataclass_transform(kw_only_default=True)
def pool_dataclass(cls: type[P]) -> type[P]:
    """Make a frozen dataclass that mypy takes as not frozen, hence the ignore comment on each such class.

    In a frozen one, mypy reads an inherited `Field` as its given type rather than its stored type.
    """
    return dataclass(frozen=True, kw_only=True)(cls)


@pool_dataclass
class PoissonPool(Pool):  # type: ignore[misc]
    """This pool's traffic is one rate, which is given as such, in erlangs or as a load."""

    arrival_rate: Field[float, RateLike] = field("rate", "Fresh calls in a unit of time, such as 300/30min.")
    erlangs: Field[float | None, NumberLike] = field(
        "number", "The traffic in erlangs, in place of an arrival rate."
    )
    interarrival: Field[Law | None, LawLike] = field(
        "law", "Law of the time between fresh calls, if not exponential."
    )
    forecast_error: Field[float | None, NumberLike] = error_field()
    assurance: Field[float | None, NumberLike] = assurance_field()

    def __post_init__(self) -> None:
        written = vars(self)["arrival_rate"]
        super().__post_init__()
        if isinstance(written, str) and (volume := volume_in(written)) and volume[1] >= _LONG_PERIOD:
            self._note(
                f"The {volume[0]:,.12g} calls were spread evenly over {volume[1] / 3600:,.4g} hours, open or not, so "
                "a busy hour is heavier. Give that hour's calls, or add --open to `dimension size` for a headcount."
            )

    def _check(self) -> None:
        super()._check()
        if self.load is not None and (self.erlangs is not None or self.arrival_rate is not None):
            note = "load sets the amount of traffic, in place of the arrival_rate or erlangs that was given."
            self._note(note)
        if all(value is None for value in (self.arrival_rate, self.erlangs, self.load)):
            raise missing("arrival_rate", "Or give --erlangs or --load.")
        if self.erlangs is not None and self.arrival_rate is not None:
            raise refusal("arrival_rate", "and erlangs both give the traffic: give only one of them.")

    def _wanted_rate(self) -> float | None:
        """Return the total rate that `load` or `erlangs` asks for."""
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
