"""These modules choose a line of shifts for each person. They know arrays, and no tables."""
