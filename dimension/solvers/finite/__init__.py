"""Solve the finite model for its stationary law and its passage times."""
