"""Where a recorded vehicle's sensors sit, and how their readings move to its centre of mass."""

from typing import NamedTuple, Self

import numpy as np

from fsw.packets.uplink import MOUNTS
from gse.astro.arrays import Floats
from gse.recording.vehicle import VehicleFields
from gse.solve.smoother.sightings import unit


class Mounts(NamedTuple):
    """The rows of a sensor's axes are its x, y and z in body axes. Positions are from the centre of mass."""

    camera_axes: Floats
    camera_m: Floats
    lidar_axes: Floats
    lidar_m: Floats
    tracker_axes: Floats  # (3, 3, 3), by star tracker.

    @classmethod
    def of(cls, vehicle: VehicleFields | None) -> Self:
        """The ideal vehicle has every sensor at the centre of mass, in body axes."""
        axes, camera_m, lidar_m = np.tile(np.eye(3), (MOUNTS, 1, 1)), np.zeros(3), np.zeros(3)
        if vehicle:
            y = unit(np.reshape(vehicle["boresights"], (MOUNTS, 3)))
            z = unit(np.cross(np.reshape(vehicle["ups"], (MOUNTS, 3)), y))
            axes = np.stack([np.cross(y, z), y, z], axis=1)
            camera_m, lidar_m = np.array(vehicle["camera_m"]), np.array(vehicle["lidar_m"])
        camera, lidar, _gyro, *trackers = axes
        return cls(camera, camera_m, lidar, lidar_m, np.array(trackers))


def towards(azimuth: Floats, elevation: Floats) -> Floats:
    """Unit vectors in the sensor's axes."""
    azimuth, elevation = azimuth.astype(float), elevation.astype(float)
    return np.column_stack(
        [np.sin(elevation), np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth)]
    )


def from_centre(directions: Floats, arms_m: Floats, ranges_m: Floats) -> Floats:
    """The directions, from the centre of mass, of points that are `ranges_m` from it.

    The sensor is at `arms_m` and sees them along the unit `directions`. All vectors are in one frame.
    """
    along_m = np.vecdot(arms_m, directions)
    across_m = arms_m - along_m[:, None] * directions
    depths_m = np.sqrt(np.maximum(ranges_m**2 - np.vecdot(across_m, across_m), 1e-12))
    return unit(across_m + depths_m[:, None] * directions)
