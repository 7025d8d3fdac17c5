"""A model's table, which surface.pxd describes. It is little-endian, as all the boards are."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.errors import InputError
from fsw.pose._pose import Engine

Floats = NDArray[np.float64]

MARK, SURFELS, CELLS, REGIONS, TURNS = b"RPM1", 1 << 16, 1 << 20, 256, 128
THICKNESS_UNIT, CLEARANCE_UNIT = 2.0**-16, 2.0**-9
CREASE_COSINE = 0.9
SURFEL = np.dtype(
    [
        ("place", "<f4", 3),
        ("normal", "<f4", 3),
        ("roughness", "<f4"),
        ("thickness", "<u2"),
        ("clearance", "u1"),
        ("region", "u1"),
    ]
)
TABLE = np.dtype(
    [
        ("mark", "S4"),
        ("surfel_count", "<i4"),
        ("free_axes", "<i4"),
        ("symmetry_count", "<i4"),
        ("turn_count", "<i4"),
        ("sides", "<i4", 3),
        ("centre_m", "<f8", 3),
        ("to_model", "<f8", 4),
        ("radius_m", "<f8"),
        ("corner", "<f8", 3),
        ("cell", "<f4"),
        ("reach", "<f4"),
        ("turns", "<f8", (TURNS, 4)),
        ("surfels", SURFEL, SURFELS),
        ("nearest", "<u2", CELLS),
    ]
)


@dataclass(frozen=True)
class Model:
    """A prepared model. Its vectors and quaternions are in the model's own axes, with the scalar last."""

    table: bytes = field(repr=False)

    def __post_init__(self) -> None:
        try:
            Engine(self.table)
        except ValueError as error:
            raise InputError(str(error)) from None

    @property
    def centre_m(self) -> Floats:
        """The centroid of the surface, which every symmetry leaves in place."""
        return np.array(self._fields["centre_m"])

    @property
    def radius_m(self) -> float:
        """About the centre."""
        return float(self._fields["radius_m"])

    @property
    def free_axes(self) -> Floats:
        """None, one or three unit vectors. Any turn about them leaves the shape the same."""
        return self._from_table(np.eye(3)[::-1][: self._fields["free_axes"]])

    @property
    def symmetries(self) -> Floats:
        """The other turns about the centre that leave it the same, as quaternions. The first is no turn."""
        turns = self._fields["turns"][: self._fields["symmetry_count"]]
        return np.column_stack([self._from_table(turns[:, :3]), turns[:, 3]])

    @property
    def points_m(self) -> Floats:
        """Points of the surface, of which any first part is spread over the whole."""
        places = self._fields["surfels"]["place"][: self._fields["surfel_count"]]
        return self.centre_m + self.radius_m * self._from_table(places)

    @property
    def _fields(self) -> Any:
        return np.frombuffer(self.table, TABLE)[0]

    def _from_table(self, vectors: Floats) -> Floats:
        return rotated(self._fields["to_model"], vectors)


def rotated(quaternion: Floats, vectors: Floats) -> Floats:
    twice = 2 * np.cross(quaternion[:3], vectors)
    return np.asarray(vectors + quaternion[3] * twice + np.cross(quaternion[:3], twice))
