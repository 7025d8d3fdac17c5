"""Scans of bodies that are not the model, though they have about its size."""

import numpy as np
import trimesh

from gse.formats.mesh import Mesh
from hil.devices.scan import ScanSettings
from hil.truth.rays import RayCaster
from tests.pose.scenes import drawn_pose, scan_at


def _box(rng):
    return trimesh.creation.box(rng.uniform(0.15, 1, 3))


def _cylinder(rng):
    return trimesh.creation.cylinder(rng.uniform(0.08, 0.5), 1.0, sections=48)


def _cone(rng):
    return trimesh.creation.cone(rng.uniform(0.1, 0.6), 1.0, sections=48)


def _ellipsoid(rng):
    return trimesh.creation.icosphere(3).apply_scale(rng.uniform(0.2, 1, 3))


def _torus(rng):
    return trimesh.creation.torus(1.0, rng.uniform(0.1, 0.5))


def _rock(rng):
    return trimesh.convex.convex_hull(rng.standard_normal((30, 3)) * rng.uniform(0.3, 1, 3))


def _cluster(rng):
    parts = [shape(rng).apply_translation(rng.uniform(-0.5, 0.5, 3)) for shape in (_box, _cylinder, _box)]
    return trimesh.util.concatenate(parts)


SHAPES = _box, _cylinder, _cone, _ellipsoid, _torus, _rock, _cluster


def scan_of(vertices, faces, rng):
    """With 0 to 5 cm of noise."""
    body = RayCaster(Mesh(np.array(vertices), np.array(faces)))
    return scan_at(body, drawn_pose(rng), rng, ScanSettings(noise_m=rng.uniform(0, 0.05)))


def other_cloud(index, length_m, rng):
    """Each shape in turn, and then points that fill a volume. It is 0.3 to 1.3 times as long as the model."""
    length_m *= rng.uniform(0.3, 1.3)
    if index % (len(SHAPES) + 1) == len(SHAPES):
        return drawn_pose(rng)[0] + length_m * rng.uniform(0.1, 0.5, 3) * rng.uniform(-1, 1, (2000, 3))
    mesh = SHAPES[index % (len(SHAPES) + 1)](rng)
    return scan_of((mesh.vertices - mesh.centroid) * length_m / mesh.extents.max(), mesh.faces, rng)


def distorted(points, rng):
    """A scan as it would be if the body were 10 to 25 % larger or smaller."""
    middle = np.median(points, axis=0)
    return middle + (points - middle) * rng.uniform(1.1, 1.25) ** rng.choice([-1, 1])
