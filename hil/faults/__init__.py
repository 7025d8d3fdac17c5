"""Faults: scheduled by the scenario, and seeded."""
