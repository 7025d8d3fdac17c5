"""Prepares a model for fsw.pose."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fsw.errors import InputError
from fsw.pose import Model
from fsw.pose.model import MARK
from gse.astro.arrays import Floats
from gse.formats.clouds import read_cloud
from gse.formats.clouds.ply import has_faces, is_ply
from gse.formats.fields import at
from gse.formats.mesh import MAX_COORDINATE, Mesh, read_mesh
from gse.formats.text import read_bytes
from gse.pose.surfels import surfels_of_cloud, surfels_of_mesh
from gse.pose.symmetry import find_symmetry, table_axes
from gse.pose.table import Layout

LEAST_MODEL_POINTS = 1000
_LEAST_LENGTH_M = 0.01
_LEAST_WIDTH = 1e-3  # Of the length.


def prepare_model(source: str | os.PathLike[str] | Mesh | ArrayLike) -> Model:
    """From a file, a mesh, or rows of x, y and z on the whole surface. All are in metres."""
    if isinstance(source, str | os.PathLike):
        return read_model(Path(source))[0]
    if isinstance(source, Mesh):
        _check_extent(source.vertices)
        surfels = surfels_of_mesh(source)
    else:
        surfels = surfels_of_cloud(_distinct_points(source))
    to_model, centre_m, free_axes = table_axes(surfels)
    layout = Layout(surfels.turned(to_model.inv().as_matrix()), to_model)
    return layout.model(find_symmetry(layout, to_model.inv().apply(centre_m), free_axes))


def read_model(path: Path, unit_m: float = 1.0) -> tuple[Model, tuple[str, ...]]:
    """From a mesh, a point cloud, or a table that was prepared before. It comes with the reader's notes."""
    with at(path):
        data = read_bytes(path, "simplify the model")
        if data.startswith(MARK):
            return Model(data), ()
        is_mesh = has_faces(data) if is_ply(data) else path.suffix.lower() in (".stl", ".obj")
    source: Mesh | Floats
    notes: tuple[str, ...]
    if is_mesh:
        mesh = read_mesh(path)
        source, notes = Mesh(unit_m * mesh.vertices, mesh.faces), ()
    else:
        cloud = read_cloud(path, unit_m)
        source, notes = cloud.points, cloud.notes
    with at(path):
        return prepare_model(source), notes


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
