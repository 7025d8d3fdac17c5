"""Batch least squares on bearings, with the flight filter's priors and no process noise."""

import numpy as np
from brahe import P_SUN

from gse.astro.drag import drag_sigma
from gse.astro.field import J2, RADIUS
from gse.astro.frames import rotate_states
from gse.solve.smoother._motion import Motion
from gse.solve.smoother.impulses import Impulses
from gse.solve.smoother.observer import Observer
from tests.gse.solve.pairs import unit


def batch_sigma(pair, bearings, noise_rad):
    """The formal sigma of the last range, as a share of it.

    The fit is held at the true range, so it knows of no second solution and no nearer one.
    """
    times_ns = bearings.times_ns
    observer = Observer(pair.observer, int(times_ns[0]), int(times_ns[-1]), Impulses.of([]))
    board, times_s = observer.environment.board, observer.seconds(times_ns)
    motion = Motion(observer.step_s, J2 * RADIUS**2, observer.states, 0 * observer.pushes, _shapes(observer))
    truth = rotate_states(board, pair.target.states(times_ns) - pair.observer.states(times_ns))
    first_m, last_m = np.linalg.norm(truth[[0, -1], :3], axis=1)
    drag = drag_sigma(observer.states[0], observer.start_ns)
    priors = np.repeat([3 * first_m, 1e-3 * first_m, drag, np.hypot(drag / 2, 1.5e-8)], [3, 3, 1, 2])
    start = np.pad(truth[0], (0, 3))
    for _ in range(4):
        states, partials = _propagate(motion, start, times_s)
        ranges_m, sights = np.linalg.norm(states[:, :3], axis=1), unit(states[:, :3])
        across = (np.eye(3) - sights[:, :, None] * sights[:, None]) / ranges_m[:, None, None]
        design = np.vstack([(across @ partials[:, :3] * priors).reshape(-1, 9) / noise_rad, np.eye(9)])
        misses = np.r_[
            (bearings.directions @ board.T - sights).ravel() / noise_rad, 6 * [0], -(start / priors)[6:]
        ]
        scale = priors * (sights[-1] @ partials[-1, :3]) / ranges_m[-1]
        held = np.vstack([design, 1e3 * scale]), np.append(misses, 1e3 * np.log(last_m / ranges_m[-1]))
        start = start + priors * np.linalg.lstsq(*held)[0]
    return np.linalg.norm(np.linalg.solve(np.linalg.qr(design, mode="r").T, scale))


def _shapes(observer):
    """The three forces of docs/mathematics.md: those of a low, round orbit, or those of any other."""
    radii, along = np.linalg.norm(observer.states[:, :3], axis=1), observer.axes[:, 1]
    if radii[0] < 8.4e6 and np.ptp(radii) < 0.03 * radii.mean():
        angle = np.cumsum(np.linalg.norm(observer.states[:, 3:], axis=1) / radii)[:, None] * observer.step_s
        return np.stack([along, along * np.cos(angle), along * np.sin(angle)], axis=1)
    density = np.exp(-np.minimum(radii - radii.min(), 2e6) / 70e3) if radii.min() < 8.4e6 else 1 + 0 * radii
    sunlight = 3 * observer.surface_shapes[:, 1] / P_SUN
    drag = (density / density.mean())[:, None] * unit(observer.states[:, 3:])
    return np.stack([drag, sunlight, np.cross(observer.axes[:, 2], sunlight)], axis=1)


def _propagate(motion, start, times_s):
    states, partials = [start[None]], [np.eye(len(start))]
    for row in range(len(times_s) - 1):
        state, step = motion.propagate(states[-1], times_s[row : row + 1], times_s[row + 1 : row + 2])
        states.append(state)
        partials.append(step[0] @ partials[-1])
    return np.concatenate(states), np.array(partials)
