"""Where rays meet a mesh: by Embree, or by a plain search on a machine for which it is not built."""

from typing import Any

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats, Indices
from gse.formats.mesh import Mesh

MOST_PLAIN_TRIANGLES = 5000
_PAIRS_AT_ONCE = 2**18
_CLEARANCE = 1e-5  # Of the radius: well above the rounding of single precision.


class RayCaster:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.radius_m = float(np.linalg.norm(mesh.vertices, axis=1).max())  # About the mesh's origin.
        self._scene = _embree_scene(mesh)
        if self._scene is None and len(mesh.faces) > MOST_PLAIN_TRIANGLES:
            raise InputError(
                f"a mesh of over {MOST_PLAIN_TRIANGLES:,} triangles needs the package embreex; "
                f"install it, or simplify this one of {len(mesh.faces):,}"
            )

    def cast(self, origins: Floats, directions: Floats) -> tuple[Floats, Indices]:
        """The distance along each unit direction to the first triangle, and which that is.

        A ray that misses has infinity and -1. Either argument may be one vector for all rays.
        """
        origins, directions = np.broadcast_arrays(np.atleast_2d(origins), directions)
        faces = self._first_faces(origins, directions)
        normals, corners = self.mesh.normals[faces], self.mesh.triangles[faces, 0]
        slopes = np.einsum("ni,ni->n", normals, directions)
        faces[slopes == 0] = -1
        heights = np.einsum("ni,ni->n", normals, corners - origins)
        return np.divide(heights, slopes, out=np.full(len(faces), np.inf), where=faces >= 0), faces

    def cast_from_surface(self, points: Floats, normals: Floats, directions: Floats) -> Floats:
        """The distances of rays that leave the side to which each normal points."""
        return self.cast(points + _CLEARANCE * self.radius_m * normals, directions)[0]

    def _first_faces(self, origins: Floats, directions: Floats) -> Indices:
        if self._scene is None:
            step = _PAIRS_AT_ONCE // len(self.mesh.faces)
            batches = [slice(first, first + step) for first in range(0, len(origins) + 1, step)]
            return np.concatenate([_search(self.mesh, origins[each], directions[each]) for each in batches])
        # Embree works in single precision, so a distant ray is first brought up to the body.
        lead = np.maximum(-np.einsum("ni,ni->n", origins, directions) - 2 * self.radius_m, 0)
        near = np.ascontiguousarray(origins + lead[:, None] * directions, np.float32)
        return np.array(self._scene.run(near, np.ascontiguousarray(directions, np.float32)), np.int64)


def _embree_scene(mesh: Mesh) -> Any:
    try:
        from embreex.mesh_construction import TriangleMesh
        from embreex.rtcore_scene import EmbreeScene
    except ImportError:
        return None
    scene = EmbreeScene()
    TriangleMesh(scene=scene, vertices=mesh.vertices.astype(np.float32), indices=mesh.faces.astype(np.int32))
    return scene


def _search(mesh: Mesh, origins: Floats, directions: Floats) -> Indices:
    """Try every triangle. A line passes through one if it passes all three sides with the same handedness."""
    starts, ends = mesh.triangles, np.roll(mesh.triangles, -1, axis=1)
    sides = np.concatenate([np.cross(starts, ends), ends - starts], axis=2)  # Plücker coordinates.
    hands = np.hstack([directions, np.cross(origins, directions)]) @ sides.transpose(1, 2, 0)
    rays, faces = np.nonzero((hands.min(axis=0) > 0) | (hands.max(axis=0) < 0))
    heights = np.einsum("ni,ni->n", mesh.normals[faces], starts[faces, 0] - origins[rays])
    distances = heights / np.einsum("ni,ni->n", mesh.normals[faces], directions[rays])
    ahead = np.flatnonzero(distances > 0)
    nearest_first = ahead[np.argsort(distances[ahead])]
    hit, places = np.unique(rays[nearest_first], return_index=True)
    first = np.full(len(origins), -1)
    first[hit] = faces[nearest_first[places]]
    return first
