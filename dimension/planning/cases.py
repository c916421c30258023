"""Read the cases of `--what-if`, each of which is a name and some changes. This imports nothing heavy."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from dimension.errors import InputError, brief

MAX_CASES = 50
_EXAMPLE = "as in calls=+20% or 'Rush: calls=+20%, handle_time=5min'"
# A comma starts another change only if a name and = follow it, since a value may hold commas.
_BETWEEN_CHANGES = re.compile(r"[,;](?=[^,;=()]+=)(?![^()]*\))")
_refusal = partial(InputError, field="what_if")


@dataclass(frozen=True)
class Case:
    name: str
    changes: Mapping[str, object]
    """By field, target or option: a value, or text with a sign for a step, such as +10% or -30s."""


def _changes(text: str) -> Iterator[tuple[str, object]]:
    for piece in _BETWEEN_CHANGES.split(text):
        key, equals, value = (part.strip() for part in piece.partition("="))
        if not (key and equals and value):
            raise _refusal(f"--what-if {brief(piece.strip())} is not understood: write it {_EXAMPLE}.")
        yield key, value


def _case(name: object, given: object) -> Case:
    if isinstance(given, str):
        head, equals, tail = given.partition("=")
        label, _, first = head.rpartition(":")
        name, pairs = name or label.strip(), list(_changes(first + equals + tail))
    elif isinstance(given, Mapping):
        name = name or given.get("name")
        pairs = [(str(key), value) for key, value in given.items() if key != "name"]
    else:
        raise _refusal(f"--what-if is {brief(given)}: write it {_EXAMPLE}.")
    changes = dict(pairs)
    if not pairs or len(changes) < len(pairs):
        raise _refusal(f"--what-if {brief(given)} must name each field once, {_EXAMPLE}.")
    return Case(str(name or ", ".join(f"{key}={value}" for key, value in pairs)), changes)


def read_cases(given: object, name: str) -> tuple[Case, ...] | None:
    """Take one case or a list of them, each as text or a mapping; or a mapping from names to cases."""
    if isinstance(given, Mapping) and all(
        isinstance(entry, Mapping) or "=" in str(entry).partition("(")[0] for entry in given.values()
    ):
        cases = [_case(label, entry) for label, entry in given.items()]
    else:
        cases = [_case(None, entry) for entry in (given if isinstance(given, list | tuple) else [given])]
    names = [case.name for case in cases]
    if len(names) > MAX_CASES:
        raise _refusal(f"--what-if has {len(names):,} cases: give at most {MAX_CASES}.")
    if twice := [label for label in names if names.count(label) > 1]:
        raise _refusal(f"--what-if has the case {brief(twice[0])} twice: give each its own name.")
    return tuple(cases) or None
