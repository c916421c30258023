"""These modules list upgrades: each cell's busy hour, its capacity, and where new equipment does most."""
