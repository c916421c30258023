"""Size call centers and cellular cells whose customers try again."""
