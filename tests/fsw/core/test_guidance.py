"""Guidance and control, against Hill's equations, closed forms and the manual's diagram of the modes."""

from itertools import combinations, product

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from fsw.packets import Cause, Mode
from gse.astro.field import MU
from tests.acceptance.transfers import cost_ratio

RADIUS = 7e6
N = np.sqrt(MU / RADIUS**3)
ORBIT_S = 2 * np.pi / N
HILL = np.zeros((6, 6))
HILL[:3, 3:] = np.eye(3)
HILL[3, 0], HILL[3, 4], HILL[4, 3], HILL[5, 2] = 3 * N**2, 2 * N, -2 * N, -(N**2)


def state_from_elements(latitude):
    """The matrix from δa, δλ, δe and δi in metres to the relative state."""
    c, s = np.cos(latitude), np.sin(latitude)
    position = [[1, 0, -c, -s, 0, 0], [0, 1, 2 * s, -2 * c, 0, 0], [0, 0, 0, 0, s, -c]]
    velocity = [[0, 0, s, -c, 0, 0], [-1.5, 0, 2 * c, 2 * s, 0, 0], [0, 0, 0, 0, c, s]]
    return np.vstack([position, N * np.array(velocity)])


def fly(state, burns):
    """The state is the target's less the chaser's. Returns it after the last burn, with that burn's time."""
    now_s = 0
    for time_s, delta_v in burns:
        assert time_s >= now_s
        state, now_s = expm(HILL * (time_s - now_s)) @ state - [0, 0, 0, *delta_v], time_s
    return state, now_s


CHASER = [RADIUS, 0, 0, 0, N * RADIUS * np.cos(1.0), N * RADIUS * np.sin(1.0)]


@pytest.mark.parametrize("seed", range(9))
def test_a_transfer_costs_within_two_percent_of_the_convex_optimum(stages, seed):
    assert 0.995 < cost_ratio(stages, seed) < 1.02


@pytest.mark.parametrize(
    "change", [[0, 2000, 0, 0, 0, 0], [40, -500, 200, -100, 0, 0], [0, 0, 0, 90, 50, 300]]
)
def test_the_scheduled_burns_make_the_change_in_hills_equations(stages, change):
    """The tolerance is for J2, which those lack."""
    _, burns = stages.transfer(CHASER, change, 2 * ORBIT_S, 2e-3)
    state, time_s = fly(np.zeros(6), [(start_s + norm(burn) / 4e-3, burn) for start_s, burn in burns])
    state = expm(HILL * (2 * ORBIT_S - time_s)) @ state
    assert_allclose(np.linalg.solve(state_from_elements(0), state), change, atol=0.03 * norm(change))


def least_range_in_a_day(elements, drag_mps2):
    times_s = np.arange(0, 86_400, 20.0)
    drifted = np.tile(elements, (len(times_s), 1))
    drifted[:, 0] += 2 * drag_mps2 * times_s / N
    drifted[:, 1] -= 1.5 * N * elements[0] * times_s + 1.5 * drag_mps2 * times_s**2
    (a, along, ex, ey, ix, iy), c, s = drifted.T, np.cos(N * times_s), np.sin(N * times_s)
    return norm([a - ex * c - ey * s, along + 2 * (ex * s - ey * c), ix * s - iy * c], axis=0).min()


def test_an_orbit_that_the_planner_calls_safe_is_and_most_that_are_safe_are_called_so(stages):
    random = np.random.default_rng(1)
    orbits = random.normal(size=(400, 6)) * [40, 1500, 100, 200, 10, 200], random.normal(size=400) * 3e-7
    called = np.array([stages.time_clear_of(CHASER, *each) > 86_400 for each in zip(*orbits, strict=True)])
    least_m = np.array([least_range_in_a_day(*each) for each in zip(*orbits, strict=True)])
    assert least_m[called].min() > 50 > least_m.min()
    assert called[least_m > 100].mean() > 0.8


@pytest.mark.parametrize("phase", [-0.05, 0, 0.05, np.pi - 0.05, np.pi + 0.05])
def test_the_observability_manoeuvre_is_cross_track_and_enlarges_the_oscillation(stages, phase):
    state = np.array([100, 20000, 300 * np.sin(phase), 0.1, -0.2, 300 * N * np.cos(phase)])
    burns = stages.observability_burns(state, N)
    ((time_s, delta_v),) = burns
    assert (time_s, *np.abs(delta_v)) == (0, 0, 0, 0.5)
    after, _ = fly(state, burns)
    assert np.hypot(after[2], after[5] / N) == pytest.approx(300 + 0.5 / N, rel=1e-3)


@pytest.mark.parametrize("phase", [0.2, np.pi / 2, np.pi - 0.2, -1])
def test_the_observability_manoeuvre_waits_for_the_target_to_cross_the_plane(stages, phase):
    assert stages.observability_burns([0, 20000, 300 * np.sin(phase), 0, 0, 300 * N * np.cos(phase)], N) == []


