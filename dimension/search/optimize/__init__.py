"""Search the values of some fields for the best objective within the targets."""
