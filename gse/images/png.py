"""PNG images of 16 bits with colour or opacity, of whose samples Pillow gives only the high byte."""

from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

_DEEP_LAYOUTS = "RGB;16B", "RGBA;16B", "LA;16B"


def is_deep(image: Any) -> bool:
    """Of an image that is open, and not yet loaded."""
    return bool(image.format == "PNG" and image.tile and image.tile[0].args in _DEEP_LAYOUTS)


def read_deep(file: IO[bytes], image: Any) -> list[NDArray[np.uint16]]:
    """The grey plane, or the red, green and blue ones."""
    layout = image.tile[0].args
    if layout == "LA;16B":
        high, low, *_ = _bytes_as(file, "RGBA")
        return [high << 8 | low]
    return list(_bytes_as(file, layout)[:3] << 8 | _bytes_as(file, layout.replace(";16B", ";16L"))[:3])


def _bytes_as(file: IO[bytes], layout: str) -> NDArray[np.uint16]:
    """By plane. Told that the samples are little-endian, Pillow keeps their other byte."""
    with Image.open(file, formats=["PNG"]) as image:
        image.tile = [image.tile[0]._replace(args=layout)]
        return np.asarray(image).transpose(2, 0, 1).astype(np.uint16)
