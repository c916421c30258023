"""From measures to a verdict or a value: targets and rewards."""
