"""Silence a library for a while, in ways that overlapping threads cannot leave switched on."""

import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_LOGGERS_LOCK = threading.Lock()
_former_levels: dict[str, list[int]] = {}
"""For each silenced logger, the host's level, once for each block that is silencing it."""


class _ThisThread:
    """This stands in for a warning filter's pattern, and matches only in the thread that made it."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern
        self.thread: int | None = threading.get_ident()

    def match(self, message: str) -> bool:
        return self.thread == threading.get_ident() and bool(re.match(self.pattern, message))


@contextmanager
def ignoring_warnings(pattern: str = "") -> Iterator[None]:
    """Ignore this thread's warnings that start with `pattern`.

    `warnings.catch_warnings` would silence every thread, and two that overlap restore each other's filters.
    """
    matcher = _ThisThread(pattern)
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", matcher, Warning, None, 0))
    try:
        yield
    finally:
        # Another thread's `catch_warnings` may hold a copy of the list, where the entry must match no more.
        matcher.thread = None
        current: Any = warnings.filters
        for held in (filters, current):
            with suppress(ValueError):
                held.remove(entry)


@contextmanager
def quiet_logger(name: str, level: int = logging.CRITICAL + 1) -> Iterator[None]:
    """Drop a logger's records below `level`. The last block to end gives the host's level back."""
    logger = logging.getLogger(name)
    with _LOGGERS_LOCK:
        former = _former_levels.setdefault(name, [])
        former.append(former[0] if former else logger.level)
        logger.setLevel(level)
    try:
        yield
    finally:
        with _LOGGERS_LOCK:
            hosts_level = former.pop()
            if not former:
                logger.setLevel(hosts_level)
