"""Solve a chain that is declared by its events."""
