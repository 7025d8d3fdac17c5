"""The truth, against closed forms and against scipy."""

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from gse.astro.field import J2, MU, RADIUS, beyond_j2
from gse.astro.frames import board_from_gcrf
from gse.astro.time import NS, epoch
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from hil.truth import rotations
from hil.truth._forces import Drag, Field, Radiation, ThirdBody
from hil.truth.world import World
from tests.support import ROOT

BODIES = [(brahe.sun_position, brahe.GM_SUN), (brahe.moon_position, brahe.GM_MOON)]


def flown(name, period_s=1, **changes):
    scenario = load_scenario(name, {key.replace("__", "."): value for key, value in changes.items()})
    world = World(scenario, period_s * NS)
    return scenario, world, world.advance(world.cycles)


def test_the_truth_uses_nothing_of_the_core():
    sources = [path for folder in ("truth", "devices") for path in (ROOT / "hil" / folder).glob("*.p[xy]*")]
    assert len(sources) > 5
    assert not [path for path in sources if "fsw.core" in path.read_text("utf-8")]


def test_two_body_motion_follows_keplers_equation():
    *_, truth = flown("two-body", duration_s=6000)
    elements = brahe.state_eci_to_koe(truth.target[0], brahe.AngleFormat.RADIANS)
    elements[5] += 6000 * np.sqrt(MU / elements[0] ** 3)
    assert_allclose(truth.target[-1], brahe.state_koe_to_eci(elements, brahe.AngleFormat.RADIANS), atol=0.01)


def test_hill_motion_is_the_limit_of_two_body_motion():
    small = {
        "target__state": [1, -10, 5, -0.002, 0, 0.001],
        "burns": [],
        "truth__acceleration_noise": [0.0] * 3,
    }
    hill, exact = (
        flown("flyaround", duration_s=5400, truth__model=m, **small)[2] for m in ("hill", "two-body")
    )
    assert_allclose(hill.relative(slice(None)), exact.relative(slice(None)), atol=5e-3)


def earth_rotation(start_ns, time_s):
    turn = brahe.Rz(brahe.OMEGA_EARTH * time_s, brahe.AngleFormat.RADIANS)
    return turn @ brahe.earth_rotation(epoch(start_ns))


def brahe_drag(start_ns, time_s, state, ballistic):
    earth = earth_rotation(start_ns, time_s)
    density = brahe.density_nrlmsise00(epoch(start_ns) + time_s, earth @ state[:3])
    return brahe.accel_drag(state, density, 1.0, ballistic, 1.0, earth)


def brahe_pull(start_ns, time_s, state, position_at, mu):
    place = board_from_gcrf(start_ns) @ position_at(epoch(start_ns) + time_s)
    return brahe.accel_point_mass_gravity(state, place, mu)


