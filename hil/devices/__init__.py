"""Simulated sensors and actuators."""
