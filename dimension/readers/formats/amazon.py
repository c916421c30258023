"""Amazon Connect's historical metrics give seconds, and a dash for no calls."""

from dimension.readers.formats.base import Format

_HEADINGS = ("startinterval", "contacts(queued|handled|incoming).*")
CONNECT = Format("Amazon Connect", _HEADINGS, duration_unit=1.0, dash_is_zero=True)
