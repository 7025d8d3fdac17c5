"""The spots that the core gave to the track which it had chosen last."""

from typing import NamedTuple

import numpy as np

from fsw.wire import Records
from gse.astro.arrays import Floats, Times


class ChosenSpots(NamedTuple):
    times_ns: Times
    azimuths_rad: Floats
    elevations_rad: Floats
    sigmas_rad: Floats  # Zero where the camera gave none.
    quaternions: Floats  # Zeros likewise.
    estimates: Records  # Its track packets.


def chosen_spots(images: Records, assignments: Records, tracks: Records) -> ChosenSpots:
    number = tracks["number"][tracks["chosen"] == 1][-1:]
    rows, places = np.nonzero(np.isin(assignments["tracks"], number) & (assignments["spots"] > 0))
    times_ns, found, given = np.intersect1d(
        images["time_ns"], assignments["time_ns"][rows], return_indices=True
    )
    spots = assignments["spots"][rows, places][given] - 1
    azimuths, elevations, sigmas = (
        images[name][found, spots].astype(float) for name in ("azimuths_rad", "elevations_rad", "sigmas_rad")
    )
    quaternions = images["quaternion"][found].astype(float)
    estimates = tracks[np.isin(tracks["number"], number)]
    return ChosenSpots(times_ns.astype(np.int64), azimuths, elevations, sigmas, quaternions, estimates)
