"""The multiclass model: which orbits stay finite, and by what margin."""
