"""From a solver and an objective to a decision."""
