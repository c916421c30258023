"""Each command has a module with its function, its signature and its typed result."""
