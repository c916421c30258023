"""A model says what a system is. This package holds the frozen, checked models, their units and scenario files."""
