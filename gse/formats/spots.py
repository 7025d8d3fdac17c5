"""Directions to whatever a camera saw, several to an image."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gse.astro.arrays import Floats, Indices, Times
from gse.formats.bearings import Bearings


@dataclass(frozen=True, eq=False)
class Spots:
    """In time order. Those of one image have one time."""

    times_ns: Times
    directions: Floats  # (N, 3) unit vectors in GCRF
    sigmas_rad: Floats | None  # (N,) of each angle, if the file gives them
    labels: tuple[str, ...]  # those that the file gives, in order
    label_of: Indices  # (N,) from 1, or 0 for none
    spot_of_row: Indices  # for each of the file's data rows, or -1 where it has no direction
    observer: str | None = None
    notes: tuple[str, ...] = ()  # what was assumed or left out, for the user
    astrometric: bool = False  # if the format says that they are measured against stars

    def bearings(self, chosen: NDArray[np.bool_], target: str | None = None) -> Bearings:
        sigmas_rad = None if self.sigmas_rad is None else self.sigmas_rad[chosen]
        return Bearings(
            self.times_ns[chosen], self.directions[chosen], sigmas_rad, observer=self.observer, target=target
        )

    def by_row(self, numbers: Indices) -> Indices:
        """A number for each spot, as one for each row. A row with no direction has 0."""
        return np.where(self.spot_of_row >= 0, numbers[self.spot_of_row], 0)
