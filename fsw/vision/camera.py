"""A camera's geometry: where each pixel looks."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

LEAST_SIDE, MOST_SIDE = 64, 8192
# Of u and v in each term of the distortion: 1, u, v, uu, uv, vv, uuu and so on.
POWERS = tuple((degree - down, down) for degree in range(6) for down in range(degree + 1))
_NO_DISTORTION = (0.0,) * len(POWERS)
Projection = Literal["pinhole", "stereographic", "equidistant", "equisolid", "orthographic"]
PROJECTIONS: tuple[Projection, ...] = get_args(Projection)  # In the order of vision.h.
# Each draws an angle t from the axis at tan(k t) / k focal lengths, or at sin(k t) / k if k is negative.
_BENDS = dict(zip(PROJECTIONS, (1, 0.5, 0, -0.5, -1), strict=True))


def radius_at(projection: Projection, angle_rad: ArrayLike) -> NDArray[np.float64]:
    bend, angle = _BENDS[projection], np.asarray(angle_rad, float)
    return (np.tan if bend > 0 else np.sin)(bend * angle) / bend if bend else angle


def angle_at(projection: Projection, radius: NDArray[np.float64]) -> NDArray[np.float64]:
    """Beyond the rim of a lens, that of the rim."""
    bend = _BENDS[projection]
    if bend > 0:
        return np.arctan(bend * radius) / bend
    return np.arcsin(np.maximum(bend * radius, -1)) / bend if bend else radius


@dataclass(frozen=True)
class Camera:
    """The boresight is +y. Columns count towards +z, and rows towards +x.

    With u = (x - centre_x_px) / focal_x_px, and v likewise, pixel (x, y) looks along
    (v + distortion_v · terms, 1, u + distortion_u · terms) if the lens is a pinhole. Another projection takes
    that ray's tangent as the radius of its own law. Pixel (0, 0) is the centre of the first one.
    """

    width: int
    height: int
    focal_x_px: float
    focal_y_px: float  # Negative for a mirrored image.
    centre_x_px: float
    centre_y_px: float
    centre_sigma_rad: float  # The error of this model in each angle. Vision raises it if the stars show more.
    corner_sigma_rad: float
    distortion_u: tuple[float, ...] = _NO_DISTORTION
    distortion_v: tuple[float, ...] = _NO_DISTORTION
    projection: Projection = "pinhole"

    @classmethod
    def pinhole(cls, width: int, height: int, field_rad: float, pixel_aspect: float = 1.0) -> "Camera":
        """Good to a fiftieth of a pixel. The field is the width's, and the aspect is height over width."""
        return cls.ideal(width, height, field_rad, pixel_aspect, "pinhole")

    @classmethod
    def ideal(
        cls, width: int, height: int, field_rad: float, pixel_aspect: float, projection: Projection
    ) -> "Camera":
        """As `pinhole`, for any projection."""
        focal_px = width / 2 / float(radius_at(projection, field_rad / 2))
        centre, sigma_rad = ((width - 1) / 2, (height - 1) / 2), 0.02 / focal_px
        focals_px = focal_px, focal_px / pixel_aspect
        return cls(width, height, *focals_px, *centre, sigma_rad, sigma_rad, projection=projection)

    def with_radial(self, k1: float, k2: float = 0.0) -> "Camera":
        """With the distortion that multiplies u and v by 1 + k1 r² + k2 r⁴."""
        factors = {(3, 0): k1, (1, 2): k1, (5, 0): k2, (3, 2): 2 * k2, (1, 4): k2}
        return replace(
            self,
            distortion_u=tuple(factors.get((across, down), 0.0) for across, down in POWERS),
            distortion_v=tuple(factors.get((down, across), 0.0) for across, down in POWERS),
        )

    def terms(self, x_px: ArrayLike, y_px: ArrayLike) -> NDArray[np.float64]:
        u = (np.asarray(x_px, float) - self.centre_x_px) / self.focal_x_px
        v = (np.asarray(y_px, float) - self.centre_y_px) / self.focal_y_px
        return np.stack([u**across * v**down for across, down in POWERS], axis=-1)

    def rays(self, x_px: ArrayLike, y_px: ArrayLike) -> NDArray[np.float64]:
        """Unit vectors in the camera's axes."""
        terms = self.terms(x_px, y_px)
        u, v = terms[..., 1] + terms @ self.distortion_u, terms[..., 2] + terms @ self.distortion_v
        radius = np.hypot(u, v) + 1e-12
        depth = radius / np.tan(angle_at(self.projection, radius))
        rays: NDArray[np.float64] = np.stack([v, depth, u], axis=-1)
        rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
        return rays
