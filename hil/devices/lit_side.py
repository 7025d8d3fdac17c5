"""The lit side of the target's mesh, as a camera sees it."""

import math

import numpy as np

from gse.astro.arrays import Floats
from hil.truth.rotations import into_body, lengths
from hil.truth.world import Snapshot

_RAYS_PER_PX = 2
_LEAST_RAYS, _MOST_RAYS = 24, 400  # Along each side.
_WIDEST_SINE = 0.5  # Of a nearer body the middle 60° are drawn.


def lit_points(truth: Snapshot, focal_px: float) -> tuple[Floats, Floats, float]:
    """Inertial offsets from the camera to points that are lit and seen, each one's share of the light, and
    the body's angular radius. Each ray brings the cosine of the Sun's incidence, as the surface is matt."""
    assert truth.body
    caster, attitude = truth.body.caster, truth.body.tumble.state(truth.time_s)[0]
    sight, to_body = truth.targets[0, :3] - truth.chaser[:3], into_body(attitude[None], np.eye(3))
    range_m, camera, to_sun = math.hypot(*sight), -sight @ to_body, truth.sun_direction @ to_body
    reach = math.tan(math.asin(min(caster.radius_m / range_m, _WIDEST_SINE)))
    count = min(_LEAST_RAYS + int(2 * _RAYS_PER_PX * focal_px * reach), _MOST_RAYS)
    rays = _grid(sight / range_m, reach, count) @ to_body
    distances_m, faces = caster.cast(camera, rays)
    hit = faces >= 0
    rays, distances_m, normals = rays[hit], distances_m[hit], caster.mesh.normals[faces[hit]]
    normals = normals * -np.sign(np.einsum("ni,ni->n", normals, rays))[:, None]
    points = camera + rays * distances_m[:, None]
    light = np.maximum(normals @ to_sun, 0) * np.isinf(caster.cast_from_surface(points, normals, to_sun))
    if not light.any():  # What is lit is thinner than the grid.
        centre = truth.body.rigid.centre_of_light(truth.time_s, sight, truth.sun_direction)[0]
        return centre[None], np.ones(1), reach
    return sight + points[light > 0] @ to_body.T, light[light > 0] / light.sum(), reach


def _grid(middle: Floats, reach: float, count: int) -> Floats:
    """Unit vectors, on a square that extends by this tangent to each side."""
    across = np.cross(middle, np.eye(3)[np.abs(middle).argmin()])
    axes = np.array([across, np.cross(middle, across)]) / math.hypot(*across)
    steps = reach * ((2 * np.arange(count) + 1) / count - 1)
    rays = middle + np.stack(np.meshgrid(steps, steps), axis=2).reshape(-1, 2) @ axes
    return np.asarray(rays / lengths(rays))
