"""A camera's true lens."""

import math
from collections.abc import Callable

import numpy as np

from fsw.packets.parameters import ARCSECOND
from gse.astro.arrays import Floats
from hil.scenario.schema import Scenario
from hil.truth.rotations import lengths

# The distance from the centre, in focal lengths, of what is at an angle from the axis; and the inverse.
_LAWS: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    "pinhole": (np.tan, np.arctan),
    "stereographic": (lambda angle: 2 * np.tan(angle / 2), lambda radius: 2 * np.arctan(radius / 2)),
    "equidistant": (np.positive, np.positive),
    "equisolid": (lambda angle: 2 * np.sin(angle / 2), lambda radius: 2 * np.arcsin(radius / 2)),
    "orthographic": (np.sin, lambda radius: np.arcsin(np.minimum(radius, 1))),
}
_WIDEST_RAD = math.radians(80)  # The rim passes nothing that is further from the axis.


class Lens:
    """The boresight is +y. Columns count towards +z, and rows towards +x."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        half_rad, side = math.radians(scenario.camera.field_of_view_deg / 2), scenario.imager.side_px
        self._is_pinhole = scenario.imager.projection == "pinhole"
        self._radius, self._angle = _LAWS[scenario.imager.projection]
        self._edge, self._centre = float(self._radius(np.array(half_rad))), (side - 1) / 2
        self.focal_px = side / 2 / self._edge
        self.corner_rad = min(float(self._angle(np.array(math.sqrt(2) * self._edge))), _WIDEST_RAD)
        error = scenario.imager.calibration_arcsec * ARCSECOND / self._edge
        self._scale_error, self._radial_error = error * random.standard_normal(2)

    def project(self, seen: Floats) -> Floats:
        """From three rows, of vectors in the camera's axes that point ahead, to two rows, of x and y."""
        places = np.divide(seen[::-2], seen[1], order="C")
        if not self._is_pinhole:
            tangents = np.hypot(*places) + 1e-15
            places *= self._radius(np.arctan(tangents)) / tangents
        radial = self._radial_error / self._edge**2 * (places[0] ** 2 + places[1] ** 2)
        places *= self.focal_px * (1 + self._scale_error + radial)
        return np.asarray(places + self._centre)

    def grid(self, count: int) -> Floats:
        """The unit vectors of a square grid from the first pixel to the last, row by row."""
        across, down = np.meshgrid(*[np.linspace(-self._centre, self._centre, count)] * 2)
        radii = np.hypot(across, down).ravel() + 1e-9
        depths = radii / np.tan(self._angle(radii / self.focal_px))
        rays = np.column_stack([down.ravel(), depths, across.ravel()])
        return np.asarray(rays / lengths(rays))
