"""These modules project the rest of today from the people on duty, and find the extra hours that save it."""
