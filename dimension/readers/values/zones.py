"""Move times from the zone in which they were written to the one that the user asks for."""

from collections.abc import Iterator
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from dimension.models.units import DAY, HOUR
from dimension.readers.column import Flags, Floats
from dimension.readers.options import Options, bad_option
from dimension.readers.values.stamps import Stamps

_CHANGING = {"North America": "America/New_York", "Europe": "Europe/Paris", "Australia": "Australia/Sydney"}
_SECOND = np.timedelta64(1, "s")


def _zone(options: Options, option: str) -> ZoneInfo | None:
    if option not in options:
        return None
    try:
        return ZoneInfo("UTC" if options[option].upper() in ("UTC", "GMT", "Z") else options[option])
    except (KeyError, ValueError, OSError):
        raise bad_option(option, options[option], "give a name such as Europe/Paris or UTC.") from None


def _offsets_at(instants: Floats, zone: ZoneInfo) -> Floats:
    moments = np.floor(instants).astype("datetime64[s]")
    return np.asarray(
        (pd.DatetimeIndex(moments, tz="UTC").tz_convert(zone).tz_localize(None) - moments) / _SECOND
    )


def _offsets_of(wall: Floats, zone: ZoneInfo) -> Floats:
    """In the hour that comes twice, a step back in the rows starts its second run."""
    before, after = (_offsets_at(wall + side, zone) for side in (-DAY, DAY))
    early, late = (_offsets_at(wall - offset, zone) == offset for offset in (before, after))
    twice = np.flatnonzero(early & late & (before != after))
    steps = pd.Series(np.diff(wall[twice], prepend=0) < -HOUR / 4).groupby(wall[twice] // DAY).cumsum()
    early[twice] = steps.to_numpy() % 2 == 0
    return np.where(early | ~late, before, after)


def _timed(stamps: Stamps) -> Flags:
    return ~np.isnan(stamps.day + stamps.second)


def zoned(stamps: Stamps, options: Options, *, utc: bool) -> Stamps:
    """Give bare times the offsets of --source-timezone, or none if they are in `utc`, and move all to --timezone."""
    source, target = _zone(options, "source_timezone"), _zone(options, "timezone")
    offset, wall = stamps.offset.copy(), stamps.wall()
    bare = _timed(stamps) & np.isnan(offset)
    if utc or source:
        offset[bare] = 0 if utc or source is None else _offsets_of(wall[bare], source)
    if target is None:
        return replace(stamps, offset=offset)
    known, moved = _timed(stamps) & ~np.isnan(offset), np.zeros(len(wall))
    moved[known] = _offsets_at((wall - offset)[known], target) - offset[known]
    day, second = np.divmod(wall + moved, DAY)
    day, second = np.where(known, day, stamps.day), np.where(known, second, stamps.second)
    return replace(stamps, day=day, second=second, offset=offset + moved, moved=moved)


def zone_warnings(written: Stamps, options: Options, *, utc: bool, usual: str) -> Iterator[str]:
    """Say where a flag for zones does nothing, or is wanted. `usual` is the zone that the format often has."""
    source, target, timed = _zone(options, "source_timezone"), _zone(options, "timezone"), _timed(written)
    bare, wall = timed & np.isnan(written.offset) & (not utc), written.wall()[timed]
    if (source or target) and not timed.any():
        idle = "--timezone" if target else "--source-timezone"
        yield f"The rows lack a date or a time of day, so {idle} has no effect."
    elif source and not bare.any():
        yield "The times name their own zone, so --source-timezone has no effect."
    elif source and not target:
        yield "The times stay on their own clock, so --source-timezone moves nothing: add --timezone."
    elif target and not source and bare.any() and (hours := _offsets_at(wall[:1], target)[0] / HOUR):
        yield (
            f"The times name no zone, so they are taken to be in {target} already. If they are in UTC"
            f"{', as this layout has them by default' if usual == 'UTC' else ''}, each is {abs(hours):g} h too "
            f"{'early' if hours > 0 else 'late'}: give --source-timezone UTC."
        )
    in_utc = utc or (written.offset[timed] == 0).all() or (usual == "UTC" and not source)
    if target or not in_utc or not (wall % DAY).any():
        return
    days = np.arange(wall.min(), wall.max() + DAY, DAY).clip(max=wall.max())
    if places := [place for place, zone in _CHANGING.items() if np.ptp(_offsets_at(days, ZoneInfo(zone)))]:
        yield (
            f"The times are {'likely ' if bare.any() else ''}in UTC, and the clocks change within their span in "
            f"{' and '.join(places)}. If yours do, the day's pattern moves by an hour there: give --timezone"
            f"{' and --source-timezone' if bare.any() else ''}."
        )
