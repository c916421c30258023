"""Declare the retry habits and policies that call centers and cells share."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

from dimension.models import units
from dimension.models.fields import field, missing
from dimension.models.measures import Measure, Trend
from dimension.models.pool import PoissonPool, pool_dataclass
from dimension.models.refusals import refusal
from dimension.models.values import CountLike, DurationLike, Field, NumberLike, TimeLike
from dimension.models.variables import Continuous, Count, moving

CUSTOMER_MEASURES = ("time_to_service", "served_in_time")
"""These follow a customer through all attempts, which costs time, so `served_within` switches them on."""
NEEDS_A_TIME = "served_in_time needs the time that it counts: give --served-within, such as 10min."
MOST_ATTEMPTS = 1000
_HABITS = ("retrial_rate", "redial_again", "max_attempts", "backoff", "max_redial_time")


@pool_dataclass
class RedialingPool(PoissonPool):  # type: ignore[misc]
    """This pool's customers may try again after a failure, or ring again after service."""

    redial_time: Field[float, DurationLike] = field(
        "time", "Mean time before a customer tries again, such as 5min; 0 for at once."
    )
    redial: Field[float, NumberLike] = field(
        "share", "Chance that a failed attempt is repeated, such as 20%.", default=0.0
    )
    redial_again: Field[float | None, NumberLike] = field(
        "share", "Chance that a failed redial is repeated. Default: redial."
    )
    max_attempts: Field[int | None, CountLike] = field(
        "count or unlimited",
        "The most attempts that a customer makes, the first included. Default: unlimited.",
    )
    backoff: Field[float | None, NumberLike] = field(
        "number",
        "Each mean pause is the one before times this, such as 2.",
        read=lambda value, name, parser: units.number(value, name, zero=False),
    )
    max_redial_time: Field[float | None, DurationLike] = field(
        "time or unlimited", "A cap on the mean pause under backoff."
    )
    reconnect: Field[float | None, NumberLike] = field(
        "share", "Chance that a served caller rings again, after the same pause as a redial."
    )
    served_within: Field[float | None, TimeLike] = field(
        "time", "The time from a customer's first attempt that served_in_time counts, such as 10min."
    )

    def _check(self) -> None:
        if self.max_attempts is not None and not 1 <= self.max_attempts <= MOST_ATTEMPTS:
            raise refusal(
                "max_attempts",
                f"is {self.max_attempts:,}, and counts the first: give from 1 to {MOST_ATTEMPTS:,}, or unlimited.",
            )
        if self.reconnect == 1:
            raise refusal("reconnect", "is 100%, so no caller is ever done: give less.")
        if self.reconnect and not self.retrial_rate:
            raise missing("redial_time", "A caller who reconnects pauses that long too.")
        super()._check()
        if not self.redial and set(map(vars(self).get, _HABITS)) == {None}:
            return
        self._note(*self._idle_habits())
        if said := [*self._habits_in_words()]:
            kept = [text for text in self.assumptions if "same chance" not in text or self.redials_alike()]
            self._set(assumptions=(*kept, *said))

    def _idle_habits(self) -> Iterator[str]:
        if not self.redial:
            if self.retrial_rate and not self.reconnect:
                yield "redial_time has no effect while redial is 0."
            for name in ("redial_again", "max_attempts", "backoff"):
                if getattr(self, name) is not None:
                    yield f"{name} has no effect while redial is 0."
        elif self.max_attempts == 1:
            yield "redial has no effect: max_attempts is 1, and counts the first."
        elif self.max_attempts == 2 and self.redial_again is not None:
            yield "redial_again has no effect: max_attempts is 2, so nobody redials twice."
        if self.redial and self.backoff not in (None, 1) and not (self.chance_again() and self.redial_time):
            yield "backoff has no effect without a second pause that is longer than 0."
        if self.max_redial_time is not None and not self._is_capped():
            yield "max_redial_time has no effect: no mean pause is that long."
        # Pauses that grow faster than the callers thin out have no mean.
        if (
            self._backs_off()
            and self._longest_pause() == math.inf
            and (self.backoff or 1) * self.chance_again() > 1
        ):
            yield (
                "Nothing limits the backoff, so a few customers wait very long and mean times may be infinite: "
                "give --max-redial-time or --max-attempts."
            )

    def _habits_in_words(self) -> Iterator[str]:
        if self.max_attempts:
            yield "A customer gives up after max_attempts failed attempts."
        if self._backs_off():
            yield "Each mean pause is the one before times backoff, up to any max_redial_time."
        if self.reconnect:
            yield "After any service the caller may ring again, and then counts as a new customer."

    def _derived(self) -> set[str]:
        derived = super()._derived()
        return derived - {"redial_time"} | {"retrial_rate"} if self.redial_time == 0 else derived

    def can_fail(self) -> bool:
        return True

    def chance_first(self) -> float:
        """Return the chance that a failed first attempt is repeated."""
        return self.redial if self.redial and self.max_attempts != 1 and self.can_fail() else 0.0

    def chance_again(self) -> float:
        """Return the chance that a failed redial is repeated, until `max_attempts` is reached."""
        if self.max_attempts == 2 or not self.chance_first():
            return 0.0
        return self.redial if self.redial_again is None else self.redial_again

    def chance_like_again(self) -> float:
        """Return one chance that stands for `chance_again` and `max_attempts` together, in an estimate."""
        again = self.chance_again()
        return min(again, 1 - 1 / (self.max_attempts - 1)) if again and self.max_attempts else again

    def redials_alike(self) -> bool:
        """Tell whether every failed attempt has the same chance of a redial."""
        return self.chance_again() == self.chance_first() and not (self.max_attempts and self.chance_first())

    def retries(self) -> bool:
        return bool(self.reconnect or (self.redial and self.chance_first()))

    def never_gives_up(self) -> bool:
        """Tell whether a customer who is in the orbit stays until served."""
        return self.chance_again() == 1 and self.max_attempts is None

    def _backs_off(self) -> bool:
        return bool(self.backoff not in (None, 1) and self.chance_again() and self.redial_time)

    def _longest_pause(self, *, capped: bool = True) -> float:
        longest, cap = self.redial_time or 0.0, self.max_redial_time if capped else None
        if self._backs_off() and (backoff := self.backoff or 1.0) > 1:
            growth = ((self.max_attempts or math.inf) - 2) * math.log(backoff)
            longest = longest * math.exp(growth) if growth < 500 else math.inf
        return min(longest, cap or math.inf)

    def _is_capped(self) -> bool:
        return self.retries() and self._longest_pause() < self._longest_pause(capped=False)

    def usual_pause(self) -> float:
        """Return the longest mean pause that many customers meet, which sets the length of a simulated run."""
        return min(self._longest_pause(), (self.redial_time or 0.0) * max(self.backoff or 1.0, 1.0) ** 4)

    def beyond_chain(self) -> str | None:
        if self.max_attempts and self.chance_again():
            return "max_attempts above 2"
        if self._backs_off() or self._is_capped():
            return "backoff" if self._backs_off() else "max_redial_time"
        # The chain's orbit cannot tell a first attempt after service from a redial.
        return (
            "reconnect with an unequal redial_again" if self.reconnect and not self.redials_alike() else None
        )

    def measure_names(self) -> Mapping[str, Measure]:
        return self._present_measures

    @cached_property
    def _present_measures(self) -> Mapping[str, Measure]:
        absent = self._absent()
        return {name: measure for name, measure in self.measures.items() if name not in absent}

    def _absent(self) -> tuple[str, ...]:
        """Name the measures whose fields are not given."""
        return CUSTOMER_MEASURES if self.served_within is None else ()

    def inapplicable(self) -> tuple[str, ...]:
        return ("served_in_time",) if self.served_within == 0 else ()

    def why_no(self, measure: str) -> str | None:
        return NEEDS_A_TIME

    def scope_of(self, measure: str) -> float | None:
        return self.served_within if measure == "served_in_time" else None

    def counted(self, measure: str, measures: Mapping[str, float]) -> float:
        return 1 - measures.get("lost", 0.0) if measure == "time_to_service" else 1.0

    def variable(self, path: str) -> Count | Continuous:
        found = super().variable(path)
        return Count(path, found.trends, 1, MOST_ATTEMPTS) if path == "max_attempts" else found

    def _bounds(self, path: str, kind: str) -> tuple[float, float]:
        return (0.0, 0.999) if path == "reconnect" else super()._bounds(path, kind)

    def _trends(self, path: str) -> dict[str, Trend]:
        match path:
            case "redial_time" | "backoff" | "max_redial_time":
                return moving(rises="mean_orbit time_to_service")
            case "served_within":
                return moving(rises="served_in_time")
            case "reconnect":
                return self._traffic_trends()
        return super()._trends(path)
