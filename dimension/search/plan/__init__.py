"""Sizing every row of a table of intervals or cells."""

from dimension.search.plan.command import plan

__all__ = ["plan"]
