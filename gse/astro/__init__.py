"""Time scales, frames and orbits. Times are integer nanoseconds since the GPS epoch; units are SI."""
