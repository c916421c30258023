"""A GSM base station controller's cell counters give carried erlangs, and dates with the month first."""

from dimension.readers.formats.base import Format

COUNTERS = Format("GSM cell counter", ("gcell", "trafficvolumeontch.*"), date_order="mdy", carried=True)
