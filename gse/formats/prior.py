"""A first state for the core, from a catalogue's elements or any other orbit file of the target."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fsw.errors import InputError
from gse.astro.accuracy import MOST_SIGMA_M, relative_prior, usual_sigma_m
from gse.astro.arrays import Floats
from gse.astro.frames import board_from_gcrf, rotate_states
from gse.formats.fields import at
from gse.formats.read import read_orbit

_FARTHEST_M = 1e6  # Beyond this the file is of another object, or of another time.


@dataclass(frozen=True)
class Prior:
    state: Floats  # Relative, as in the navigation packet.
    covariance: Floats
    sigma_m: float  # Along the track.
    notes: tuple[str, ...] = ()  # What the file's reader has assumed or left out.

    @property
    def range_m(self) -> float:
        return math.hypot(*self.state[:3])


def read_prior(
    path: str | Path,
    time_ns: int,
    chaser: Floats,
    *,
    frame_ns: int | None = None,
    satellite: str | None = None,
    sigma_m: float | None = None,
    columns: str | None = None,
) -> Prior:
    """`chaser` is its state at that time, in the on-board frame of `frame_ns`, by default the same time."""
    if not (sigma_m is None or (isinstance(sigma_m, int | float) and 0 < sigma_m <= MOST_SIGMA_M)):
        raise InputError(f"sigma_m must be above 0 and at most {MOST_SIGMA_M:,.0f}, not {sigma_m!r:.60}")
    try:
        orbit = read_orbit(Path(path), satellite=satellite, columns=columns)
    except InputError as error:  # The readers advise a flag of `gse navigate`.
        raise InputError(
            str(error).replace("--satellite", "satellite").replace("--columns", "columns")
        ) from None
    times_ns = np.array([time_ns])
    target = rotate_states(board_from_gcrf(frame_ns or time_ns), orbit.states(times_ns))[0]
    sigma_m = sigma_m or usual_sigma_m(orbit, times_ns)
    with at(path):
        if not 1 <= (range_m := math.dist(chaser[:3], target[:3])) <= _FARTHEST_M:
            raise InputError(
                f"it puts {orbit.name} {range_m:,.0f} m from the chaser; the limits are 1 m and 1000 km"
            )
        return Prior(*relative_prior(chaser, target, sigma_m), sigma_m, orbit.notes)
