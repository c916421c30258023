"""Define the common form of call logs, and read a table with one call a row."""
