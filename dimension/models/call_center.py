"""A call center with a queue, hang-ups and redials."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import ClassVar

from dimension.models.base import Condition
from dimension.models.fields import field
from dimension.models.laws import Law
from dimension.models.measures import Measure, measures_named
from dimension.models.pool import PoissonPool

_ALWAYS_STABLE = Condition("Some callers give up for good, so it is stable at any load.")


@dataclass(frozen=True, kw_only=True)
class CallCenter(PoissonPool):
    """Agents behind one queue. A caller who hangs up or meets a busy signal may redial."""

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
    )
    server_word: ClassVar = "agent"
    prefers_times: ClassVar = True
    staffed: ClassVar = True
    uncertain: ClassVar = {**PoissonPool.uncertain, "patience": 0.5, "redial": 0.25}
    assumptions: ClassVar = (
        "Fresh calls arrive independently of one another, at a steady rate.",
        "Every agent can take every call, and calls are answered in order of arrival.",
        "A caller who hangs up or meets a busy signal has the same chance of redialing after every attempt.",
        "Service level and abandonment count all attempts, redials included; a hang-up counts as not answered.",
    )

    waiting_places: int | None = field("count or unlimited", "Places in the queue. Default: unlimited.")
    patience: float | None = field("time or unlimited", "Mean wait before a hang-up. Default: unlimited.")
    redial: float = field("share", "Chance that a failed attempt is repeated, such as 60%.", default=0.0)
    answer_within: float | None = field("time", "The wait that the service level counts, such as 20s.")
    patience_law: Law | None = field("law", "Law of the patience, if not exponential.")

    def _check(self) -> None:
        super()._check()
        if self.redial and not self.can_fail():
            note = "redial has no effect: without patience or waiting_places nobody hangs up or is refused."
            self._set(notes=(*self.notes, note))

    def can_fail(self) -> bool:
        return self.patience is not None or self.waiting_places is not None

    def retries(self) -> bool:
        return bool(self.redial) and self.can_fail()

    def condition(self) -> Condition:
        if self.can_fail() and self.redial < 1:
            return _ALWAYS_STABLE
        return super().condition()

    def measure_names(self) -> Mapping[str, Measure]:
        if self.answer_within is not None:
            return self.measures
        return {name: measure for name, measure in self.measures.items() if name != "service_level"}

    def why_no(self, measure: str) -> str | None:
        return "service_level needs the wait that it counts: give --answer-within, such as 20s."

    def scope_of(self, measure: str) -> float | None:
        return self.answer_within if measure == "service_level" else None

    def caveats(self, measures: Collection[str]) -> tuple[str, ...]:
        if self.patience is None and (
            "abandoned" in measures or ("lost" in measures and not self.can_fail())
        ):
            return (
                "Without --patience nobody hangs up, so a target for hang-ups is met by any stable team.",
            )
        return ()
