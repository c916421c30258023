"""`layouts.toml` holds what is known of each vendor's columns. A log that needs code too has a module here."""
