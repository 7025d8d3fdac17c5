"""The published tables, computed again through the real core."""
