"""TIFF images of 16 to 64 bits a sample, grey or RGB.

Pillow has no 64-bit samples, cuts colour to 8 bits, and swaps the bytes of some compressed big-endian samples
twice. So it is asked only to unpack the strips or tiles, and the samples are interpreted here.
"""

import io
import struct
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL import TiffImagePlugin as tiff

from fsw.errors import InputError
from fsw.vision.camera import MOST_SIDE

Directory = tiff.ImageFileDirectory_v2
_KINDS = {1: "u", 2: "i", 3: "f", 4: "u"}  # By SampleFormat. TIFF 6.0 reads an undefined one as unsigned.
_LONG, _RGB = 4, 2
_PREDICTED = (5, 8, 32946, 34925, 50000)  # LZW, Deflate, LZMA and Zstandard are those that take a predictor.
_PIECES = tiff.STRIPOFFSETS, tiff.STRIPBYTECOUNTS, tiff.TILEOFFSETS, tiff.TILEBYTECOUNTS
_LAYOUT = tiff.IMAGELENGTH, tiff.COMPRESSION, tiff.FILLORDER, tiff.ROWSPERSTRIP, tiff.TILELENGTH, *_PIECES


def directories(file: IO[bytes]) -> list[Directory]:
    """The tags of the first two images, or nothing if the file is not a TIFF."""
    file.seek(0)
    start = file.read(8)
    if start[:4] not in tiff.PREFIXES:
        return []
    if start[2] == 43:  # BigTIFF has a longer header.
        start += file.read(8)
    found: list[Directory] = []
    offset = Directory(start).next
    while offset and len(found) < 2 and not any(tags.offset == offset for tags in found):
        file.seek(offset)
        found.append(Directory(start))
        found[-1].load(file)
        offset = found[-1].next
    return found


def exif_of(file: IO[bytes]) -> Image.Exif:
    exif = Image.Exif()
    file.seek(0)
    exif.bigtiff = file.read(4)[2] == 43
    first = directories(file)[0]
    exif.endian = "<" if first.prefix == b"II" else ">"
    exif.load_from_fp(file, first.offset)
    return exif


def size_of(tags: Directory) -> tuple[int, int]:
    return tags.get(tiff.IMAGEWIDTH, 0), tags.get(tiff.IMAGELENGTH, 0)


def is_deep(tags: Directory) -> bool:
    """A palette, and colour that is not RGB, are left to Pillow."""
    is_plain = tags.get(tiff.PHOTOMETRIC_INTERPRETATION, 1) in (0, 1, _RGB)
    return is_plain and set(tags.get(tiff.BITSPERSAMPLE, ())) in ({16}, {32}, {64})


def read_deep(file: IO[bytes], tags: Directory) -> list[NDArray[Any]]:
    """The grey plane, or the red, green and blue ones."""
    samples = tags.get(tiff.SAMPLESPERPIXEL, 1)
    wanted = 3 if tags.get(tiff.PHOTOMETRIC_INTERPRETATION) == _RGB else 1
    if not wanted <= samples <= wanted + 1:
        raise InputError(f"has {samples} samples to a pixel, and is neither grey nor RGB")
    layout = {tag: tags[tag] for tag in _LAYOUT if tag in tags}
    if tags.get(tiff.PLANAR_CONFIGURATION, 1) == 1:
        return list(_read_samples(file, tags, layout, samples)[:wanted])
    return [_read_samples(file, tags, _of_plane(layout, plane, samples), 1)[0] for plane in range(wanted)]


def _of_plane(layout: dict[int, Any], plane: int, planes: int) -> dict[int, Any]:
    """Each plane has an equal share of the strips or tiles."""
    shares = {tag: np.reshape(layout[tag], (planes, -1))[plane] for tag in _PIECES if tag in layout}
    return layout | {tag: tuple(share.tolist()) for tag, share in shares.items()}


