"""What the `gse` and `hil` commands read from a terminal and show on it."""
