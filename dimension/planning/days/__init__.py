"""These modules simulate whole days, to verify, refine or replay a plan."""
