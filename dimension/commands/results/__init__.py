"""These modules hold the results that several commands share, and their parts."""
