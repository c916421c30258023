"""Estimate habits and demand from tables and call logs."""
