"""From surfels to the table that fsw.pose reads."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from fsw.pose import Model
from fsw.pose.model import CELLS, CLEARANCE_UNIT, MARK, REGIONS, TABLE, THICKNESS_UNIT
from gse.astro.arrays import Floats, Indices
from gse.pose.surfels import Surfels

_MARGIN = 0.02  # Of the body's length, on each side of the grid.
_SEED_SAMPLE = 4096


@dataclass(frozen=True, eq=False)
class Symmetry:
    """In the table's axes."""

    centre_m: Floats
    free_axes: int  # None, z, or all three.
    turns: Rotation  # About the centre. The first is none.
    exact: int  # So many of the turns are symmetries, and the others nearly are.


class Layout:
    """Surfels in the table's axes, with their grid and their regions."""

    def __init__(self, surfels: Surfels, to_model: Rotation) -> None:
        self.surfels, self.to_model = surfels, to_model
        lengths = np.ptp(surfels.places, axis=0)
        margin = _MARGIN * lengths.max()
        self._corner, box = surfels.places.min(axis=0) - margin, lengths + 2 * margin
        self._cell = float(box.prod() / CELLS) ** (1 / 3)
        while np.ceil(box / self._cell).prod() > CELLS:
            self._cell *= 1.005
        self._nearest = self._nearest_surfels(np.ceil(box / self._cell).astype(int))
        self._regions = _regions(surfels.places)

    def model(self, symmetry: Symmetry) -> Model:
        surfels, centre_m = self.surfels, symmetry.centre_m
        radius_m = np.linalg.norm(surfels.places - centre_m, axis=1).max()
        table = np.zeros((), TABLE)
        table["mark"], table["surfel_count"], table["sides"] = MARK, len(surfels.places), self._nearest.shape
        table["centre_m"], table["radius_m"] = self.to_model.apply(centre_m), radius_m
        table["to_model"], table["free_axes"] = self.to_model.as_quat(), symmetry.free_axes
        table["symmetry_count"], table["turn_count"] = symmetry.exact, len(symmetry.turns)
        table["turns"][: len(symmetry.turns)] = symmetry.turns.as_quat()
        table["corner"], table["cell"] = (self._corner - centre_m) / radius_m, self._cell / radius_m
        # A point of the surface may be half a diagonal from its cell's centre, and that far from its surfel.
        table["reach"] = min((self._cell + surfels.spacing) / radius_m, 0.5)
        table["nearest"][: self._nearest.size] = self._nearest.ravel()
        rows = table["surfels"][: len(surfels.places)]
        rows["place"], rows["normal"] = (surfels.places - centre_m) / radius_m, surfels.normals
        rows["roughness"], rows["region"] = np.minimum(surfels.roughness / radius_m, 1), self._regions
        rows["thickness"] = np.rint(surfels.thickness / radius_m / THICKNESS_UNIT)
        rows["clearance"] = np.minimum(surfels.clearance / radius_m / CLEARANCE_UNIT, 255)
        return Model(table.tobytes())

    def _nearest_surfels(self, sides: Indices) -> Indices:
        """Exact near the surface. Elsewhere it is that of the nearest cell that holds any."""
        empty = np.ones(sides, bool)
        empty[tuple(((self.surfels.places - self._corner) / self._cell).astype(int).T)] = False
        near = ndimage.binary_dilation(~empty)
        nearest = np.zeros(sides, np.intp)
        nearest[near] = self.surfels.tree.query(self._corner + self._cell * (np.argwhere(near) + 0.5))[1]
        sources = ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True)
        return np.where(near, nearest, nearest[tuple(sources)])


def _regions(places: Floats) -> Indices:
    """Each place belongs to the nearest of some seeds, of which each is the farthest from those before."""
    sample, seeds = places[:_SEED_SAMPLE], []
    squares = np.full(len(sample), np.inf)
    for _ in range(REGIONS):
        seeds.append(sample[squares.argmax()])
        squares = np.minimum(squares, ((sample - seeds[-1]) ** 2).sum(axis=1))
    return np.asarray(KDTree(seeds).query(places)[1])
