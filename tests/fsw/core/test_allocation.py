"""Control allocation, against scipy's linear programme."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.acceptance.drawn_vehicles import drawn_vehicle


def effects_of(seed):
    thrusters = drawn_vehicle(seed)["thrusters"]
    forces = np.array([each["direction"] for each in thrusters])
    return np.hstack([forces, np.cross([each["position_m"] for each in thrusters], forces)])


@pytest.mark.parametrize("seed", range(1, 9))
def test_a_force_is_given_with_no_torque_for_the_least_propellant(stages, seed):
    effects = effects_of(seed)
    for force in 0.05 * np.random.default_rng(seed).standard_normal((5, 3)):
        duties, share = stages.duties(effects, force, np.zeros(3), 0)
        best = linprog(np.ones(len(effects)), A_eq=effects.T, b_eq=[*force, 0, 0, 0], bounds=(0, 1))
        assert share == pytest.approx(1)
        assert duties @ effects == pytest.approx([*force, 0, 0, 0], abs=1e-9)
        assert sum(duties) == pytest.approx(best.fun)


def test_a_force_that_is_too_large_keeps_its_direction(stages):
    effects, force = effects_of(145), np.array([30, -40, 10])
    duties, share = stages.duties(effects, force, np.zeros(3), 0)
    assert 0 < share < 0.1
    assert duties @ effects == pytest.approx([*share * force, 0, 0, 0], abs=1e-9)


def test_a_closed_valve_is_never_opened(stages):
    effects = effects_of(145)
    first = np.argmax(stages.duties(effects, [0.1, 0, 0], np.zeros(3), 0)[0])
    assert stages.duties(effects, [0.1, 0, 0], np.zeros(3), 0, 1 << first)[0][first] == 0


@pytest.mark.parametrize("seed", [1, 7, 145])
def test_demands_that_nearly_follow_an_axis_do_not_upset_the_solver(stages, seed):
    """They make the programme degenerate, and its pivots small."""
    effects, random = effects_of(seed), np.random.default_rng(seed)
    for _ in range(10_000):
        force, torque = random.standard_normal((2, 3)) * 10 ** random.uniform(-12, 0, (2, 3))
        leeway = random.choice([0, 1e-3])
        duties, share = stages.duties(effects, force, torque, leeway)
        given = duties @ effects
        assert np.abs(given[:3] - share * force).max() < 1e-4
        assert np.all(np.abs(given[3:] - torque / 2) < np.abs(torque / 2) + leeway + 1e-4)
