"""Tables of a mesh, by which a flight finds its nearest point and its centre of light in microseconds."""

import math

import numpy as np
from numpy.typing import NDArray

from gse.astro.arrays import Floats
from gse.formats.mesh import Mesh
from hil.truth._body import Surface, cell_directions
from hil.truth.rays import RayCaster
from hil.truth.rotations import lengths

_LEAF_TRIANGLES = 4  # At most.
_PATCHES = 600
_LEAST_ELEVATION = (
    0.02  # Its sine. A cell's middle may lie below a patch's horizon while part of it is above.
)
_PLASTIC_NUMBER = 1.324717957244746  # Its powers spread points evenly over a square (the R2 sequence).


def tabulated(caster: RayCaster) -> Surface:
    points, normals = _patches(caster.mesh)
    exposed = np.array([_exposed(caster, points, normals, each) for each in cell_directions()])
    outer = exposed.any(axis=0)
    patch_area = float(caster.mesh.areas.sum()) / _PATCHES
    return Surface(
        *_tree(caster.mesh), points[outer], normals[outer], exposed[:, outer].tobytes(), patch_area
    )


def _tree(mesh: Mesh) -> tuple[Floats, Floats]:
    """The triangles of each leaf, and the boxes of a full binary tree, in which node n has the children
    2n + 1 and 2n + 2. Some triangles are repeated to fill it."""
    depth = max(math.ceil(math.log2(len(mesh.faces) / _LEAF_TRIANGLES)), 0)
    count = math.ceil(len(mesh.faces) / 2**depth) << depth
    order, middles = np.arange(count) % len(mesh.faces), mesh.triangles.mean(axis=1)
    for level in range(depth):
        nodes = order.reshape(2**level, -1)
        widest = np.ptp(middles[nodes], axis=1).argmax(axis=1)
        order = np.take_along_axis(nodes, middles[nodes, widest[:, None]].argsort(axis=1), axis=1)
    triangles = mesh.triangles[order.reshape(2**depth, -1)]
    levels = [np.hstack([triangles.min(axis=(1, 2)), triangles.max(axis=(1, 2))])]
    for _ in range(depth):
        children = levels[0].reshape(-1, 2, 6)
        levels.insert(0, np.hstack([children[:, :, :3].min(axis=1), children[:, :, 3:].max(axis=1)]))
    return triangles, np.concatenate(levels)


def _patches(mesh: Mesh) -> tuple[Floats, Floats]:
    """Points that stand for equal areas, and their normals. Each comes twice, once for either side."""
    counts, areas = np.arange(_PATCHES) + 0.5, np.cumsum(mesh.areas)
    faces = np.searchsorted(areas, areas[-1] * counts / _PATCHES)
    shares = counts[:, None] / _PLASTIC_NUMBER ** np.array([1, 2]) % 1
    shares = np.where(shares.sum(axis=1, keepdims=True) > 1, 1 - shares, shares)
    a, b, c = mesh.triangles[faces].transpose(1, 0, 2)
    points = a + shares[:, :1] * (b - a) + shares[:, 1:] * (c - a)
    return np.concatenate([points, points]), np.concatenate([mesh.normals[faces], -mesh.normals[faces]])


def _exposed(caster: RayCaster, points: Floats, normals: Floats, direction: Floats) -> NDArray[np.bool_]:
    rays = direction + np.maximum(_LEAST_ELEVATION - normals @ direction, 0)[:, None] * normals
    return np.isinf(caster.cast_from_surface(points, normals, rays / lengths(rays)))
