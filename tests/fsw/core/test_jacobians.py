"""Every Jacobian of the core against central differences."""

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw.packets import Filter, Pole

AXIS = 6.9e6
RATE = (brahe.GM_EARTH / AXIS**3) ** 0.5
CHASER = brahe.state_koe_to_eci(np.array([AXIS, 0.004, 1.1, 0.5, 0.8, 2.0]), brahe.AngleFormat.RADIANS)
RELATIVE = np.array([400.0, 9000, -700, 0.5, -0.8, 0.3])
RELATIVE_SCALE = np.repeat([1, RATE], 3)
MODELS = [(kind, Pole.NORMAL) for kind in Filter if kind != Filter.LIDAR] + [(Filter.SPHERICAL, Pole.RADIAL)]

TURN, TURN_SINCE_SAMPLE = [0.3, -1.2, 0.8], [0.01, 0.02, -0.01]
LIDAR_STATE = np.array([0] * 12 + [300, -200, 450, 0.3, 0.1, -0.2], float)
LIDAR_STEPS = np.repeat([1e-5, 1e-5, 1e-5, 1e-5, 1e-2, 1e-2], 3)


def check(function, state, steps, scale, *, sign=1, tolerance=1e-5):
    """`function` gives a value and its Jacobian. Changes over a step are compared in units of `scale`."""
    changes = [(function(state + step)[0] - function(state - step)[0]) / 2 for step in np.diag(steps)]
    assert_allclose(
        sign * function(state)[1].T * steps[:, None] / scale, np.array(changes) / scale, atol=tolerance
    )


@pytest.fixture(params=MODELS, ids=lambda pair: f"{pair[0].label}-{pair[1].label}")
def model(probe, request):
    """A model with a state, and steps of that state which each move the target by about a metre."""
    model = probe.CameraModel(*request.param, CHASER, RATE)
    state = model.from_relative(RELATIVE)
    reach = np.linalg.norm(model.to_relative(state)[1][:, :6] / RELATIVE_SCALE[:, None], axis=0)
    return model, state, np.append(1 / reach, [1e-6, 1e-4, 1e-4, 1e-6, 1e-6, 0.1, 2e-4])


def test_a_model_finds_its_way_back_to_the_relative_state(model):
    model, state, _ = model
    assert_allclose((model.to_relative(state)[0] - RELATIVE) / RELATIVE_SCALE, 0, atol=1e-5)


def test_the_way_to_the_relative_state(model):
    model, state, steps = model
    check(model.to_relative, state, steps, RELATIVE_SCALE)


# The semi-major axis, the eccentricity, the inclination, and the sense of the equinoctial axes.
ORBITS = {
    "low": (6.8e6, 0.002, 0.9, 0),
    "polar": (7.1e6, 0.0, np.pi / 2, 0),
    "molniya": (26.6e6, 0.74, 1.107, 0),
    "transfer": (24.4e6, 0.72, 0.05, 1),
    "geostationary": (42.164e6, 0.0, 0.0, 1),
    "retrograde": (7.0e6, 0.05, np.pi - 0.03, -1),
}


@pytest.fixture(params=ORBITS.values(), ids=ORBITS)
def roe_around(probe, request):
    """Models of `roe` at places around one orbit, and the scale of its relative states."""
    axis, eccentricity, inclination, sense = request.param
    rate = (brahe.GM_EARTH / axis**3) ** 0.5
    places = [np.array([axis, eccentricity, inclination, 0.5, 0.8, mean]) for mean in (0.05, 1, 2.7, 5)]
    chasers = [brahe.state_koe_to_eci(place, brahe.AngleFormat.RADIANS) for place in places]
    models = [probe.CameraModel(Filter.ROE, Pole.NORMAL, chaser, rate, sense) for chaser in chasers]
    return models, np.repeat([1, rate], 3)


