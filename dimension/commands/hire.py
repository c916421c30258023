"""`hire` finds the cheapest classes of new people that cover the need."""

from dimension.commands.results.hire import HireResult


def hire() -> HireResult:
    raise NotImplementedError
