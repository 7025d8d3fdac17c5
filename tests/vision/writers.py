"""Frames as cameras' own software saves them. Pillow writes no 16-bit colour."""

import struct
import zlib

import numpy as np
from scipy.ndimage import convolve

_COLOUR_TYPES = {2: 4, 3: 2, 4: 6}  # By the count of samples (PNG, section 11.2.2).


def demosaiced(raw):
    """Bilinear, from an RGGB mosaic."""
    rows, columns = np.indices(raw.shape) % 2
    square, cross = np.outer([1, 2, 1], [1, 2, 1]) / 4, np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4
    planes = (
        convolve(raw * (rows + columns == colour) * 1.0, kernel, mode="mirror")
        for colour, kernel in enumerate([square, cross, square])
    )
    return np.dstack(list(planes))


def write_deep_png(path, samples):
    """Each row is filtered by its difference from the pixel to its left."""
    height, width, count = samples.shape
    rows = samples.astype(">u2").view(np.uint8).reshape(height, width, -1)
    filtered = np.diff(rows, axis=1, prepend=np.uint8(0)).reshape(height, -1)
    chunks = {
        b"IHDR": struct.pack(">2I5B", width, height, 16, _COLOUR_TYPES[count], 0, 0, 0),
        b"IDAT": zlib.compress(np.insert(filtered, 0, 1, axis=1).tobytes(), 1),
        b"IEND": b"",
    }
    framed = (
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in chunks.items()
    )
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))
