"""Define the formulas by which phone systems count a service level, and the names of several service levels."""

from typing import NamedTuple

from dimension.models.measures import Measure


class LevelFormula(NamedTuple):
    qualifier: str
    """What reports put after "service level"."""
    definition: str


FORMULAS = {
    "offered": LevelFormula("", "calls answered in time over all attempts, so a hang-up counts against it"),
    "exclude-short": LevelFormula(
        " (short hang-ups excluded)", "calls answered in time over all attempts but the short hang-ups"
    ),
    "include-short": LevelFormula(
        " (short hang-ups included)", "calls answered in time and short hang-ups, over all attempts"
    ),
    "answered": LevelFormula(" (of answered calls)", "calls answered in time over the calls answered"),
}
SUFFIXES = ("", "_2", "_3", "_4")
"""For each wait that is counted, how its measures' names end."""
_ORDINALS = ("", "second ", "third ", "fourth ")


def level_measures(formula: str, waits: int) -> dict[str, Measure]:
    return {
        f"service_level{suffix}": Measure(
            f"{ordinal}service level{FORMULAS[formula].qualifier}", "share", "rises"
        )
        for suffix, ordinal in zip(SUFFIXES[:waits], _ORDINALS, strict=False)
    }
