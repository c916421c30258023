"""Read tables with one interval or one radio cell a row."""
