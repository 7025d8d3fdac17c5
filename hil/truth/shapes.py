"""The target as a rigid body: two built-in shapes, or a user's mesh."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gse.astro.arrays import Floats
from gse.formats.mesh import Mesh

_SEGMENTS = 64  # A facet of the rocket body then lies within 0.12 % of its radius from the true cylinder.


@dataclass(frozen=True, eq=False)
class Shape:
    """The mesh is about the centre of mass."""

    mesh: Mesh
    inertia_m2: Floats  # The tensor for each kilogram, in the mesh's axes.

    @property
    def size_m(self) -> float:
        return self.mesh.length

    def sized(self, size_m: float) -> "Shape":
        scale = size_m / self.size_m
        return Shape(Mesh(scale * self.mesh.vertices, self.mesh.faces), scale**2 * self.inertia_m2)


def shell(mesh: Mesh, densities: Floats | float = 1.0) -> Shape:
    """The body whose mass lies in this surface. `densities` is each triangle's relative mass per area."""
    masses = densities * mesh.areas / np.sum(densities * mesh.areas)
    centred = Mesh(mesh.vertices - masses @ mesh.triangles.mean(axis=1), mesh.faces)
    # The middles of a triangle's sides integrate any quadratic over it exactly.
    middles = (centred.triangles + np.roll(centred.triangles, 1, axis=1)) / 2
    moments = np.einsum("t,tci,tcj->ij", masses / 3, middles, middles)
    return Shape(centred, np.trace(moments) * np.eye(3) - moments)


def rocket_body() -> Shape:
    """An upper stage, symmetric about z: a tank with a dome at +z, and a thrust cone and a nozzle at -z."""
    dome = [(1.4 * math.sin(angle), 3.6 + 0.9 * math.cos(angle)) for angle in np.linspace(0, math.pi / 2, 6)]
    tank = _revolved([*dome, (1.4, -2.8), (1.1, -2.8), (0.3, -3.7)])
    nozzle = _revolved([(0.3, -3.7), (0.55, -4.3), (0.75, -4.9), (0.85, -5.5)])
    throat = _revolved([(0.3, -3.7), (0.0, -3.7)])
    return _assembled((tank, 1.0), (nozzle, 3.0), (throat, 30.0))


def box_with_panels() -> Shape:
    """A satellite with a solar panel at either end of y. Half a turn about any axis leaves it the same."""
    bus = _box((0, 0, 0), (2.0, 1.8, 2.8))
    panels = [(_box((0, side * 3.1, 0), (1.6, 3.6, 0.04)), 0.05) for side in (-1, 1)]
    yokes = [(_box((0, side * 1.1, 0), (0.1, 0.4, 0.04)), 0.05) for side in (-1, 1)]
    return _assembled((bus, 1.0), *panels, *yokes)


BUILT_IN: dict[str, Callable[[], Shape]] = {"rocket-body": rocket_body, "box-with-panels": box_with_panels}


def _assembled(*parts: tuple[Mesh, float]) -> Shape:
    """Each part comes with its relative mass per area."""
    corners = np.concatenate([mesh.triangles for mesh, _ in parts]).reshape(-1, 3)
    vertices, faces = np.unique(corners, axis=0, return_inverse=True)
    densities = np.concatenate([np.full(len(mesh.faces), density) for mesh, density in parts])
    return shell(Mesh(vertices, faces.reshape(-1, 3)), densities)


def _revolved(profile: list[tuple[float, float]]) -> Mesh:
    """The surface swept about z by a line through these radii and heights. Going down, it faces outwards."""
    radii, heights = np.array(profile).T[:, :, None]
    angles = math.tau * np.arange(_SEGMENTS) / _SEGMENTS
    rings = np.stack(np.broadcast_arrays(radii * np.cos(angles), radii * np.sin(angles), heights), axis=2)
    upper = np.arange((len(profile) - 1) * _SEGMENTS).reshape(-1, _SEGMENTS)
    beside = np.roll(upper, -1, axis=1)
    corners = np.stack([upper, upper + _SEGMENTS, beside + _SEGMENTS, beside], axis=2)
    return _from_quadrilaterals(rings.reshape(-1, 3), corners.reshape(-1, 4).tolist())


def _box(centre: tuple[float, float, float], sides: tuple[float, float, float]) -> Mesh:
    corners = np.array(list(np.ndindex(2, 2, 2))) - 0.5
    walls = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
    return _from_quadrilaterals(np.add(centre, corners * sides), walls)


def _from_quadrilaterals(vertices: Floats, corners: list[list[int]]) -> Mesh:
    faces = np.array(corners)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return Mesh(vertices, faces[Mesh(vertices, faces).areas > 0])
