"""Avaya CMS split and skill reports give seconds, and dates with the month first."""

from dimension.readers.formats.base import Format

CMS = Format("Avaya CMS", ("acdcalls", "avgacdtime|abancalls"), 1.0, "mdy", talk_and_wrap_only=True)
