"""Build errors about a value, which carry the path of its field."""

import re
from collections.abc import Collection, Iterable

from dimension.errors import InputError, unknown

# A path or a flag, then perhaps a place within its value: "generator row 2", "arrivals D1".
_PATH = re.compile(r"(?:--)?(\w[\w.-]*)(?: (?:row |entry |\(?D\d).*)?")


def path_in(name: str) -> str | None:
    """Return the field's path in a value's name, or None for a name that is prose, such as a table's cell."""
    found = _PATH.fullmatch(name)
    return found[1].replace("-", "_") if found else None


def refusal(name: str, fault: str) -> InputError:
    """Return the error that reads "`name` `fault`"."""
    return InputError(f"{name} {fault}", field=path_in(name))


def refuse_unknown_keys(
    path: str, given: Iterable[str], known: Collection[str], what: str = "parameter"
) -> None:
    for key in given:
        if key not in known:
            raise unknown(f"{what} of {path}", key, known, field=f"{path}.{key}")
