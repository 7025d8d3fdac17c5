"""The truth, against closed forms and against scipy."""

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from gse.astro.field import J2, MU, RADIUS
from gse.astro.time import NS
from hil.flight.simulator import Simulator
from hil.scenario.load import load_scenario
from hil.truth import rotations
from hil.truth.forces import FullForces
from hil.truth.world import World
from tests.support import ROOT


def flown(name, **changes):
    scenario = load_scenario(name, {key.replace("__", "."): value for key, value in changes.items()})
    world = World(scenario, NS)
    return scenario, world, world.advance(world.cycles)


def test_the_truth_uses_nothing_of_the_core_but_its_framing():
    sources = [path for folder in ("truth", "devices") for path in (ROOT / "hil" / folder).glob("*.py*")]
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


def test_holding_the_small_forces_for_a_few_seconds_costs_centimetres():
    scenario, world, truth = flown("far-range", duration_s=3000)
    forces = FullForces(scenario, world.start_ns)

    def rates(time_s, both):
        states = both.reshape(2, 6)
        radius = np.linalg.norm(states[:, :3], axis=1, keepdims=True)
        bulge = 1.5 * J2 * (RADIUS / radius) ** 2 * ([1, 1, 3] - 5 * (states[:, 2:3] / radius) ** 2)
        return np.hstack(
            [states[:, 3:], forces(time_s, states) - MU / radius**3 * states[:, :3] * (1 + bulge)]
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


def camera_readings(**changes):
    simulator = Simulator(
        load_scenario("far-range", {"truth.model": "j2", **{f"camera.{k}": v for k, v in changes.items()}})
    )
    truth = simulator.world.advance(simulator.world.cycles)
    return simulator.sensors["camera"].read(truth), truth


def test_the_camera_has_the_noise_and_the_bias_that_it_is_given():
    readings, truth = camera_readings(noise_arcsec=30, offset_arcsec=50)
    radial, along, cross = truth.relative(readings.cycles)[:, :3].T
    exact = np.column_stack([np.arctan2(cross, along), np.arctan2(radial, np.hypot(along, cross))])
    errors = 3600 * np.degrees(readings.values - exact)
    assert errors.mean(axis=0) == pytest.approx([50, 50], abs=2.5)
    assert errors.std(axis=0) == pytest.approx([30, 30], rel=0.06)


@pytest.mark.parametrize(
    ("changes", "share"),
    [
        ({"eclipses": True}, 1 - np.arcsin(RADIUS / 7_128_137) / np.pi),
        ({"sun_exclusion_deg": 36}, 0.8),
        ({"availability": 0.25}, 0.25),
        ({"field_of_view_deg": 0.01}, 0),
    ],
)
def test_the_camera_sees_the_target_only_when_it_can(changes, share):
    """The Sun lies in this orbit's plane."""
    assert len(camera_readings(**changes)[0].cycles) / 1801 == pytest.approx(share, abs=0.03)
