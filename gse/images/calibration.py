"""A camera's model from the stars of its frames: linear least squares, with priors that a lens suggests.

The boresight is held at the image's centre. A principal point elsewhere then shows as terms of even degree.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from fsw.vision import Camera
from fsw.vision.camera import POWERS, PROJECTIONS, Projection, radius_at
from gse.astro.arrays import Floats

# Prior sigmas, of how far each part moves a corner, as a share of the corner's distance from the centre.
_SCALE, _SKEW, _TILT, _RADIAL = 0.1, 1e-3, 3e-3, (0.03, 0.01)
_FREE_FORMS = (1e-6, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)  # Of every other term. The stars choose among these.
_USUAL_FREE_FORM = 1e-4
_OUTLIER = 14  # As in fit.pxd.
_LEAST_SIGMA_PX = 0.003
_SMALL_GROUP = 2
_WIDE_CORNER = 0.4  # In focal lengths. Within it, the terms make a pinhole into any other lens.
_TURN_RAD = 1e-6
_MOST_FRAMES = 200  # More add nothing to 42 terms.


@dataclass(frozen=True, eq=False)
class Matches:
    """The stars of one frame."""

    x_px: Floats
    y_px: Floats
    flux: Floats
    noise_rad: Floats
    apparent: Floats  # Their directions, with aberration.

    def attitude(self, camera: Camera) -> Rotation:
        return Rotation.align_vectors(self.apparent, camera.rays(self.x_px, self.y_px))[0]

    def seen(self, camera: Camera) -> Floats:
        """The stars, in the camera's axes."""
        return np.asarray(self.attitude(camera).inv().apply(self.apparent))


def _projected(seen: Floats, projection: Projection) -> Floats:
    """Each direction's u, and then each one's v."""
    down, forward, right = seen.T
    aside = np.hypot(down, right) + 1e-15
    scale = radius_at(projection, np.arctan2(aside, forward)) / aside
    return np.concatenate([scale * right, scale * down])


def _corner(camera: Camera) -> float:
    return float(np.hypot(camera.width / camera.focal_x_px, camera.height / camera.focal_y_px) / 2)


def _prior(camera: Camera, free_form: float) -> Floats:
    """Each column is one sigma of one part, as the terms of u and then of v."""
    corner, single = _corner(camera), np.eye(2 * len(POWERS))
    degrees = np.tile([sum(powers) for powers in POWERS], 2)
    u_by_u, u_by_v, v_by_u, v_by_v = single[[1, 2, len(POWERS) + 1, len(POWERS) + 2]]
    radial = [camera.with_radial(*factors) for factors in np.diag(_RADIAL)]
    parts = [
        _SCALE * (u_by_u + v_by_v),
        _SCALE * v_by_v,
        _SKEW * (u_by_v + v_by_u),
        *(np.r_[lens.distortion_u, lens.distortion_v] for lens in radial),
        *_TILT * single[degrees == 2],
        *free_form * single[degrees > 2],
    ]
    return np.asarray((np.array(parts) * corner ** (1.0 - degrees)).T)


def _undistorted(camera: Camera) -> Camera:
    return camera.with_radial(0)


class _Frame:
    """The equations of one frame, about the attitude that a camera gives it."""

    def __init__(self, matches: Matches, camera: Camera, ideal: Camera) -> None:
        seen, terms = matches.seen(camera), ideal.terms(matches.x_px, matches.y_px)
        places = _projected(seen, ideal.projection)
        self.misses = places - np.r_[terms[:, 1], terms[:, 2]]
        self.by_terms = np.kron(np.eye(2), terms)
        turned = (_projected(seen + np.cross(turn, seen), ideal.projection) for turn in _TURN_RAD * np.eye(3))
        self.by_turn = np.column_stack([(each - places) / _TURN_RAD for each in turned])
        out = ((terms[:, 1] ** 2 + terms[:, 2] ** 2) / _corner(ideal) ** 2).clip(max=1) ** 2
        self.noise = matches.noise_rad**2
        # What the error at the centre, that in a corner, and shot noise each add to a star's variance.
        self.shares = np.c_[1 - out, out, np.median(matches.flux) / matches.flux]

    def whitened(self, variances: Floats) -> tuple[Floats, Floats, Floats]:
        """The design and the misses, less all that a turn explains; and the turn's leverage."""
        weights = np.tile(variances**-0.5, 2)[:, None]
        turn = np.linalg.qr(weights * self.by_turn).Q
        both = weights * np.c_[self.by_terms, self.misses]
        both -= turn @ (turn.T @ both)
        return both[:, :-1], both[:, -1], np.sum(turn**2, axis=1)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What some frames say of the terms. That of more frames is the sum."""

    normal: Floats
    pull: Floats

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(self.normal + other.normal, self.pull + other.pull)

    def solve(self, prior: Floats) -> tuple[Floats, Floats, float]:
        """The terms, their covariance, and the log of the likelihood, but for a constant of each frame."""
        normal, pull = prior.T @ self.normal @ prior + np.eye(prior.shape[1]), prior.T @ self.pull
        covariance = np.linalg.inv(normal)
        likelihood = (pull @ np.linalg.solve(normal, pull) - np.linalg.slogdet(normal)[1]) / 2
        return prior @ np.linalg.solve(normal, pull), prior @ covariance @ prior.T, float(likelihood)


class _Fit:
    """Alternates between the terms and the sizes of the errors, which come from each star left out."""

    def __init__(self, frames: Sequence[Matches], camera: Camera, ideal: Camera, forms: Sequence[float]):
        equations = [_Frame(matches, camera, ideal) for matches in frames]
        noise, shares = (
            np.concatenate([getattr(e, name) for e in equations]) for name in ("noise", "shares")
        )
        edges = np.cumsum([len(each.noise) for each in equations])[:-1]
        self.sizes = np.full(3, (0.2 / ideal.focal_x_px) ** 2)
        squares = np.zeros(len(noise))
        for _ in range(8):
            variances = np.maximum(noise + shares @ self.sizes, squares / (_OUTLIER / 2))
            parts = [e.whitened(own) for e, own in zip(equations, np.split(variances, edges), strict=True)]
            design, misses = (np.concatenate([part[i] for part in parts]) for i in range(2))
            self.evidence = Evidence(design.T @ design, design.T @ misses)
            solutions = (self.evidence.solve(_prior(ideal, form)) for form in forms)
            self.terms, covariance, _ = max(solutions, key=lambda solution: solution[2])
            squares = variances * np.concatenate([self._left_out(*part, covariance) for part in parts])
            expected = (noise + shares @ self.sizes)[:, None]
            ratios = np.minimum(squares[:, None] / expected, _OUTLIER) / 2
            self.sizes *= np.sum(ratios * shares / expected, axis=0) / np.sum(shares / expected, axis=0)
            self.sizes = self.sizes.clip((_LEAST_SIGMA_PX / ideal.focal_x_px) ** 2, 1e-4)

    def _left_out(self, design: Floats, misses: Floats, turn_leverage: Floats, covariance: Floats) -> Floats:
        """Each star's squared miss, had the camera been fitted without it."""
        free = np.maximum(1 - turn_leverage - np.vecdot(design @ covariance, design), 0.05)
        squares = ((misses - design @ self.terms) / free) ** 2 * np.maximum(1 - turn_leverage, 0.05)
        return np.asarray(squares.reshape(2, -1).sum(axis=0))


