"""These kernels solve Markov chains given as arrays. They know no model."""

TOLERANCE = 1e-8
"""The relative error that an exact solver must reach."""
