"""In Genesys Cloud, workforce management exports seconds, and the performance views milliseconds."""

from dimension.readers.formats.base import Format

WORKFORCE = Format("Genesys workforce", ("intervalstartdate", "offered", "interactionshandled"), 1.0)
VIEWS = Format("Genesys performance", ("intervalstart", "mediatype", "offer", "(avg|total)handle"), 0.001)
