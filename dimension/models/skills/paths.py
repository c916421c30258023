"""Read the paths that name a type or a group, such as groups.sales.servers."""

from collections.abc import Mapping, Sequence

from dimension.errors import unknown
from dimension.models.skills.entries import GROUP_NUMBERS, type_fields

TRAINED = "trained_from"


def locate(path: str, names: Mapping[str, Sequence[str]]) -> tuple[str, str, str] | None:
    """Return the list, the entry's name and the key, or None for any other path. A position may stand for a name."""
    head, _, rest = path.partition(".")
    if head not in names or not rest:
        return None

    def name_of(written: str) -> str:
        spellings = {str(k): name for k, name in enumerate(names[head])}
        # The command line turns hyphens into underscores.
        spellings |= {name.replace("-", "_"): name for name in names[head]} | {n: n for n in names[head]}
        if written not in spellings:
            raise unknown(f"entry of {head} in {path}", written, names[head], field=path)
        return spellings[written]

    written, trained, source = rest.partition(f".{TRAINED}.")
    if trained and head == "groups":
        return head, name_of(written), f"{TRAINED}.{name_of(source)}"
    written, _, key = rest.rpartition(".")
    name, known = name_of(written or key), GROUP_NUMBERS if head == "groups" else type_fields()
    if key not in known:
        raise unknown(f"number of {head}.{name}", key, known, field=path)
    return head, name, key