@pytest.mark.parametrize("degree", [2, 30, 120])
def test_the_field_is_brahes_even_over_the_pole(degree):
    start_ns = 1_400_000_000 * NS
    for position in ([4e6, -3e6, 4.5e6], [-6.6e6, 1e5, -2e4], [0.0, 0.0, 6.8e6]):
        expected = beyond_j2(np.array(position), earth_rotation(start_ns, 5000.0), degree)
        assert_allclose(Field(degree, start_ns)(5000, [*position, 0, 0, 0]), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("body", BODIES)
def test_the_interpolated_sun_and_moon_pull_as_brahes_do(body):
    start_ns, state = 1_400_000_000 * NS, np.array([4e6, -3e6, 4.5e6, 0, 0, 0])
    force = ThirdBody(*body, start_ns)
    for time_s in (0.0, 300.0, 77_777.0):
        assert_allclose(force(time_s, state), brahe_pull(start_ns, time_s, state, *body), rtol=0, atol=3e-12)


def test_the_interpolated_drag_is_brahes_to_a_thousandth():
    """Between two of the steps that the space weather takes every three hours."""
    _, world, truth = flown(
        "rendezvous", attitude__mode="track", duration_s=6000, start_utc="2024-03-20T01:00:00Z"
    )
    force, samples = Drag(0.01, world.start_ns), [(float(t), truth.chaser[t]) for t in range(0, 6000, 5)]
    ours = np.array([force(*sample) for sample in samples])
    theirs = np.array([brahe_drag(world.start_ns, *sample, 0.01) for sample in samples])
    errors = np.linalg.norm(ours - theirs, axis=1) / np.linalg.norm(theirs, axis=1)
    assert np.sqrt(np.mean(errors**2)) < 1e-3


def test_radiation_pressure_is_brahes_through_sunlight_penumbra_and_umbra():
    _, world, truth = flown("far-range", duration_s=6000)
    force, board, shares = Radiation(0.02, world.start_ns), board_from_gcrf(world.start_ns), []
    for time_s, state in enumerate(truth.chaser):
        sun = board @ brahe.sun_position(epoch(world.start_ns) + float(time_s))
        shares.append(brahe.eclipse_conical(state[:3].copy(), sun))
        full = brahe.accel_solar_radiation_pressure(state[:3].copy(), sun, 1.0, 1.0, 0.02, brahe.P_SUN)
        assert_allclose(force(time_s, state), shares[-1] * full, rtol=0, atol=1e-11)
    assert {0, 1} < set(shares)


@pytest.mark.parametrize(("craft", "away"), [("chaser", -1), ("target", 1)])
def test_sunlight_pushes_the_spacecraft_that_is_given_an_area(craft, away):
    _, world, dark = flown("far-range", duration_s=60)
    lit = flown("far-range", duration_s=60, **{f"{craft}__radiation_m2pkg": 0.5})[2]
    sun = board_from_gcrf(world.start_ns) @ brahe.sun_position(epoch(world.start_ns))
    push = -4.56e-6 * 0.5 * sun / np.linalg.norm(sun)
    assert_allclose(lit.sight[-1] - dark.sight[-1], away * push * 60**2 / 2, atol=1e-4)


@pytest.mark.parametrize("model", ["hill", "two-body"])
def test_a_burn_of_the_target_moves_it_as_clohessy_and_wiltshire_say(model):
    quiet = {"duration_s": 2000, "truth__model": model, "truth__acceleration_noise": [0.0] * 3}
    scenario, _, before = flown("flyaround", burns=[], **quiet)
    after = flown(
        "flyaround", burns=[{"craft": "target", "start_s": 0, "delta_v_mps": [0, 0.01, 0]}], **quiet
    )[2]
    n = np.sqrt(MU / scenario.chaser.semi_major_axis_m**3)
    angle = n * 1999.5
    moved = after.relative(slice(-1, None)) - before.relative(slice(-1, None))
    expected = 0.01 / n * np.array([2 * (1 - np.cos(angle)), 4 * np.sin(angle) - 3 * angle, 0])
    assert_allclose(moved[0, :3], expected, atol=0.1)  # Of 45 m. The two orbits differ a little.
    assert_allclose(after.chaser, before.chaser, rtol=0, atol=1e-6)


def test_a_tumbling_body_follows_eulers_equations_in_long_cycles():
    """A stalled core leaves it to the gravity gradient, about axes that differ widely."""
    changes = {"minor_period_s": 5, "major_cycles": 1, "duration_s": 3000, "attitude.torque_noise": 0}
    scenario = load_scenario("rendezvous", changes | {"faults": [{"kind": "stall", "duration_s": 4000}]})
    log, inertia = fly_in_memory(scenario), np.array(scenario.attitude.inertia_kgm2)
    position = CubicHermiteSpline(log.time_s, log.chaser[:, :3], log.chaser[:, 3:])

    def rates(time_s, state):
        q, w = state[:4], state[4:]
        up = Rotation.from_quat(q).inv().apply(position(time_s))
        torque = 3 * MU / np.linalg.norm(up) ** 5 * np.cross(up, inertia * up) - np.cross(w, inertia * w)
        return [*(q[3] * w + np.cross(q[:3], w)) / 2, -q[:3] @ w / 2, *torque / inertia]

    r, v = log.chaser[0, :3], log.chaser[0, 3:]
    start = [*log.attitude[0], 0, 0, np.linalg.norm(np.cross(r, v)) / (r @ r)]
    end = solve_ivp(rates, (0, 3000), start, "DOP853", rtol=1e-11, atol=1e-13).y[:4, -1]
    assert_allclose(log.attitude[-1], end, rtol=0, atol=1e-7)


def test_holding_and_interpolating_the_small_forces_costs_centimetres():
    _, world, truth = flown("far-range", period_s=5, duration_s=3000)
    start_ns = world.start_ns

    def small(time_s, state):
        field = beyond_j2(state[:3], earth_rotation(start_ns, time_s), 30)
        pulls = sum(brahe_pull(start_ns, time_s, state, *body) for body in BODIES)
        return field + pulls + brahe_drag(start_ns, time_s, state, 0.01)

    def rates(time_s, both):
        states = both.reshape(2, 6)
        radius = np.linalg.norm(states[:, :3], axis=1, keepdims=True)
        bulge = 1.5 * J2 * (RADIUS / radius) ** 2 * ([1, 1, 3] - 5 * (states[:, 2:3] / radius) ** 2)
        return np.hstack(
            [
                states[:, 3:],
                [small(time_s, state) for state in states] - MU / radius**3 * states[:, :3] * (1 + bulge),
            ]
        ).ravel()

    end = solve_ivp(rates, (0, 3000), world.motion.first, "DOP853", rtol=1e-12, atol=1e-9, max_step=30).y[
        :, -1
    ]
    assert_allclose(truth.sight[-1], end[6:9] - end[:3], atol=0.02)


def test_the_quaternions_agree_with_scipy():
    p, q = (Rotation.random(50, rng=seed) for seed in (1, 2))
    vectors = np.random.default_rng(3).standard_normal((50, 3))
    assert_allclose(
        rotations.to_turns(rotations.multiply(p.as_quat(), q.as_quat())), (p * q).as_rotvec(), atol=1e-12
    )
    assert_allclose(rotations.into_body(p.as_quat(), vectors), p.inv().apply(vectors), atol=1e-12)
    assert_allclose(rotations.to_turns(rotations.from_axes(p.inv().as_matrix())), p.as_rotvec(), atol=1e-12)


@pytest.mark.parametrize("inclination_deg", [61.5, 63.435, 63.5, 116.56])
def test_a_target_on_the_track_stays_on_it_at_the_critical_inclination(inclination_deg):
    orbit = {"semi_major_axis_m": 7.08e6, "ex": 0.004, "ey": -0.003, "inclination_deg": inclination_deg}
    changes = {"chaser": orbit, "target.state": [0, -1500, 0, 0, 0, 0], "truth.model": "j2"}
    scenario = load_scenario("far-range", changes | {"target.drag_m2pkg": 0, "duration_s": 6000})
    relative = fly_in_memory(scenario).relative
    assert np.abs(relative[:, :3] - [0, -1500, 0]).max() < 20


def test_a_target_on_the_track_is_on_it_when_the_two_lie_on_either_side_of_the_apogee():
    orbit = {"semi_major_axis_m": 7.08e6, "ex": 0.002, "inclination_deg": 50, "latitude_deg": 180.005}
    changes = {"chaser": orbit, "target.state": [0, -1500, 0, 0, 0, 0], "truth.model": "j2"}
    relative = fly_in_memory(load_scenario("far-range", changes | {"duration_s": 60})).relative
    assert np.abs(relative[:, :3] - [0, -1500, 0]).max() < 20
