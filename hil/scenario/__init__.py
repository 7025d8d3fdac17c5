"""Scenarios: their keys, their files, and what they ask of the core."""
