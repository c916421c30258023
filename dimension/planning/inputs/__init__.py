"""These modules join a table to a scenario, and recover the demand behind it."""