def _read_samples(file: IO[bytes], tags: Directory, layout: dict[int, Any], samples: int) -> NDArray[Any]:
    """By sample, row and column."""
    width, height = size_of(tags)
    size = tags[tiff.BITSPERSAMPLE][0] // 8
    order, kind = "<" if tags.prefix == b"II" else ">", _KINDS[tags.get(tiff.SAMPLEFORMAT, (1,))[0]]
    run = tags.get(tiff.TILEWIDTH, width)  # A predictor starts anew in each row of each tile.
    if run > 2 * MOST_SIDE:
        raise ValueError("a tile is wider than any image")
    runs = _unpacked(file, tags, layout, -(-width // run) * run, size * samples)
    runs = runs.reshape(-1, run, size * samples)
    predictor = tags.get(tiff.PREDICTOR, 1) if tags.get(tiff.COMPRESSION) in _PREDICTED else 1
    if predictor == 1:
        values = runs.view(f"{order}{kind}{size}")
    elif predictor == 2:  # Samples are differenced as integers (TIFF 6.0, section 14).
        values = runs.view(f"{order}u{size}").cumsum(axis=1, dtype=f"u{size}").view(f"{kind}{size}")
    elif predictor == 3:  # Bytes are differenced, the most significant first (Adobe's Technical Note 3).
        planes = (
            runs.reshape(-1, run * size, samples).cumsum(axis=1, dtype=np.uint8).reshape(len(runs), size, -1)
        )
        values = np.ascontiguousarray(planes.transpose(0, 2, 1)).view(f">{kind}{size}")
    else:
        raise ValueError(f"unknown predictor {predictor}")
    return values.reshape(height, -1, samples)[:, :width].transpose(2, 0, 1)


def _unpacked(
    file: IO[bytes], tags: Directory, layout: dict[int, Any], width: int, size: int
) -> NDArray[np.uint8]:
    """The rows' bytes, by way of a directory that calls them little-endian integers with no predictor.
    `size` is that of a pixel."""
    word = 2 if size % 4 else 4
    plain = dict(layout)
    plain[tiff.IMAGEWIDTH] = width * size // word
    plain[tiff.BITSPERSAMPLE] = 8 * word
    plain[tiff.SAMPLEFORMAT] = 1 if word == 2 else 2
    plain[tiff.PHOTOMETRIC_INTERPRETATION] = 1
    if tiff.TILEWIDTH in tags:
        plain[tiff.TILEWIDTH] = tags[tiff.TILEWIDTH] * size // word
    file.seek(0)
    content = file.read()
    starts = layout.get(tiff.TILEOFFSETS) or layout[tiff.STRIPOFFSETS]
    counts = layout.get(tiff.TILEBYTECOUNTS) or layout.get(tiff.STRIPBYTECOUNTS, ())
    if any(start + count > len(content) for start, count in zip(starts, counts, strict=False)):
        raise ValueError("the file is cut short")
    # Image.open would take a large colour image, which is here three times as wide, for a bomb.
    with tiff.TiffImageFile(io.BytesIO(_with_directory(content, plain))) as image:
        return np.asarray(image).astype("<u2" if word == 2 else "<i4", copy=False).view(np.uint8)


def _with_directory(content: bytes, tags: Mapping[int, Any]) -> bytes:
    """The new directory goes at the end, so that the offsets of the pixels still hold."""
    body, entries = bytearray(content + bytes(len(content) % 2)), []
    for tag, value in sorted(tags.items()):
        numbers = value if isinstance(value, tuple) else (value,)
        entries.append(
            struct.pack("<HHII", tag, _LONG, len(numbers), len(body) if numbers[1:] else numbers[0])
        )
        body += struct.pack(f"<{len(numbers)}I", *numbers)
    body[:8] = b"II*\0" + struct.pack("<I", len(body))
    return b"".join([body, struct.pack("<H", len(entries)), *entries, bytes(4)])
