"""The core in a user's own loop."""
