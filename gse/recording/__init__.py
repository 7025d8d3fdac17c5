"""A run's folder: its settings, its recording and its tables."""
