"""`roster` puts named people on shifts."""

from dimension.commands.results.roster import RosterResult


def roster() -> RosterResult:
    raise NotImplementedError
