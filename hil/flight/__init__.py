"""A scenario flown against a core: the simulator, the stepping of both, and what is kept of the flight."""
