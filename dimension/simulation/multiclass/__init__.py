"""Simulate the multiclass model where that is needed. Its closed forms are in `solvers.multiclass`."""
