"""The flight side's public Python API. docs/python.md shows it in use."""

from fsw.core._core import Core, frame, unframe
from fsw.errors import InputError
from fsw.line_of_sight import LineOfSight
from fsw.navigator import Estimate, Navigator

__all__ = ["Core", "Estimate", "InputError", "LineOfSight", "Navigator", "frame", "unframe"]
