"""Solve the BMAP/PH/N retrial queue of Klimenok, Dudin, Vishnevsky and Semenova (Mathematics 10(2), 269)."""

from dimension.solvers.bmap.solver import BmapSolver

__all__ = ["BmapSolver"]
