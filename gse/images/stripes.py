"""The offsets that a sensor's amplifiers give to whole columns or rows, which vision would take for sky."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from gse.astro.arrays import robust_sigma
from gse.images.pixels import Picture

_SAMPLED_LINES = 64
_SKY_PX = 31  # What changes more slowly than this is the sky's, which vision follows.
_LEAST_SHARE = 0.5  # Of a pixel's noise. Smaller stripes do less harm than the noise of their estimate.
_LEAST_NOISE = 1.0  # Finer stripes cannot be taken from whole counts.


def _column_offsets(pixels: NDArray[Any]) -> NDArray[Any] | None:
    """The mean of the middle half leaves out stars, and is finer than a median of whole counts."""
    lines = pixels[:: len(pixels) // _SAMPLED_LINES].astype(np.float32)
    levels = np.sort(lines, axis=0)[len(lines) // 4 : -(len(lines) // 4)].mean(axis=0)
    offsets = levels - median_filter(levels, _SKY_PX, mode="mirror")
    noise = float(robust_sigma(np.diff(lines[:, ::8], axis=0).ravel())) / np.sqrt(2)
    is_striped = robust_sigma(offsets) > _LEAST_SHARE * max(noise, _LEAST_NOISE)
    return np.rint(offsets).astype(np.int32) if is_striped else None


def without_stripes(picture: Picture) -> Picture:
    """A frame that has none is left as it is, and so is a saturated pixel."""
    pixels, full_scale = picture.pixels, picture.full_scale
    for _ in "columns", "rows":
        if (offsets := _column_offsets(pixels)) is not None:
            level = (pixels - offsets).clip(0, full_scale).astype(pixels.dtype)
            pixels = np.where(pixels == full_scale, pixels, level)
        pixels = pixels.T
    return replace(picture, pixels=np.ascontiguousarray(pixels))