START, POINT = np.array([120, 260, 0]), np.array([0, 100, 0])  # They are 200 m apart.


def glide(stages, start_speed, end_speed):
    duration_s, rows = stages.glide(START, POINT, start_speed, end_speed, 1500)
    return duration_s, *map(np.array, zip(*rows, strict=True))


def test_the_glideslope_slows_exponentially_along_a_straight_line(stages):
    """With v = v_end + k l, the speed decays as exp(-k t). Starting from rest delays it by v / 2a."""
    duration_s, position, velocity, _, holding = glide(stages, 0.4, 0.05)
    gain, direction, delay_s = 0.35 / 200, (POINT - START) / 200, 0.4 / (2 * 0.025)
    assert duration_s == pytest.approx(np.log(0.4 / 0.05) / gain)
    times_s = np.arange(20, int(duration_s))
    speed = 0.4 * np.exp(-gain * (times_s - delay_s))
    assert_allclose(velocity[times_s], np.outer(speed, direction), rtol=3e-3)
    assert_allclose(position[times_s], POINT - np.outer((speed - 0.05) / gain, direction), rtol=0, atol=0.2)
    assert np.argmax(holding) == pytest.approx(duration_s + delay_s, abs=3)


@pytest.mark.parametrize("speeds", [(0.4, 0.05), (0.5, 0.5), (0.1, 0.6)])
def test_the_glideslope_ends_at_rest_at_its_point_within_half_of_the_thrust(stages, speeds):
    _, position, velocity, acceleration, holding = glide(stages, *speeds)
    assert (*position[-1], *velocity[-1], holding[-1]) == (*POINT, 0, 0, 0, True)
    assert_allclose(np.diff(velocity, axis=0), acceleration[:-1], atol=1e-12)
    assert norm(acceleration, axis=1).max() == pytest.approx(0.05 / 2)


def requested(stages, mode, flags="", range_m=5000, sigma=0.01, speed_sigma=1e-3):
    """`sigma` is a share of the range. The default of `converged_sigma` is 0.12."""
    sigmas = [0, sigma * range_m, 0, 0, speed_sigma, 0]
    return stages.requested_mode(mode, N, [0, range_m, 0, 0, 0, 0], sigmas, flags.split())


ON_LIDAR = "running settled on_lidar"


@pytest.mark.parametrize(
    ("mode", "track", "expected"),
    [
        (Mode.SEARCH, {"flags": "lost"}, None),
        (Mode.SEARCH, {"sigma": 0.5}, (Mode.FAR_RANGE, Cause.TARGET_FOUND)),
        (Mode.FAR_RANGE, {"flags": "lost"}, (Mode.SEARCH, Cause.TARGET_LOST)),
        (Mode.FAR_RANGE, {"sigma": 0.13}, None),
        (Mode.FAR_RANGE, {"sigma": 0.11}, (Mode.APPROACH, Cause.CONVERGED)),
        (Mode.FAR_RANGE, {"speed_sigma": 0.04}, None),  # In an orbit that is 700 m, or 0.14 of the range.
        (Mode.FAR_RANGE, {"flags": "stale"}, None),
        (Mode.FAR_RANGE, {"flags": "manoeuvring"}, None),
        (Mode.FAR_RANGE, {"flags": "running", "sigma": 0.5}, (Mode.HANDOVER, Cause.LIDAR_ACQUIRED)),
        (Mode.APPROACH, {"sigma": 0.13}, None),
        (Mode.APPROACH, {"sigma": 0.2}, (Mode.FAR_RANGE, Cause.NOT_CONVERGED)),
        (Mode.APPROACH, {"flags": "manoeuvring"}, (Mode.FAR_RANGE, Cause.NOT_CONVERGED)),
        (Mode.APPROACH, {"flags": "running"}, (Mode.HANDOVER, Cause.LIDAR_ACQUIRED)),
        (Mode.APPROACH, {"flags": "running firing"}, None),
        (Mode.APPROACH, {"flags": "stale"}, None),  # That is for the safety monitor.
        (Mode.HANDOVER, {"flags": "running"}, None),
        (Mode.HANDOVER, {"flags": "running on_lidar"}, None),
        (Mode.HANDOVER, {"flags": ON_LIDAR}, (Mode.FINAL_APPROACH, Cause.LIDAR_AGREES)),
        (Mode.HANDOVER, {"flags": "refused"}, (Mode.FAR_RANGE, Cause.LIDAR_DISAGREES)),
        (Mode.HANDOVER, {}, (Mode.FAR_RANGE, Cause.LIDAR_LOST)),
        (Mode.FINAL_APPROACH, {"flags": ON_LIDAR}, None),
        (Mode.FINAL_APPROACH, {"range_m": 650}, (Mode.FAR_RANGE, Cause.LIDAR_LOST)),
        (Mode.FINAL_APPROACH, {"range_m": 550}, None),  # Still within the leg: for the safety monitor.
        (Mode.FINAL_APPROACH, {"flags": "plan"}, None),
        (Mode.HOLD, {"range_m": 100}, None),
    ],
)
def test_guidance_asks_for_the_transitions_of_the_manual(stages, mode, track, expected):
    assert requested(stages, mode, **track) == expected


