"""A vehicle's actuators and torques, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw import packets
from gse.astro.field import MU, RADIUS
from gse.astro.orientation import earth_angle
from tests.hil.benches import Bench, effect, firing

MASS, FORCE, EXHAUST, INERTIA = 24, 0.025, 60 * 9.80665, np.array([0.36, 0.22, 0.40])
LOW = {"chaser.semi_major_axis_m": RADIUS + 350e3}


@pytest.mark.parametrize(("cycle_s", "rise_s", "tail_s"), [(1, 0, 0), (5, 0.003, 0.003), (1, 0.02, 0.1)])
def test_a_pulse_has_the_impulse_and_the_first_moment_of_a_lagging_valve(cycle_s, rise_s, tail_s):
    changes = {"minor_period_s": cycle_s, "thrusters.rise_s": rise_s, "thrusters.tail_off_s": tail_s}
    _, moved, gained, _ = effect([firing(0.75, 0, 1), None, None], changes)
    area = 0.75 - rise_s + tail_s
    moment = 0.75**2 / 2 - rise_s**2 + tail_s * (0.75 + tail_s)
    assert gained[0] == pytest.approx(2 * FORCE / MASS * area, rel=1e-4)
    assert moved[0] == pytest.approx(2 * FORCE / MASS * (3 * cycle_s * area - moment), rel=1e-4)


def test_one_thruster_turns_the_body_from_its_own_place_in_a_long_cycle():
    *_, turn = effect([firing(0.125, 0)], {"minor_period_s": 5})
    rate = -0.15 * FORCE * 0.125 / INERTIA[2]
    assert_allclose(turn, [0, 0, rate * (5 - 0.125 / 2 - 0.003)], atol=1e-8)


def test_a_short_pulse_and_a_closed_valve_give_nothing():
    flown, _, gained, _ = effect([firing(0.019, 0, 1), firing(0.5, 2, 3, closed_valves=0b1100)])
    assert (flown.facts.pulses, flown.facts.propellant_used_kg, *gained) == (0, 0, 0, 0, 0)
    assert Bench([firing(0.02, 0, 1)]).facts.pulses == 2


def test_a_pulse_that_continues_rises_once():
    slow = {"thrusters.rise_s": 0.05, "thrusters.tail_off_s": 0, "minor_period_s": 0.7}
    flown, _, gained, _ = effect([firing(0.7, 0, 1), firing(0.7, 0, 1), firing(0.01, 0, 1)], slow)
    assert flown.facts.pulses == 2
    assert gained[0] == pytest.approx(2 * FORCE / MASS * (1.41 - 0.05), rel=1e-5)


def test_the_tank_empties_by_the_rocket_equation():
    strong = {f"vehicle.thrusters.{index}.force_n": 100 for index in (0, 1)}
    flown, _, gained, _ = effect([firing(1, 0, 1)] * 8, strong)
    assert flown.facts.propellant_used_kg == 1.5
    assert [gained[0], flown.facts.delta_v_mps] == pytest.approx([EXHAUST * np.log(24 / 22.5)] * 2, rel=1e-6)


def test_each_thruster_has_its_own_errors_and_the_torque_that_follows():
    errors = {"thrusters.scale_error": 0.05, "thrusters.misalignment_arcsec": 3600}
    errors["vehicle.inertia_kgm2"] = [100] * 3
    scales, leans = [], []
    for index in range(12):
        flown, _, gained, turn = effect([firing(0.5, index)], errors)
        drawing = flown.simulator.scenario.vehicle.thrusters[index]
        scales.append(np.linalg.norm(gained) * MASS / (FORCE * 0.5) - 1)
        leans.append(np.linalg.norm(np.cross(gained, drawing.direction)) / np.linalg.norm(gained))
        assert_allclose(turn, np.cross(drawing.position_m, gained) * MASS / 100 * 0.747, atol=2e-9)
    assert np.std(scales) == pytest.approx(0.05, rel=0.5)
    assert np.sqrt(np.mean(np.square(leans)) / 2) == pytest.approx(np.radians(1), rel=0.4)


def test_a_thrust_fault_weakens_the_thrusters_along_its_axis():
    fault = {"faults": [{"kind": "thrust", "axis": "y", "size": 0.25}]}
    _, _, gained, _ = effect([firing(0.5, 0, 1, 6, 7)], fault)
    assert_allclose(gained, np.array([1, -0.25, 0]) * FORCE / MASS, atol=1e-7)


def test_a_wheel_keeps_to_its_limits_of_torque_and_momentum():
    flown = Bench([{"wheel_torques_nm": [0, 0, 1]}] * 15)
    momenta = flown.sent[packets.WHEELS]["momenta_nms"][:, 2]
    assert_allclose(momenta, np.maximum(-0.004 * np.arange(16), -0.05), atol=1e-15)
    assert flown.rates[-1, 2] - np.sqrt(MU / 1e24) == pytest.approx(0.05 / INERTIA[2], rel=1e-6)
    assert flown.facts.highest_wheel_share == 1


def test_a_spinning_wheel_makes_the_body_nutate_at_its_momentum_over_the_inertia():
    inertia = {"vehicle.inertia_kgm2": [0.36, 0.36, 0.4]}
    spin_up = [firing(0.5, 1, 2, wheel_torques_nm=[0, 0, -0.15 * FORCE])] * 10
    flown = Bench([*spin_up, firing(0.02, 4, 7), *[None] * 10], inertia)
    across = flown.rates[-9:, 0] + 1j * flown.rates[-9:, 1]
    expected = (10 * 0.15 * FORCE + (0.4 - 0.36) * flown.rates[-1, 2]) / 0.36
    assert_allclose(np.angle(across[1:] / across[:-1]), expected, rtol=1e-3)


def test_a_magnetorquer_turns_the_body_in_the_field_of_a_tilted_dipole():
    flown, *_, turn = effect([{"dipole_am2": [9, 0.2, 0]}], LOW, {"chaser.latitude_deg": 40})
    position = flown.truth.chaser[:, :3].mean(axis=0)
    # The geomagnetic north pole of 2025 lies at 80.8° N, 72.8° W, and the equator's field is 29.73 µT.
    latitude, longitude = np.radians(80.8), np.radians(-72.8) + earth_angle(flown.truth.times_ns[:1])[0]
    pole = np.array([*np.cos(latitude) * np.array([np.cos(longitude), np.sin(longitude)]), np.sin(latitude)])
    up = position / np.linalg.norm(position)
    field = 29.73e-6 * (6371.2e3 / np.linalg.norm(position)) ** 3 * (pole - 3 * (pole @ up) * up)
    expected = np.cross([0.5, 0.2, 0], flown.attitude[0].inv().apply(field)) / INERTIA / 2
    assert_allclose(turn, expected, atol=0.01 * np.linalg.norm(expected))


def test_drag_turns_the_body_about_its_centre_of_mass():
    air = LOW | {"truth.model": "j2", "chaser.drag_m2pkg": 0.01, "target.coordinates": "relative"}
    centred, offset = (Bench([None], air, {"attitude.pressure_centre_m": [x, 0, 0]}) for x in (0, 0.02))
    state = centred.truth.chaser[0]
    density = 9.518e-12 * np.exp((RADIUS + 350e3 - np.linalg.norm(state[:3])) / 53.3e3)
    torque = -0.02 * 0.5 * density * (state[3:] @ state[3:]) * 0.01 * MASS
    turn = (centred.attitude[1].inv() * offset.attitude[1]).as_rotvec()
    assert turn[2] == pytest.approx(torque / INERTIA[2] / 2, rel=2e-3)