def test_the_slope_of_roe_holds_the_second_order_of_j2(roe_around):
    """Which is 1e-6 of it. The range of a near target shows in no more than that."""
    models, scale = roe_around
    state = np.pad([-500.0, 30_000, 900, -1200, 7000, 4000], (0, 7))
    for model in models:
        check(model.to_relative, state, np.full(13, 50.0), 50 * scale, tolerance=2e-8)
        check(lambda x: model.advance(x, 300), state, np.repeat([50, 1e-6], [6, 7]), 50, tolerance=1e-6)  # noqa: B023


def test_roe_has_a_slope_in_the_very_equator(probe):
    chaser = np.array([AXIS, 0, 0, 0, AXIS * RATE, 0])
    for sense in (1, -1):
        model = probe.CameraModel(Filter.ROE, Pole.NORMAL, chaser * np.repeat([1, sense], 3), RATE, sense)
        state = np.pad([-50.0, 3000, 90, -120], (0, 9))
        check(model.to_relative, state, np.full(13, 50.0), 50 * RELATIVE_SCALE)


def test_the_transition(model):
    model, state, steps = model
    check(lambda x: model.advance(x, 60), state, steps, steps)


def test_a_burn(model):
    """The turn of the chaser's axes by the burn, 1e-5 rad, is left out of its Jacobian."""
    model, state, steps = model
    check(lambda x: model.burn(x, [0.05, -0.03, 0.08]), state, steps, steps, tolerance=1e-4)


def test_a_sighting(model):
    model, state, steps = model
    check(lambda x: model.measure(x, RELATIVE[:3]), state, steps, np.array([1e-4, 1e-4, 1]), sign=-1)


def test_the_gravity_gradient(probe):
    check(probe.gravity_and_gradient, CHASER[:3], np.full(3, 100.0), 100 * RATE**2, tolerance=1e-8)


@pytest.fixture
def lidar_model(probe):
    return probe.JointModel(TURN, [1e-3, -2e-3, 3e-3], TURN_SINCE_SAMPLE)


def test_the_star_tracker(lidar_model):
    seen = (Rotation.from_rotvec(TURN) * Rotation.from_rotvec(TURN_SINCE_SAMPLE)).as_rotvec()
    check(lambda x: lidar_model.tracker(x, seen), LIDAR_STATE, LIDAR_STEPS, 1e-5, sign=-1)


def test_the_lidar(lidar_model):
    check(
        lambda x: lidar_model.lidar(x, [0.5, 0.2, 570]),
        LIDAR_STATE,
        LIDAR_STEPS,
        np.array([1e-5, 1e-5, 1e-2]),
        sign=-1,
    )


def test_the_transition_of_the_eighteen_states(lidar_model):
    check(lambda x: lidar_model.advance(x, CHASER), LIDAR_STATE, LIDAR_STEPS, LIDAR_STEPS)


@pytest.mark.parametrize("thrust", [0, 0.004])
@pytest.mark.parametrize(("in_plane", "across"), [(5e-4, 2e-3), (0, 0)])
def test_the_targets_noise_is_that_of_the_orbit_plus_each_thrusters(lidar_model, thrust, in_plane, across):
    """At the default errors of 2 % and 2 mrad, which last until 2 m/s are spent."""
    body, way, dt = Rotation.from_rotvec(TURN).as_matrix(), np.array([2, -1, 2]) / 3, 0.7
    normal = np.cross(CHASER[:3], CHASER[3:])
    normal = np.outer(normal, normal) / (normal @ normal)
    density = in_plane**2 * (np.eye(3) - normal) + across**2 * normal
    density += 2 * thrust * body * ((0.02 * way @ body) ** 2 + 2e-3**2) @ body.T
    expected = np.kron(np.outer([dt / 2, 1], [dt / 2, 1]), density * dt)
    assert_allclose(
        lidar_model.target_noise(CHASER, dt, thrust * way, in_plane, across), expected, atol=1e-20
    )
