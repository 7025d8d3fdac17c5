"""The states at the start, from the coordinates that a scenario gives them in."""

import math

import brahe
import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats
from gse.astro.field import MU
from gse.astro.frames import relative_rtn, target_from_rtn
from gse.formats.fields import at
from hil.scenario.schema import FurtherTarget, Scenario

_RADIANS = brahe.AngleFormat.RADIANS
# Brouwer's long-period terms divide by zero at the critical inclinations.
_CRITICAL = math.acos(math.sqrt(0.2)), math.acos(-math.sqrt(0.2))
_CRITICAL_MARGIN = math.radians(2)
_EQUATORIAL = math.radians(5)
_LEAST_INCLINATION = 1e-12  # brahe divides by its tangent.
_NO_ORBIT = "the state does not describe a closed orbit"
_MIRROR = np.array([1, -1, 1, 1, -1, 1])


def _state(elements: Floats, mean: bool) -> Floats:
    """From (a, u, ex, ey, i, node)."""
    a, _, ex, ey, inclination, _ = elements
    if not (math.hypot(ex, ey) < 1 and a > 0):
        raise InputError(_NO_ORBIT)
    critical = min(_CRITICAL, key=lambda angle: abs(angle - inclination))
    if mean and abs(inclination - critical) < _CRITICAL_MARGIN:
        return _across_critical(elements, critical)
    return _from_elements(elements, mean)


def _across_critical(elements: Floats, critical: float) -> Floats:
    """The periodic terms are taken on a straight line between their values on either side."""
    share = 0.5 + 0.5 * (elements[4] - critical) / _CRITICAL_MARGIN
    state = _from_elements(elements, mean=False)
    for side, weight in ((-1, 1 - share), (1, share)):
        edge = np.array([*elements[:4], critical + side * _CRITICAL_MARGIN, elements[5]])
        state += weight * (_from_elements(edge, mean=True) - _from_elements(edge, mean=False))
    return state


def _from_elements(elements: Floats, mean: bool) -> Floats:
    a, latitude, ex, ey, inclination, node = elements
    if mean and inclination > math.pi - _EQUATORIAL:  # Lyddane's form is singular there, but not in a mirror.
        mirrored = np.array([a, latitude, ex, ey, math.pi - inclination, -node])
        return np.asarray(_MIRROR * _from_elements(mirrored, mean))
    inclination = max(inclination, _LEAST_INCLINATION) if mean else inclination
    perigee = math.atan2(ey, ex)
    anomaly = math.remainder(latitude - perigee, math.tau)  # Beyond ±π, brahe's node is off by 30 km.
    kepler = np.array([a, math.hypot(ex, ey), inclination, node, perigee, anomaly])
    if mean:
        kepler = brahe.state_koe_mean_to_osc(kepler, brahe.MeanElementMethod.BROUWER_LYDDANE, _RADIANS)
    return np.asarray(brahe.state_koe_to_eci(kepler, _RADIANS))


def _chaser_elements(scenario: Scenario) -> Floats:
    c = scenario.chaser
    latitude, inclination, node = np.radians([c.latitude_deg, c.inclination_deg, c.node_deg])
    return np.array([c.semi_major_axis_m, latitude, c.ex, c.ey, inclination, node])


def _has_short_periods(scenario: Scenario) -> bool:
    return scenario.target.coordinates == "mean-elements" and scenario.truth.model in ("full", "j2")


def chaser_state(scenario: Scenario) -> Floats:
    return _state(_chaser_elements(scenario), _has_short_periods(scenario))


def target_state(scenario: Scenario, target: FurtherTarget) -> Floats:
    further = scenario.further_targets
    with at(
        "target.state" if target is scenario.target else f"further_targets.{further.index(target)}.state"
    ):
        relative = relative_from(scenario, np.array(target.state))
        if not np.isfinite(relative).all():
            raise InputError(_NO_ORBIT)
        if np.linalg.norm(relative[:3]) < 1:
            raise InputError("the target is within 1 m of the chaser")
    return target_from_rtn(chaser_state(scenario)[None], relative[None]).ravel()


def relative_from(scenario: Scenario, values: Floats) -> Floats:
    """Position and velocity at the start, from values in the coordinates of the scenario's target."""
    coordinates, a = scenario.target.coordinates, scenario.chaser.semi_major_axis_m
    if coordinates == "relative":
        return values
    if coordinates == "mean-elements":
        return _from_mean_elements(scenario, values)
    relative = hill_matrix(math.sqrt(MU / a**3), 0) @ values
    return straighten(relative, a) if coordinates == "lroe-curvilinear" else relative


def _from_mean_elements(scenario: Scenario, values: Floats) -> Floats:
    chaser = _chaser_elements(scenario)
    a, inclination = chaser[0], chaser[4]
    da, dl, dex, dey, dix, diy = values / a
    if min(inclination, math.pi - inclination) < _EQUATORIAL:
        target = _tilted(chaser + np.array([da * a, dl, dex, dey, 0, 0]), dix, diy)
    else:
        node = diy / math.sin(inclination)
        target = chaser + np.array([da * a, dl - node * math.cos(inclination), dex, dey, dix, node])
    state = _state(target, _has_short_periods(scenario))
    return relative_rtn(chaser_state(scenario)[None], state[None]).ravel()


def _tilted(elements: Floats, about_node: float, about_apex: float) -> Floats:
    """The same orbit, turned about two axes in its plane. Its node may move by any angle."""
    from scipy.spatial.transform import Rotation  # Only here, as it is slow to import.

    a, latitude, ex, ey, inclination, node = elements
    plane = Rotation.from_euler("ZX", [node, inclination]) * Rotation.from_rotvec([about_node, about_apex, 0])
    x_axis, _, normal = plane.as_matrix().T
    node = math.atan2(normal[0], -normal[1])
    to_node = np.array([math.cos(node), math.sin(node), 0])
    turn = math.atan2(np.cross(to_node, x_axis) @ normal, to_node @ x_axis)
    eccentricity = complex(ex, ey) * np.exp(1j * turn)
    tilt = math.atan2(math.hypot(*normal[:2]), normal[2])
    return np.array([a, latitude + turn, eccentricity.real, eccentricity.imag, tilt, node])


def hill_matrix(n: float, t: float) -> Floats:
    """Position and velocity from (A1, A2, x offset, y offset, B1, B2): Bennett and Schaub, Eq. 1."""
    c, s = math.cos(n * t), math.sin(n * t)
    return np.array([
        [c, -s, 1, 0, 0, 0],
        [-2 * s, -2 * c, -1.5 * n * t, 1, 0, 0],
        [0, 0, 0, 0, c, -s],
        [-n * s, -n * c, 0, 0, 0, 0],
        [-2 * n * c, 2 * n * s, -1.5 * n, 0, 0, 0],
        [0, 0, 0, 0, -n * s, -n * c],
    ])  # fmt: skip


def straighten(curved: Floats, radius: float) -> Floats:
    """From height and arc length to radial and along-track components: Bennett and Schaub, Eq. 18."""
    turn = np.exp(1j * curved[1] / radius)
    position = (radius + curved[0]) * turn - radius
    velocity = (curved[3] + 1j * (1 + curved[0] / radius) * curved[4]) * turn
    return np.array([position.real, position.imag, curved[2], velocity.real, velocity.imag, curved[5]])
