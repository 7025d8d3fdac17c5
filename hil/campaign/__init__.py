"""Seeded Monte Carlo through the real core and packets."""
