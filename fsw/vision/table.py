"""Lays out the star table that catalogue.pxd reads. It is little-endian, as all the boards are."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_ZONES, _CELLS = 128, 256


def cells_of(directions: NDArray[np.float64]) -> NDArray[np.intp]:
    x, y, z = directions.T
    zones = np.clip((z + 1) * _ZONES / 2, 0, _ZONES - 1).astype(np.intp)
    cells = (np.arctan2(y, x) * _CELLS / (2 * np.pi) + 1.5 * _CELLS).astype(np.intp) % _CELLS
    return np.asarray(zones * _CELLS + cells)


def pack_table(
    directions: NDArray[np.float64], magnitudes: NDArray[np.float64], earth_velocity_mps: ArrayLike
) -> tuple[bytes, NDArray[np.intp]]:
    """The table, and for each of its stars the row that it came from."""
    cells = cells_of(directions)
    order = np.argsort(cells, kind="stable")
    starts = np.searchsorted(cells[order], np.arange(_ZONES * _CELLS + 2))
    stars = np.column_stack([directions, 10 ** (-0.4 * magnitudes)])[order]
    parts = np.array(len(order), "<u4"), np.array(earth_velocity_mps, "<f8"), starts.astype("<u4")
    return b"RST1" + b"".join(part.tobytes() for part in (*parts, stars.astype("<f4"))), order
