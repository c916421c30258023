"""The finite model: its stationary law and its passage times."""
