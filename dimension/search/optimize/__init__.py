"""Choose the values of some fields that give the best objective within the targets."""

from dimension.search.optimize.command import optimize

__all__ = ["optimize"]
