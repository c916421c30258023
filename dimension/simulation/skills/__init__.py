"""Simulate a call center with several skills."""
