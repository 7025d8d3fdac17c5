"""Where a vehicle's sensors sit, as rotations."""

from gse.astro.arrays import Floats
from gse.formats.vehicle import Mount
from hil.truth.rotations import from_axes, inverse, multiply


def turn_of(mount: Mount) -> Floats:
    """One row: the quaternion that turns the sensor's vectors into the body's."""
    return from_axes(mount.axes[None])


def body_attitudes(mount: Mount, sensor_attitudes: Floats) -> Floats:
    """The body's attitudes that give the sensor these."""
    return multiply(sensor_attitudes, inverse(turn_of(mount)))
