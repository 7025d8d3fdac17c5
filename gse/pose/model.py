"""Prepares a model for fsw.pose."""

import numpy as np
from numpy.typing import ArrayLike

from fsw.errors import InputError
from fsw.pose import Model
from gse.astro.arrays import Floats
from gse.formats.mesh import MAX_COORDINATE, Mesh
from gse.pose.surfels import surfels_of_cloud, surfels_of_mesh
from gse.pose.symmetry import find_symmetry, table_axes
from gse.pose.table import Layout

LEAST_MODEL_POINTS = 1000
_LEAST_LENGTH_M = 0.01
_LEAST_WIDTH = 1e-3  # Of the length.


def prepare_model(source: Mesh | ArrayLike) -> Model:
    """From a mesh, or from rows of x, y and z on the whole surface. Both are in metres."""
    if isinstance(source, Mesh):
        _check_extent(source.vertices)
        surfels = surfels_of_mesh(source)
    else:
        surfels = surfels_of_cloud(_distinct_points(source))
    to_model, centre_m, free_axes = table_axes(surfels)
    layout = Layout(surfels.turned(to_model.inv().as_matrix()), to_model)
    return layout.model(find_symmetry(layout, to_model.inv().apply(centre_m), free_axes))


def _distinct_points(source: ArrayLike) -> Floats:
    points = np.asarray(source, float)
    if points.shape[1:] != (3,):
        raise InputError(f"the model's points have the shape {points.shape}, and must be rows of x, y and z")
    points = np.unique(points[np.isfinite(points).all(axis=1)], axis=0)
    if len(points) < LEAST_MODEL_POINTS:
        raise InputError(f"has {len(points):,} distinct points, and a model needs {LEAST_MODEL_POINTS:,}")
    _check_extent(points)
    return points


def _check_extent(points: Floats) -> None:
    if np.abs(points).max() > MAX_COORDINATE:
        raise InputError("has a coordinate beyond 1e9 m")
    if (length_m := np.ptp(points, axis=0).max()) < _LEAST_LENGTH_M:
        raise InputError(f"is {length_m:.2g} m long, and a model must be {_LEAST_LENGTH_M} m at least")
    _, width, length = np.linalg.eigvalsh(np.cov(points.T))
    if width < _LEAST_WIDTH**2 * length:
        raise InputError("lies along one line, and a model must be a surface")
