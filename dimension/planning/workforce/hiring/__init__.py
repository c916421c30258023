"""Turn the full-time equivalents that each month needs into classes of new people."""
