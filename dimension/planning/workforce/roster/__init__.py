"""These modules put named people on shifts."""
