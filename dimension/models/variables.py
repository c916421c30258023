"""Describe what can be decided about a system, and which way each measure moves with it."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass

from dimension.models.measures import Trend


@dataclass(frozen=True)
class Count:
    """A count is a whole number that can be decided, such as the servers."""

    field: str
    trends: Mapping[str, Trend]
    """How each measure moves as the number grows. One that may move either way is left out."""
    least: int
    most: int
    reserved: bool = False
    """Whether it sets aside some of the model's first count, as guard channels do, and so cannot exceed it."""
    period: int = 0
    """If not zero, measures follow `with_more_servers` only over steps this long, so a search tries each count."""
    part_guards: bool = False
    """Whether a search also chooses a guard for each part, as `search.guards` describes."""


@dataclass(frozen=True)
class Equipment:
    """Equipment gives servers only in whole pieces, as transceivers give channels."""

    word: str
    field: str
    """The field that lists `servers`."""
    servers: tuple[int, ...]
    """The servers that 1, 2, ... pieces give."""

    def count_for(self, servers: int) -> int:
        """Return the fewest pieces that give these servers."""
        return servers and bisect_left(self.servers, servers) + 1

    def rounded_up(self, servers: int) -> int:
        """Return the servers in the fewest pieces that give `servers`, or the table's last entry if none do."""
        return servers and self.servers[min(self.count_for(servers), len(self.servers)) - 1]


@dataclass(frozen=True)
class CountVector:
    """These whole numbers, such as the agents in each group, are chosen together for the least total cost."""

    counts: Mapping[str, Count]
    """The counts by the name of their part; each field is a path, such as groups.0.servers."""
    costs: Mapping[str, float]

    def paths(self) -> list[str]:
        return [count.field for count in self.counts.values()]


@dataclass(frozen=True)
class Continuous:
    """This is a rate, time or share in the model's unit. The field may refuse a bound itself, such as a time of 0."""

    field: str
    trends: Mapping[str, Trend]
    least: float = 0.0
    most: float = math.inf


Variable = Count | CountVector | Continuous


def moving(*, rises: str = "", falls: str = "") -> dict[str, Trend]:
    """Build trends from the names of the measures that rise and that fall, separated by spaces."""
    return {name: "rises" if name in rises.split() else "falls" for name in f"{rises} {falls}".split()}


def opposite(trends: Mapping[str, Trend]) -> dict[str, Trend]:
    return {name: "rises" if trend == "falls" else "falls" for name, trend in trends.items()}
