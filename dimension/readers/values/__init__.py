"""Turn a column's cells into numbers, durations, dates and times."""
