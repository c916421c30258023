"""Solve loss systems whose calls differ in width, or come from a small population."""