def every_request(stages, mode):
    flags = ["lost", "stale", "manoeuvring", "running settled", "refused", "on_lidar", "firing", "plan"]
    subsets = [" ".join(some) for count in range(len(flags) + 1) for some in combinations(flags, count)]
    return {requested(stages, mode, *track) for track in product(subsets, [100, 5000], [0.01, 0.5])}


@pytest.mark.parametrize("mode", Mode)
def test_guidance_never_asks_for_a_retreat_nor_ends_a_mode_without_guidance(stages, mode):
    asked = {request[0] for request in every_request(stages, mode) - {None}}
    assert Mode.RETREAT not in asked
    assert bool(asked) == (mode not in (Mode.IDLE, Mode.RETREAT, Mode.FREE_DRIFT, Mode.DEPART))


@pytest.mark.parametrize(
    ("size", "period_s", "cycles"),
    [(0.01, 1, 1), (0.051, 1, 2), (0.52, 1, 11), (0.52, 0.25, 42), (0.52, 5, 3)],
)
def test_a_burn_is_split_evenly_within_the_thrust_limit_and_sums_to_its_delta_v(
    stages, size, period_s, cycles
):
    """The cycles are the fewest that 0.05 m/s² allows."""
    delta_v = size * np.array([2, -3, 6]) / 7
    thrusts = np.array(stages.burn_thrusts(delta_v, cycles + 2, minor_period_s=period_s))
    assert norm(thrusts, axis=1).max() <= 0.05
    assert_allclose(thrusts.sum(axis=0) * period_s, delta_v, rtol=1e-12)
    assert_allclose(thrusts[:cycles], [delta_v / (cycles * period_s)] * cycles, rtol=1e-12)


CHASER = [RADIUS, 0, 0, 0, N * RADIUS, 0]
REFERENCE = np.array([20, 150, -10, 0.02, -0.1, 0.01])


@pytest.mark.parametrize(("holding", "frequency"), [(False, 0.03), (True, 0.01)])
def test_thrust_cancels_hills_acceleration_and_damps_the_error(stages, holding, frequency):
    error, acceleration = np.array([1, -2, 0.5, 0.01, 0.03, -0.02]), np.array([1e-3, -2e-3, 3e-3])
    gains = {"position_frequency_radps": 0.03, "hold_frequency_radps": 0.01, "damping": 0.9}
    thrust = stages.thrust(CHASER, REFERENCE + error, REFERENCE, acceleration, holding, **gains)
    oscillator = -(frequency**2) * error[:3] - 2 * 0.9 * frequency * error[3:]
    assert_allclose((HILL @ REFERENCE)[3:] - thrust, acceleration + oscillator, rtol=1e-9)


def test_thrust_at_its_limit_keeps_its_direction(stages):
    thrust = stages.thrust(CHASER, [2000, -3000, 6000, 0, 0, 0], np.zeros(6), np.zeros(3), False)
    assert_allclose(thrust, 0.05 * np.array([2, -3, 6]) / 7)


INERTIA = np.array([80, 120, 150])
BODY = dict(zip(["inertia_x_kgm2", "inertia_y_kgm2", "inertia_z_kgm2"], INERTIA, strict=True))
ATTITUDE = Rotation.from_rotvec([0.4, -1.1, 0.7])


@pytest.mark.parametrize(
    ("angle", "acted_on"), [(0.01, 0.01), (0.45, 0.45), (2, 0.5), (2 * np.pi - 0.1, -0.1)]
)
def test_torque_damps_the_shorter_turn_up_to_half_a_radian(stages, angle, acted_on):
    axis, rate, wanted_rate = np.array([2, -3, 6]) / 7, np.array([0.01, 0.02, -0.03]), np.array([0, 0.01, 0])
    wanted = (ATTITUDE * Rotation.from_rotvec(angle * axis)).as_rotvec()
    gains = {"attitude_frequency_radps": 0.05, "damping": 0.9, "max_torque_nm": 10}
    torque = stages.torque(
        ATTITUDE.as_rotvec(), rate, wanted, ATTITUDE.apply(wanted_rate), 1e-4, **gains, **BODY
    )
    by_euler = (torque - np.cross(rate, INERTIA * rate)) / INERTIA
    oscillator = 0.05**2 * acted_on * axis + 2 * 0.9 * 0.05 * (wanted_rate - rate)
    assert_allclose(by_euler, oscillator + np.array([0, 1e-4, 0]), rtol=1e-9)


def test_torque_is_limited_about_each_axis_separately(stages):
    still = np.zeros(3)
    torque = stages.torque(still, still, [0.25, -0.25, 0.01], still, attitude_frequency_radps=0.1)
    assert_allclose(torque, [0.2, -0.2, 100 * 0.1**2 * 0.01])
