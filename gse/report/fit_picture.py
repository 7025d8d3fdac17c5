"""A scan on its model, seen from the sensor and from the side."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from fsw.pose import Fit, Model
from gse.astro.arrays import Floats
from gse.formats.clouds.cloud import Cloud
from gse.report.page import GREEN, GREY, INK, RED

_SIDE = 520  # Of each view, in pixels.
_MOST_DOTS = 8000


class FitPainter:
    def __init__(self, model: Model) -> None:
        self._model, self._surface = model, model.points_m
        self._tree = KDTree(self._surface, balanced_tree=False)
        self._spacing_m = np.median(self._tree.query(self._surface[:500], 5)[0][:, -1])

    def picture(self, cloud: Cloud, fit: Fit) -> Image.Image:
        """A fit that was rejected is drawn too, and a scan with no fit is drawn alone."""
        points = cloud.points[np.random.default_rng(0).permutation(len(cloud.points))[:_MOST_DOTS]]
        middle = np.median(points, axis=0) if len(points) else cloud.sensor
        reach_m = np.linalg.norm(points - middle, axis=1).max(initial=1e-3)
        layers = [(points, RED, 2)]
        if fit.quaternion.any():
            attitude = Rotation.from_quat(fit.quaternion)
            distances_m = self._tree.query(attitude.inv().apply(points - fit.position_m), eps=0.5)[0]
            near = distances_m < 3.5 * fit.noise_m + self._spacing_m
            surface = attitude.apply(self._surface) + fit.position_m
            layers = [(surface, GREY, 1), (points[near], GREEN, 2), (points[~near], RED, 2)]
            middle, reach_m = attitude.apply(self._model.centre_m) + fit.position_m, self._model.radius_m
        axes = _axes_of_sight(middle - cloud.sensor) * _SIDE / (2.3 * reach_m)
        pixels = np.full((2, _SIDE, _SIDE, 3), 255, np.uint8)
        for places, colour, size in layers:
            across, down, depth = ((places - middle) @ axes.T + _SIDE / 2).T
            _plot(pixels[0], across, down, colour, size)
            _plot(pixels[1], depth, down, colour, size)
        return _labelled(Image.fromarray(np.hstack(list(pixels))), 2.3 * reach_m)


def _axes_of_sight(sight: Floats) -> Floats:
    """Rows that point right, down and away."""
    turn = Rotation.align_vectors(sight, [0, 0, 1])[0] if sight.any() else Rotation.identity()
    return np.asarray(turn.as_matrix().T)


def _plot(pixels: NDArray[np.uint8], x: Floats, y: Floats, colour: str, size: int) -> None:
    inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) < _SIDE - size)
    for right, down in np.ndindex(size, size):
        pixels[y[inside].astype(int) + down, x[inside].astype(int) + right] = ImageColor.getrgb(colour)


def _labelled(image: Image.Image, width_m: float) -> Image.Image:
    pen = ImageDraw.Draw(image)
    pen.line([(_SIDE, 0), (_SIDE, _SIDE)], GREY)
    pen.text((8, 6), f"From the sensor, {width_m:.3g} m across", INK, font_size=14)
    pen.text((_SIDE + 8, 6), "From the side, with the sensor to the left", INK, font_size=14)
    return image
