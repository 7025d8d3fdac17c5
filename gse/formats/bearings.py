"""Directions from an observer to a target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats, Times
from gse.astro.frames import to_gcrf
from gse.formats.samples import Lines, Row, in_time_order


@dataclass(frozen=True, eq=False)
class Bearings:
    times_ns: Times  # increasing
    directions: Floats  # (N, 3) unit vectors in GCRF
    sigmas_rad: Floats | None = None  # (N,) of each angle, if the file gives them
    format: str = "CSV"  # as `gse inspect` names it
    observer: str | None = None  # the names that the file gives
    target: str | None = None
    notes: tuple[str, ...] = ()  # what was assumed or left out, for the user
    astrometric: bool = False  # if the format says that they are measured against stars

    @classmethod
    def from_rows(cls, rows: Sequence[Row]) -> "Bearings":
        """From the rows that `directions_in_gcrf` makes, in any order."""
        _, times_ns, directions = in_time_order(rows)
        return cls(times_ns, directions)


def directions_in_gcrf(rows: Sequence[Row], frame: str) -> list[Row]:
    """Rows of right ascension and declination in degrees in `frame`, as rows of GCRF unit vectors."""
    lines, times_ns, angles_deg = map(np.array, zip(*rows, strict=True))
    directions = vectors_in_gcrf(frame, times_ns, unit_vectors(lines, angles_deg)).tolist()
    return [row._replace(values=direction) for row, direction in zip(rows, directions, strict=True)]


def unit_vectors(lines: Lines, angles_deg: Floats) -> Floats:
    """From rows of right ascension and declination."""
    ra_deg, dec_deg = angles_deg.T
    if (bad := np.abs(dec_deg) > 90 + 1e-7).any():  # the pole, in radians, may be rounded up
        line, value = lines[bad][0], dec_deg[bad][0]
        raise InputError(f"line {line}: the declination {value:g}° is outside -90° to 90°")
    if (bad := np.abs(ra_deg) > 361).any():  # noise or a correction may carry it a little past a whole turn
        raise InputError(f"line {lines[bad][0]}: the right ascension {ra_deg[bad][0]:g}° is more than a turn")
    ra, dec = np.radians(angles_deg).T
    return np.column_stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])


def vectors_in_gcrf(frame: str, times_ns: Times, vectors: Floats) -> Floats:
    return to_gcrf(frame, times_ns, np.pad(vectors, ((0, 0), (0, 3))))[:, :3]
