"""Drag is a force, so it slows a vehicle more once its propellant is gone."""

import numpy as np
import pytest

from gse.astro.field import RADIUS
from tests.hil.benches import Bench, firing


def test_drag_doubles_when_half_of_the_mass_is_spent():
    """Four thrusters that cancel each other empty the tank in just over 6 s."""
    changes = {"truth.model": "j2", "chaser.semi_major_axis_m": RADIUS + 350e3, "vehicle.propellant_kg": 12}
    for index in range(4):
        changes |= {f"vehicle.thrusters.{index}.force_n": 4.9, f"vehicle.thrusters.{index}.isp_s": 1}

    def slowing(orders):
        slowed, free = (
            Bench(orders, changes, {"chaser.drag_m2pkg": drag}).truth.chaser for drag in (0.01, 0)
        )
        return np.linalg.norm(np.diff(slowed - free, axis=0)[-1, 3:])

    assert slowing([firing(1, 0, 1, 2, 3)] * 15) == pytest.approx(2 * slowing([None] * 15), rel=0.01)
