"""Faults of thrust: what each thruster delivers, which are stuck on, and pushes that nobody commanded."""

import math

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.time import NS
from hil.faults.schedule import Scheduled
from hil.scenario.schema import Fault


def share_delivered(acting: list[Fault], axis: int, thruster: int | None = None) -> float:
    """By a thruster, numbered from 1, that pushes mostly along this body axis, or by an ideal axis."""
    return math.prod(
        fault.size
        for fault in acting
        if fault.kind == "thrust" and fault.axis in (None, "xyz"[axis]) and fault.thruster in (None, thruster)
    )


def is_stuck_on(acting: list[Fault], thruster: int) -> bool:
    return any(fault.kind == "stuck-on" and fault.thruster == thruster for fault in acting)


def stray_acceleration(acting: list[Scheduled], period_ns: int) -> Floats:
    """In the chaser's RTN axes."""
    total = np.zeros(3)
    for push in (each for each in acting if each.fault.kind == "push"):
        total += push.fault.size * _direction(push) * NS / ((push.end - push.first) * period_ns)
    return total


def _direction(push: Scheduled) -> Floats:
    if push.fault.along:
        return np.asarray(np.divide(push.fault.along, math.hypot(*push.fault.along)))
    return np.eye(3)["xyz".index(push.fault.axis)] if push.fault.axis else push.any_direction
