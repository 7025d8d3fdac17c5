"""The pose of a known model in a LIDAR's scan. docs/pose.md shows it in use."""

from fsw.pose.model import Model
from fsw.pose.solver import Fit, Solver, Status

__all__ = ["Fit", "Model", "Solver", "Status"]
