"""Parse what a planner types about today. This imports nothing heavy."""

import os
import re
from collections.abc import Callable, Mapping
from functools import partial

from dimension.errors import InputError, brief, flag
from dimension.models import units
from dimension.models.fields import MAX_SERVERS

MOST_WAITING = 100_000
_WALLBOARD = re.compile(r"(\d{1,3}(?:,\d{3})+|\d+)\s*,\s*([\d.]+\s*%?)")


def _is_file(value: object) -> bool:
    return isinstance(value, str) and os.path.exists(value)


def by_name(value: object, name: str) -> object:
    """Return one value as it is, and several, written NAME=VALUE,NAME=VALUE or as a mapping, as a dict."""
    if isinstance(value, str) and "=" in value:
        return {key.strip(): entry for key, _, entry in (pair.partition("=") for pair in value.split(","))}
    return dict(value) if isinstance(value, Mapping) else value


def _each(read: Callable[[object, str], float], value: object, name: str) -> float | dict[str, float]:
    if isinstance(value := by_name(value, name), dict):
        return {str(queue): read(entry, name) for queue, entry in value.items()}
    return read(value, name)


def _agents(value: object, name: str) -> float:
    if (count := units.number(value, name)) > MAX_SERVERS:
        raise InputError(f"{flag(name)} is past the limit of {MAX_SERVERS:,}: give fewer.", field=name)
    return count


def read_waiting(value: object, name: str) -> float | dict[str, float]:
    return _each(partial(units.count, most=MOST_WAITING), value, name)


def read_on_duty(value: object, name: str) -> object:
    """Return a number, a dict of numbers by queue, or the table as it was given."""
    is_typed = units.bare(value) is not None or isinstance(by_name(value, name), dict)
    return _each(_agents, value, name) if is_typed and not _is_file(value) else value


def read_so_far(value: object, name: str) -> object:
    """Return typed figures as a dict by their names, or the table as it was given."""
    if _is_file(value):
        return value
    if isinstance(value, str) and (found := _WALLBOARD.fullmatch(value.strip())):
        value = found[1].replace(",", ""), found[2]
    if isinstance(value, list | tuple) and len(value) == 2 and units.bare(value[0]) is not None:
        value = {"calls": value[0], "service_level": value[1]}
    figures = by_name(value, name)
    if isinstance(figures, dict) and "calls" in figures:
        return {str(key).replace("-", "_"): entry for key, entry in figures.items()}
    if isinstance(figures, dict | int | float) or (
        isinstance(value, str) and re.fullmatch(r"[\d\s.,;%-]+", value)
    ):
        raise InputError(
            f"--so-far is {brief(value)}: give a file, or the calls and their service level, such as 1240,76%, "
            "or figures by name, such as calls=1240,abandoned=4%,asa=35s.",
            field=name,
        )
    return value
