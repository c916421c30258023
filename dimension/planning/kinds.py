"""A plan is of one kind, which decides its stages and the options that serve it."""

from enum import Enum


class PlanKind(Enum):
    """Each value names its kind in a message."""

    POOL = "agents who each serve one queue"
    GROUPS = "groups of agents"
    DEFERRED = "deferred work, such as email"
    REQUIRED = "a table of the people required"
    SERVERS = "lines or other installed servers"
    CELLS = "radio cells, row by row"
    UPGRADES = "an upgrade list"
    DATA_CELLS = "an upgrade list of data cells"