def is_wide(camera: Camera) -> bool:
    return _corner(camera) > _WIDE_CORNER


def calibrate(frames: Sequence[Matches], rough: Camera) -> Camera:
    """A wide lens is fitted again, with the projection that is nearest to it."""
    frames = frames[:: -(-len(frames) // _MOST_FRAMES)]
    camera = _fitted(frames, rough, _undistorted(rough))
    return _fitted(frames, camera, _nearest_ideal(frames, camera)) if is_wide(camera) else camera


def _nearest_ideal(frames: Sequence[Matches], camera: Camera) -> Camera:
    seen = np.concatenate([matches.seen(camera) for matches in frames])
    measured = np.concatenate([camera.terms(each.x_px, each.y_px)[:, 1:3] for each in frames]).T.ravel()
    misfits = {}
    for projection in PROJECTIONS:
        places = _projected(seen, projection)
        scale = float(places @ measured / (places @ places))
        wide_px, tall_px = scale * camera.focal_x_px, scale * camera.focal_y_px
        ideal = replace(_undistorted(camera), focal_x_px=wide_px, focal_y_px=tall_px, projection=projection)
        misfits[ideal] = float(np.abs(scale * places - measured).mean())
    return min(misfits, key=misfits.__getitem__)


def _fitted(frames: Sequence[Matches], rough: Camera, ideal: Camera) -> Camera:
    fit = _Fit(frames, rough, ideal, _FREE_FORMS if len(frames) > 1 else [_USUAL_FREE_FORM])
    # The linear terms go into the focal lengths, which rescales all others.
    u, v = fit.terms.reshape(2, -1).copy()
    wider, taller = 1 + u[1], 1 + v[2]
    u[1] = v[2] = 0
    rescale = np.array([wider**across * taller**down for across, down in POWERS])
    return replace(
        ideal,
        focal_x_px=float(ideal.focal_x_px / wider),
        focal_y_px=float(ideal.focal_y_px / taller),
        centre_sigma_rad=float(np.sqrt(fit.sizes[0])),
        corner_sigma_rad=float(np.sqrt(fit.sizes[:2].max())),
        distortion_u=tuple((u / rescale).tolist()),
        distortion_v=tuple((v / rescale).tolist()),
    )


def share_out(
    frames: Sequence[Matches], own_cameras: Sequence[Camera], labels: Sequence[str]
) -> list[list[int]]:
    """Which frames of one size come from one camera. A frame joins the group of its label that makes it
    likeliest, or starts one if it is likelier alone. Then groups merge likewise, small ones across labels."""
    ideal = _undistorted(own_cameras[0])
    prior = _prior(ideal, _USUAL_FREE_FORM)
    groups = [
        _Group([index], _Fit([matches], camera, ideal, [_USUAL_FREE_FORM]).evidence, label)
        for index, (matches, camera, label) in enumerate(zip(frames, own_cameras, labels, strict=True))
    ]
    for small in 0, _SMALL_GROUP:
        merged: list[_Group] = []
        for group in sorted(groups, key=lambda group: -len(group.members)):
            allowed = (each for each in merged if each.label == group.label or len(group.members) <= small)
            gains = {other: other.gain(group, prior) for other in allowed}
            if gains and max(gains.values()) > 0:
                best = max(gains, key=gains.__getitem__)
                best.members, best.evidence = best.members + group.members, best.evidence + group.evidence
            else:
                merged.append(group)
        groups = merged
    return sorted(sorted(group.members) for group in groups)


@dataclass(eq=False)
class _Group:
    members: list[int]
    evidence: Evidence
    label: str

    def gain(self, other: "_Group", prior: Floats) -> float:
        """The log of how much likelier the two are as one camera."""
        first, second = self.evidence, other.evidence
        return (first + second).solve(prior)[2] - first.solve(prior)[2] - second.solve(prior)[2]
