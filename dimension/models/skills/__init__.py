"""Describe a call center with several call types and groups of agents."""
