"""The measures that models report: their plain names, and which way more servers move them."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Measure:
    label: str
    kind: Literal["share", "time", "rate", "number"] = "number"
    with_more_servers: Literal["falls", "rises"] | None = None


MEASURES = {
    "blocking": Measure("first attempts blocked", "share", "falls"),
    "blocked_attempts": Measure("all attempts blocked", "share", "falls"),
    "dropping": Measure("handovers dropped", "share", "falls"),
    "service_level": Measure("service level", "share", "rises"),
    "abandoned": Measure("calls abandoned", "share", "falls"),
    "lost": Measure("customers never served", "share", "falls"),
    "asa": Measure("average speed of answer", "time", "falls"),
    "occupancy": Measure("occupancy", "share", "falls"),
    "redial_share": Measure("redials among all attempts", "share", "falls"),
    "mean_orbit": Measure("customers waiting to retry", "number", "falls"),
    "mean_busy": Measure("busy servers"),
    "var_busy": Measure("variance of busy servers"),
    "all_busy": Measure("time with every server busy", "share", "falls"),
    "immediate": Measure("customers served at once", "share", "rises"),
    "batch_immediate": Measure("whole batches served at once", "share", "rises"),
    "mean_in_facility": Measure("customers in the facility"),
    "throughput": Measure("services completed", "rate", "rises"),
    "time_to_full": Measure("time from empty to full", "time"),
    "time_to_empty": Measure("time from full to empty", "time"),
    "margin": Measure("smallest stability margin", "number", "rises"),
    "growth": Measure("growth of the orbits", "rate", "falls"),
}


def measures_named(*names: str) -> dict[str, Measure]:
    return {name: MEASURES[name] for name in names}
