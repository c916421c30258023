"""Targets turn measures into a verdict, and objectives turn them into a value."""
