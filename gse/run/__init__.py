"""A run's folder: reading its recording, replaying it, and making its tables."""
