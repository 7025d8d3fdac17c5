"""What a user knows of an observer whose true orbit is given: an element set, or a receiver's fixes."""

import math

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from gse.astro.arc import split_at_gaps
from gse.astro.elements import ElementOrbit, ElementSet
from gse.astro.field import MU
from gse.astro.frames import to_gcrf
from gse.astro.orbit import SampledOrbit
from gse.astro.time import NS
from gse.formats.samples import ALL_TIME


def as_fixes(orbit, seed):
    """Every 10 s, with white errors of 3 m and 3 cm/s on each axis, and 3 m more that last for 20 minutes."""
    times_ns, random = np.arange(orbit.start_ns, orbit.stop_ns + 1, 10 * NS), np.random.default_rng(seed)
    errors = np.repeat([3, 0.03], 3) * random.standard_normal((len(times_ns), 6))
    decay, pushes = math.exp(-10 / 1200), 3 * random.standard_normal((len(times_ns), 3))
    pushes[1:] *= math.sqrt(1 - decay**2)
    errors[:, :3] += lfilter([1], [1, -decay], pushes, axis=0)
    return SampledOrbit("fixes", "CRAFT", split_at_gaps(times_ns, orbit.states(times_ns) + errors, ALL_TIME))


def as_element_set(orbit, seed=None):
    """SGP4's best fit to the arc. With a seed it is then made worse, as a catalogue's set is: in low orbit by
    1 km along the track, by 1 km more each day, and by 300 m in its eccentricity and its plane."""
    times_ns = np.linspace(orbit.start_ns, orbit.stop_ns, 60).astype(np.int64)
    truth = orbit.states(times_ns)
    teme_axes = to_gcrf("TEME", np.repeat(times_ns[:1], 3), np.eye(3, 6))[:, :3]
    first, sense = _equinoctial(*(truth[0].reshape(2, 3) @ teme_axes.T))

    def orbit_of(elements):
        return ElementOrbit("elements", "CRAFT", [_element_set(orbit.start_ns, elements, sense)], {})

    def misses(elements):
        teme = _element_set(orbit.start_ns, elements, sense).propagate(times_ns)[1]
        return (teme[:, :3] - truth[:, :3] @ teme_axes.T).ravel()

    fit = least_squares(misses, first, x_scale=1e-4)
    if np.hypot(*first[3:5]) < 1e-3:  # SDP4 is singular on the equator, so it is tried from all sides.
        starts = (first + 1e-3 * np.array([0, 0, 0, np.cos(side), np.sin(side), 0]) for side in range(6))
        fit = min((least_squares(misses, start, x_scale=1e-4) for start in starts), key=lambda fit: fit.cost)
    elements = fit.x
    if seed is not None:
        sigmas = 1.4e-4 * np.array([1 / (math.tau * elements[0]), 0.3, 0.3, 0.3, 0.3, 1])
        elements += sigmas * [elements[0], 1, 1, 1, 1, 1] * np.random.default_rng(seed).standard_normal(6)
    return orbit_of(elements)


def _equinoctial(position, velocity):
    """Revolutions a day, the vectors of eccentricity and inclination, and the mean longitude."""
    pole = np.cross(position, velocity)
    sense, node = math.copysign(1, pole[2]), math.atan2(pole[0], -pole[1])
    tilt = math.acos(abs(pole[2]) / np.linalg.norm(pole))
    to_node = np.array([math.cos(node), math.sin(node), 0])
    plane = to_node + 1j * np.cross(pole / np.linalg.norm(pole), to_node)
    eccentricity = (np.cross(velocity, pole) / MU - position / np.linalg.norm(position)) @ plane
    size, anomaly = abs(eccentricity), np.angle(position @ plane) - np.angle(eccentricity)
    eccentric = math.atan2(math.sqrt(1 - size**2) * math.sin(anomaly), size + math.cos(anomaly))
    perigee = np.angle(eccentricity) + sense * node
    rate = math.sqrt(MU * (2 / np.linalg.norm(position) - velocity @ velocity / MU) ** 3)
    vectors = size * np.exp(1j * perigee), tilt * np.exp(1j * node)
    parts = [part for vector in vectors for part in (vector.real, vector.imag)]
    return np.array(
        [86_400 * rate / math.tau, *parts, perigee + eccentric - size * math.sin(eccentric)]
    ), sense


def _element_set(epoch_ns, elements, sense):
    revolutions, ex, ey, ix, iy, longitude = elements
    node, perigee, tilt = math.atan2(iy, ix), math.atan2(ey, ex), math.hypot(ix, iy)
    angles = tilt if sense > 0 else math.pi - tilt, node, perigee - sense * node, longitude - perigee
    return ElementSet(epoch_ns, revolutions, math.hypot(ex, ey), *(np.degrees(angles) % 360), 0.0)
