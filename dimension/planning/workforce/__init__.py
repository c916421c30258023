"""These modules turn servers into shifts and a headcount."""
