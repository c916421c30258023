"""Read the traffic channels that each number of transceivers gives."""

from dimension.errors import brief
from dimension.models import matrices, units
from dimension.models.fields import MAX_SERVERS
from dimension.models.refusals import refusal
from dimension.models.units import UnitParser

GSM = tuple(8 * count - 1 - count // 2 for count in range(1, 13))
GSM_ASSUMES = (
    "The GSM table assumes eight slots a transceiver, one signalling slot on the first and one more on every "
    "second, no slot set aside for data, and at most 12 transceivers. Give your own list if yours differ."
)


def read_transceiver_channels(value: object, name: str, parser: UnitParser) -> tuple[int, ...]:
    if isinstance(value, str):
        if value.strip().lower() == "gsm":
            return GSM
        value = value.split(",")
        if units.bare(value[0]) is None:
            raise refusal(name, f"is {brief(','.join(value))}: give gsm, or a list such as 7,14,22.")
    entries = matrices.items(value, name, "gsm, or a list of channels such as [7, 14, 22]")
    table = [
        units.count(entry, f"{name} entry {k + 1}", least=1, most=MAX_SERVERS)
        for k, entry in enumerate(entries)
    ]
    for count in range(1, len(table)):
        if table[count] <= table[count - 1]:
            raise refusal(
                name,
                f"does not rise: entry {count + 1} is {table[count]}, after {table[count - 1]}. "
                "List the total channels of 1, 2, ... transceivers.",
            )
    return tuple(table)
