"""Define the model that a user declares by its state variables, events and measures."""
