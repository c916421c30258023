"""Define an LTE or 5G cell, whose users share its capacity."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

from dimension.errors import UnstableError
from dimension.models.base import Condition, Model
from dimension.models.bits import bit_rate
from dimension.models.fields import field, missing
from dimension.models.measures import Trend, measures_named
from dimension.models.refusals import refusal
from dimension.models.steps import Purchase, Step, read_steps
from dimension.models.uncertainty import assurance_field, error_field
from dimension.models.values import CountLike, Field, NumberLike, TimeLike
from dimension.models.variables import Continuous, Count, moving, opposite

MOST_USERS = 100_000
CEILING = (
    "The user throughput is a ceiling: on one network's counters, capacity less traffic was about four times the "
    "measured figure. `dimension plan` scales it to each cell's counters."
)
_EDGE = 0.995
OF_REFUSALS = ("blocking", "lost", "mean_orbit")
_NO_LIMIT = "No transfer is refused while the users are unlimited: give --max-users."


@dataclass(frozen=True, kw_only=True)
class DataCell(Model):
    """Transfers share a cell's capacity evenly. Those that are refused at a limit on users may try again."""

    name: ClassVar = "data-cell"
    measures: ClassVar = measures_named(
        "user_throughput", "utilization", "blocking", "lost", "mean_users", "mean_orbit"
    )
    place_word: ClassVar = "cell"
    arrival_word: ClassVar = "event"
    sized: ClassVar = "capacity"
    implied_by: ClassVar = (
        "max_utilization", "min_user_throughput", "transfer_size", "peak_rate", "max_users", "resource_blocks", "steps",
    )  # fmt: skip
    uncertain: ClassVar = {"traffic": 0.1, "capacity": 0.1, "peak_rate": 0.25, "redial": 0.25}
    assumptions: ClassVar = (
        "Transfers start independently of one another, at a steady rate.",
        "The users share the capacity evenly, wherever they are in the cell. Weak signals, interference and the slow "
        "start of a transfer are left out, so the modeled throughput is a ceiling.",
    )

    capacity: Field[float, NumberLike] = field(
        "bit rate", "What the cell can carry, such as 50Mbps. `size` finds this."
    )
    traffic: Field[float, NumberLike] = field(
        "bit rate",
        "The data that users ask for, such as 30Mbps or 14GB/h.",
        required=True,
        read=lambda value, name, parser: bit_rate(value, name, parser, zero=True),
    )
    transfer_size: Field[float | None, NumberLike] = field(
        "data", "The mean size of a transfer, such as 1MB. Only retries make it matter."
    )
    peak_rate: Field[float | None, NumberLike] = field(
        "bit rate", "The most that one user can get. Default: the capacity."
    )
    max_users: Field[int | None, CountLike] = field(
        "count or unlimited", "Connected users, beyond whom a transfer is refused. Default: unlimited."
    )
    redial: Field[float, NumberLike] = field(
        "share", "Chance that a refused transfer is tried again.", default=0.0
    )
    redial_time: Field[float | None, TimeLike] = field("positive time", "Mean time before it is, such as 2s.")
    resource_blocks: Field[int | None, CountLike] = field(
        "count", "The carrier's resource blocks, for a step that widens it."
    )
    steps: Field[tuple[Step, ...] | None, Collection[object]] = field(
        "steps",
        "What can be bought, as 'Second carrier: adds=100%, cost=3', or usual. Repeat for more.",
        read=read_steps,
    )
    forecast_error: Field[float | None, NumberLike] = error_field()
    assurance: Field[float | None, NumberLike] = assurance_field()

    def _check(self) -> None:
        if self.max_users is not None and not 1 <= self.max_users <= MOST_USERS:
            raise refusal("max_users", f"is {self.max_users:,}: give from 1 to {MOST_USERS:,}, or unlimited.")
        if self.resource_blocks == 0:
            raise refusal("resource_blocks", "is 0: give the carrier's, such as 50 for 10 MHz of LTE.")
        if self.retries():
            if self.redial_time is None:
                raise missing("redial_time", "It is the mean time before a refused transfer is tried again.")
            if self.transfer_size is None:
                raise missing(
                    "transfer_size", "With retries, the mean size of a transfer matters, such as 1MB."
                )
            again = "A refused transfer is tried again with the same chance after every refusal."
            self._set(
                assumptions=(*self.assumptions, again), uncertain={**self.uncertain, "transfer_size": 0.5}
            )
        else:
            self._set(uncertain={name: step for name, step in self.uncertain.items() if name != "redial"})
        self._note(*self._idle_fields())

    def _idle_fields(self) -> Iterator[str]:
        if self.redial and not self.max_users:
            yield "redial has no effect without max_users, since no transfer is refused."
        for name in () if self.retries() else ("redial_time", "transfer_size"):
            if getattr(self, name) is not None:
                yield f"{name} has no effect unless transfers are tried again, which takes max_users and redial."
        if self.peak_rate and self.capacity and self.peak_rate > self.capacity:
            yield "peak_rate has no effect while the capacity is below it."
        if self.resource_blocks and not any(step.widens_to for step in self.steps or ()):
            yield "resource_blocks has no effect without a step that widens the carrier."

    def retries(self) -> bool:
        return bool(self.redial and self.max_users)

    def fastest(self) -> float:
        """Return the bit rate of a user who is alone in the cell."""
        return min(self.peak_rate or math.inf, self.capacity or 0.0)

    def condition(self) -> Condition:
        if self.max_users and self.redial < 1:
            return Condition("Some refused transfers are given up, so it is stable at any load.")
        most, what = self.capacity or 0.0, "the capacity"
        if self.max_users and self.max_users * self.fastest() < most:
            most, what = self.max_users * self.fastest(), "max_users times peak_rate"
        unit = " Mbit/s" if self.time_unit else ""
        return Condition(
            f"No transfer is given up, so the traffic ({self.traffic:.6g}{unit}) must stay below {what} "
            f"({most:.6g}{unit}).",
            self.traffic / most if most else math.inf,
        )

    def require_searchable(self) -> None:
        # The orbit's range grows without bound toward overload, and a search there takes minutes.
        if self.retries() and _EDGE < self.condition().utilization < 1:
            raise UnstableError(
                f"the cell is within {1 - _EDGE:.1%} of overload, where a search stops: add capacity, or give "
                "a redial below 100%."
            )

    def scaled(self, factor: float) -> Self:
        return self.unchecked(traffic=self.traffic * factor)

    def after(self, purchase: Purchase) -> Self | None:
        """Return the cell once these steps are bought, or None if one would not widen its carrier."""
        if self.resource_blocks is None and (wide := [step for step in purchase.steps if step.widens_to]):
            raise missing(
                "resource_blocks", f"The step '{wide[0].name}' widens the carrier from that number."
            )
        factor = float(purchase.capacity_factor(self.capacity, self.resource_blocks))
        if math.isnan(factor):
            return None
        changed = {"capacity": self.capacity * factor, "traffic": self.traffic * purchase.traffic_kept}
        return self.at({**changed, "steps": None, "resource_blocks": None})

    def has_headroom(self) -> bool:
        return self.traffic > 0

    def likely_value(self, path: str) -> float | None:
        if path == "capacity":
            return 2 * self.traffic or None
        return self.fastest() / 2 if path in ("traffic", "peak_rate") else None

    def variable(self, path: str) -> Count | Continuous:
        return (
            Count(path, self._trends(path), 1, MOST_USERS) if path == "max_users" else super().variable(path)
        )

    def _trends(self, path: str) -> dict[str, Trend]:
        match path:
            case "traffic":
                return opposite(self._server_trends())
            case "peak_rate":
                return moving(rises="user_throughput", falls="blocking lost mean_users")
            case "max_users":
                return moving(rises="utilization mean_users", falls="user_throughput blocking lost")
        return super()._trends(path)

    def orbit_words(self) -> str:
        return "transfers waiting to be tried again" if self.retries() else self.measures["mean_users"].label

    def inapplicable(self) -> tuple[str, ...]:
        return () if self.retries() else ("lost", "mean_orbit") if self.max_users else OF_REFUSALS

    def obstacle(self, measure: str) -> str | None:
        if not self.traffic:
            return "There is no traffic."
        if measure in ("user_throughput", "mean_users"):
            return "No user gets more than peak_rate." if self.peak_rate else None
        return _NO_LIMIT if measure in OF_REFUSALS and not self.max_users else None

    def caveats_alone(self, measures: Collection[str]) -> tuple[str, ...]:
        # A sweep has its measures in its rows, and so names none.
        notes = [CEILING] if "user_throughput" in measures or not measures else []
        if self.steps:
            notes.append("steps has no effect here: `dimension size` chooses among them, without --for.")
        return tuple(notes)

    def caveats(self, measures: Collection[str]) -> tuple[str, ...]:
        notes = []
        if not self.max_users and set(measures) & set(OF_REFUSALS):
            notes.append(_NO_LIMIT)
        if self.max_users and set(measures) == {"user_throughput"}:
            notes.append("max_users keeps the throughput up by refusing transfers: add --max-blocking.")
        return tuple(notes)
