"""The release number is kept apart so that the build can read it."""

__version__ = "1.0.0"
