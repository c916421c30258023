"""Decide which orbits of the multiclass model stay finite, and by what margin."""
