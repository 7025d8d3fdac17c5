"""A mesh or a point cloud as surfels: evenly spread points of its surface, each with its plane."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from fsw.pose.model import CREASE_COSINE, SURFELS
from gse.astro.arrays import Floats, Indices
from gse.formats.mesh import Mesh

_SAMPLES = 4 * SURFELS
_PLASTIC = 1.324717957244746  # Its inverse powers give a lattice that is even at any count (Roberts's R2).
_NEIGHBOURS, _PLANE_POINTS = 9, 12
_THICKEST_WALL = 0.025  # Of the body's length.
_VOXELS_ALONG = 96  # Of the grid in which a mesh's inside is found.
_ISOLATED_SPACINGS = 20


@dataclass(frozen=True, eq=False)
class Surfels:
    """In metres. Any first part of them is spread over the whole surface."""

    places: Floats
    normals: Floats
    roughness: Floats  # The rms height of the neighbours above each one's plane.
    thickness: Floats  # Against the normal, to the other side of a thin wall. Otherwise zero.
    clearance: Floats  # To the nearest edge.
    spacing: float

    @cached_property
    def tree(self) -> Any:
        return _tree(self.places)

    def turned(self, matrix: Floats) -> "Surfels":
        return replace(self, places=self.places @ matrix.T, normals=self.normals @ matrix.T)


def surfels_of_mesh(mesh: Mesh) -> Surfels:
    places, normals = _samples(mesh)
    outer = _is_outer(places)
    places, normals = places[outer], normals[outer]
    main_axes = np.abs(normals).argmax(axis=1)
    facings = 2 * main_axes + (normals[np.arange(len(normals)), main_axes] > 0)
    kept = _thinned(places, facings, math.sqrt(mesh.areas.sum() * outer.mean() / SURFELS))
    places, normals = places[kept], normals[kept]
    distances, near = _tree(places).query(places, _NEIGHBOURS)
    same_side = np.einsum("nki,ni->nk", normals[near], normals) > -0.5
    heights = np.einsum("nki,ni->nk", places[near] - places[:, None], normals)
    roughness = np.sqrt(np.average(heights**2, axis=1, weights=same_side))
    depths = _wall_depths(places, normals)
    normals[depths < 0] *= -1
    return Surfels(
        places, normals, roughness, np.abs(depths), _clearance(places, normals, near), _spacing(distances)
    )


def surfels_of_cloud(points: Floats) -> Surfels:
    """Each plane is fitted to the nearest points. Points far from all others are left out."""
    points = points[np.random.default_rng(0).permutation(len(points))[:_SAMPLES]]
    tree = _tree(points)
    radii = tree.query(points[:2000], _PLANE_POINTS)[0][:, -1]
    first_pitch = np.median(radii) * math.sqrt(math.pi / _PLANE_POINTS * len(points) / SURFELS) / 2
    places = points[_thinned(points, 0, first_pitch)] if len(points) > SURFELS else points
    distances, near = tree.query(places, _PLANE_POINTS)
    kept = distances[:, -1] <= _ISOLATED_SPACINGS * np.quantile(radii, 0.9)
    places, patches = places[kept], points[near[kept]]
    middles = patches.mean(axis=1)
    offsets = patches - middles[:, None]
    squares, axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)
    normals, roughness = axes[:, :, 0], np.sqrt(np.abs(squares[:, 0]) / (_PLANE_POINTS - 3))
    places = places - normals * np.einsum("ni,ni->n", places - middles, normals)[:, None]
    distances, near = _tree(places).query(places, _NEIGHBOURS)
    clearance = _clearance(places, normals, near)
    return Surfels(places, normals, roughness, np.zeros(len(places)), clearance, _spacing(distances))


def _tree(points: Floats) -> Any:
    return KDTree(points, balanced_tree=False)


def _spacing(distances: Floats) -> float:
    """The side of the square that each point has to itself, from the distances to its nearest."""
    return float(np.median(distances[:, -1])) * math.sqrt(math.pi / distances.shape[1])


def _clearance(places: Floats, normals: Floats, near: Indices) -> Floats:
    at_edge = (np.abs(np.einsum("nki,ni->nk", normals[near], normals)) < CREASE_COSINE).any(axis=1)
    farthest = 0.1 * np.ptp(places, axis=0).max()
    return np.asarray(_tree(places[at_edge]).query(places, eps=0.2, distance_upper_bound=farthest)[0])


def _samples(mesh: Mesh) -> tuple[Floats, Floats]:
    """Places and normals, in a random order. Each triangle gets its share by area."""
    steps = np.arange(_SAMPLES)
    faces = np.searchsorted(np.cumsum(mesh.areas), (steps + 0.5) * mesh.areas.sum() / _SAMPLES)
    shares = (steps[:, None] / _PLASTIC ** np.array([1, 2])) % 1
    shares = np.where(shares.sum(axis=1, keepdims=True) > 1, 1 - shares, shares)
    order = np.random.default_rng(0).permutation(_SAMPLES)
    faces, shares = faces[order], shares[order]
    a, b, c = mesh.triangles[faces].transpose(1, 0, 2)
    return a + shares[:, :1] * (b - a) + shares[:, 1:] * (c - a), mesh.normals[faces]


def _is_outer(places: Floats) -> NDArray[np.bool_]:
    """False for the parts inside a closed hull, such as tanks, which no ray can reach."""
    low = places.min(axis=0)
    voxels = tuple(((places - low) * (_VOXELS_ALONG / (places - low).max())).astype(np.intp).T + 1)
    empty = np.ones([along.max() + 2 for along in voxels], bool)
    empty[voxels] = False
    spaces = ndimage.label(empty)[0]
    return np.asarray(ndimage.maximum_filter(spaces == spaces[0, 0, 0], 5)[voxels])


def _thinned(places: Floats, kinds: Indices | int, pitch: float) -> Indices:
    """The first point of each kind in each voxel. The voxels grow from `pitch` until the table has room."""
    offsets = places - places.min(axis=0)
    pitch = max(pitch, offsets.max() / 2**19)
    while True:
        keys = (offsets / pitch).astype(np.int64) @ (8 << np.array([0, 20, 40])) + kinds
        firsts = np.unique(keys, return_index=True)[1]
        if len(firsts) <= SURFELS:
            return np.sort(firsts)
        pitch *= 1.02 * (len(firsts) / SURFELS) ** 0.7


def _wall_depths(places: Floats, normals: Floats) -> Floats:
    """How far behind each surfel lies one that faces the other way. Zero if none is near."""
    thickest = _THICKEST_WALL * np.ptp(places, axis=0).max()
    tree = _tree(np.hstack([places, 4 * thickest * normals]))
    distances, others = tree.query(
        np.hstack([places, -4 * thickest * normals]), distance_upper_bound=thickest
    )
    others = np.where(np.isfinite(distances), others, np.arange(len(places)))
    return np.asarray(np.einsum("ni,ni->n", places - places[others], normals))
