"""The turns that leave a surface the same."""

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.transform import Rotation

from fsw.pose._pose import Engine
from fsw.pose.model import TURNS
from gse.astro.arrays import Floats
from gse.pose.surfels import Surfels
from gse.pose.table import Layout, Symmetry

SYMMETRIC_SHARE = 0.98  # Of the surface, which a turn must lay on the surface.
_LOOK_ALIKE_SHARE = 0.8
_TOLERANCE = 0.005  # Of the radius, as MOST_MISFIT in fsw/pose/checks.pxd.
_TRIAL_ANGLES_RAD = 1.0, 2.4  # Neither is near a simple fraction of a circle.
_SAME_RAD = 0.04
_STARTS, _ROUGH_SAMPLE, _SAMPLE = 300, 256, 2048


def table_axes(surfels: Surfels) -> tuple[Rotation, Floats, int]:
    """The turn from the table's axes to the model's, the centre in the model's, and how many axes are free.

    The axes are the principal ones, in which the grid is small, unless z must be a free axis.
    """
    centroid = surfels.places.mean(axis=0)
    axis, on_axis = _stillest_axis(surfels, centroid)
    if not _is_free(surfels, axis, on_axis):
        axes = np.linalg.eigh(np.cov(surfels.places.T))[1]
        return Rotation.from_matrix(axes * np.linalg.det(axes)), centroid, 0
    to_model, focus = Rotation.align_vectors(axis, [0, 0, 1])[0], _focus(surfels, centroid)
    if _is_free(surfels, to_model.apply([1, 0, 0]), focus):
        return to_model, focus, 3
    return to_model, on_axis, 1


def _stillest_axis(surfels: Surfels, centroid: Floats) -> tuple[Floats, Floats]:
    """The line about which a turn moves the surface least along its normals: a direction and a point."""
    arms = surfels.places - centroid
    weights = 1 / np.hypot(surfels.roughness, 0.1 * surfels.spacing)
    partials = weights[:, None] * np.hstack([surfels.normals, np.cross(arms, surfels.normals)])
    squares, spread = partials.T @ partials, arms.T @ arms
    shifts = -np.linalg.pinv(squares[:3, :3], 1e-3) @ squares[:3, 3:]
    motion = 1.001 * np.trace(spread) * np.eye(3) - spread
    axis = eigh(squares[3:, 3:] + squares[3:, :3] @ shifts, motion)[1][:, 0]
    axis /= np.linalg.norm(axis)
    return axis, centroid + np.cross(axis, shifts @ axis)


def _focus(surfels: Surfels, centroid: Floats) -> Floats:
    """The point nearest to all normals, which is a sphere's centre."""
    across = np.eye(3) - surfels.normals[:, :, None] * surfels.normals[:, None, :]
    pull = np.einsum("nij,nj->i", across, surfels.places - centroid)
    return np.asarray(centroid + np.linalg.pinv(across.sum(axis=0)) @ pull)


def _is_free(surfels: Surfels, axis: Floats, through: Floats) -> bool:
    arms = surfels.places[:_SAMPLE] - through
    moved = (Rotation.from_rotvec(angle * axis).apply(arms) + through for angle in _TRIAL_ANGLES_RAD)
    return all(_share_on(surfels, points) >= SYMMETRIC_SHARE for points in moved)


def _share_on(surfels: Surfels, points: Floats) -> float:
    """The share of these points, a moved copy of the first surfels, that lie on the surface."""
    tolerance = _TOLERANCE * np.linalg.norm(points - points.mean(axis=0), axis=1).max()
    distances, near = surfels.tree.query(points, 4, distance_upper_bound=tolerance + 2 * surfels.spacing)
    near[np.isinf(distances)] = 0
    heights = np.einsum("nki,nki->nk", points[:, None] - surfels.places[near], surfels.normals[near])
    limits = tolerance + 2 * np.hypot(surfels.roughness[near], surfels.roughness[: len(points), None])
    return float((np.isfinite(distances) & (np.abs(heights) < limits)).any(axis=1).mean())


def find_symmetry(layout: Layout, centre_m: Floats, free_axes: int) -> Symmetry:
    """Lets the flight's solver fit the surface to itself from many starts. All is in the table's axes."""
    plain = Symmetry(centre_m, free_axes, Rotation.identity(1), 1)
    if free_axes == 3:
        return plain
    fitter = _SelfFit(layout, plain)
    starts = Rotation.from_quat(np.random.default_rng(0).standard_normal((_STARTS, 4)))
    turns, _, shares = fitter.fit(starts, _ROUGH_SAMPLE)
    # A product of symmetries is one too, and the starts may have missed it.
    likely = turns[shares >= SYMMETRIC_SHARE]
    turns = Rotation.concatenate([turns, *(each * likely for each in likely[1:9])])
    turns, shifts, shares = fitter.fit(turns, _SAMPLE)
    exact = int((shares >= SYMMETRIC_SHARE).sum())
    # The centroid of a cloud depends on how it was sampled, and the point that the turns leave does not.
    stills = np.concatenate(np.eye(3) - turns[:exact].as_matrix())
    offset = np.linalg.solve(stills.T @ stills + 1e-3 * np.eye(3), stills.T @ shifts[:exact].ravel())
    if free_axes:
        offset[:2] = 0
    return Symmetry(centre_m + offset, free_axes, turns, exact)


class _SelfFit:
    def __init__(self, layout: Layout, plain: Symmetry) -> None:
        self._surfels, self._to_model, self._plain = layout.surfels, layout.to_model, plain
        model = layout.model(plain)
        self._engine, self._radius_m, self._centre_m = Engine(model.table), model.radius_m, model.centre_m

    def fit(self, starts: Rotation, sample: int) -> tuple[Rotation, Floats, Floats]:
        """The distinct turns about the centre that fit well, best first, with their shifts and shares."""
        arms = self._surfels.places[:sample] - self._plain.centre_m
        attitudes = (self._to_model * starts[self._distinct(starts)]).inv()
        poses = np.hstack([-attitudes.apply(self._centre_m), attitudes.as_quat()])
        self._engine.align(arms, poses)
        attitudes = Rotation.from_quat(poses[:, 3:])
        turns = (attitudes * self._to_model).inv()
        shifts = -turns.apply(attitudes.apply(self._centre_m) + poses[:, :3])
        turns, shifts = Rotation.concatenate([self._plain.turns, turns]), np.vstack([np.zeros(3), shifts])
        moved = (turn.apply(arms) + shift for turn, shift in zip(turns, shifts, strict=True))
        shares = np.array([_share_on(self._surfels, points + self._plain.centre_m) for points in moved])
        order = np.argsort(-shares, kind="stable")[: (shares >= _LOOK_ALIKE_SHARE).sum()]
        order = order[self._distinct(turns[order])][:TURNS]
        return turns[order], shifts[order], shares[order]

    def _distinct(self, turns: Rotation) -> list[int]:
        """The first of each set that are the same, but for a turn about a free axis."""
        rows = turns.as_matrix()[:, 2:] if self._plain.free_axes else turns.as_matrix()
        kept: list[int] = []
        for index, row in enumerate(rows):
            if (np.abs(rows[kept] - row).max(axis=(1, 2)) > _SAME_RAD).all():
                kept.append(index)
        return kept
