"""The Earth's gravity field and rotation, from brahe."""

import math
from functools import cache

import brahe
import numpy as np

from gse.astro.arrays import Floats

_NO_TURN = np.eye(3)


@cache
def _model() -> brahe.GravityModel:
    return brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120)


MU = _model().gm
RADIUS = _model().radius
J2 = -math.sqrt(5) * _model().get(2, 0)[0]


def coefficients(degree: int, order: int) -> tuple[float, float]:
    """C and S, fully normalised."""
    cosine, sine = _model().get(degree, order)
    return cosine, sine


def acceleration(position: Floats, earth_from_inertial: Floats, degree: int) -> Floats:
    model = _model()
    return np.asarray(
        brahe.accel_gravity_spherical_harmonics(position, earth_from_inertial, model, degree, degree)
    )


def beyond_j2(position: Floats, earth_from_inertial: Floats, degree: int) -> Floats:
    """The field's acceleration, less that of the point mass and J2."""
    whole = acceleration(position, earth_from_inertial, degree)
    return np.asarray(whole - brahe.accel_gravity_spherical_harmonics(position, _NO_TURN, _model(), 2, 0))
