"""Merge the methods of many solves into one description."""

from collections.abc import Mapping, Sequence
from typing import Any


def merged_methods(methods: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the methods' names, and the largest error and size."""
    merged: dict[str, Any] = {"name": ", ".join(dict.fromkeys(method["name"] for method in methods))}
    for key in ("estimated_error", "threshold_error", "states", "seed"):
        if values := [method[key] for method in methods if method.get(key) is not None]:
            merged[key] = max(values)
    return merged
