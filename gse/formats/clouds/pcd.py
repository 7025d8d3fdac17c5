"""The Point Cloud Library's PCD files: ascii, binary and binary_compressed."""

import codecs
import re
import struct
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import lzf
import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats
from gse.formats.clouds.cloud import (
    LONGEST_HEADER_BYTES,
    Cloud,
    binary_points,
    check_count,
    check_length,
    filled_lines,
    places_of_axes,
    text_points,
    whole_number,
    widened,
)
from gse.formats.fields import at, parse_number, quote
from gse.formats.text import MAX_BYTES

_DATA = re.compile(rb"(?<=[\r\n])[ \t]*DATA[ \t]+(\w+)[ \t]*(\r\n|\n|\r|\Z)", re.IGNORECASE)
_TYPES = {"f4", "f8", *(f"{kind}{size}" for kind in "iu" for size in "1248")}
_MOST_VALUES = 2**16  # Of one point.
_SIZES = struct.Struct("<2I")  # Of the data, compressed and whole.
Header = dict[str, list[str]]


def is_pcd(data: bytes) -> bool:
    return bool(re.search(rb"^FIELDS ", data[:1000], re.MULTILINE) and _DATA.search(data, 0, 10_000))


def read_pcd(data: bytes) -> Cloud:
    if not (end := _DATA.search(data, 0, LONGEST_HEADER_BYTES)):
        raise InputError("has no PCD header that ends with DATA")
    lines = data[: end.start()].removeprefix(codecs.BOM_UTF8).splitlines()
    rows = (line.decode("latin-1").lower().split() for line in lines)
    header, body = {words[0].upper(): words[1:] for words in rows if words}, data[end.end() :]
    count, fields, axes = _count(header), _fields(header), places_of_axes(_entry(header, "FIELDS"))
    if any(fields[axis].shape for axis in axes):
        raise InputError("COUNT: x, y and z must have one value each")
    match end[1].lower():
        case b"ascii":
            points = _text(filled_lines(body, len(lines) + 2), count, fields, axes)
        case b"binary":  # The library pads these files to a whole page with zeros.
            if body[count * sum(each.itemsize for each in fields) :].strip(b"\0\r\n"):
                raise InputError(f"has more data than the {count:,} points in its header")
            points = binary_points(body, count, fields, axes)
        case b"binary_compressed":
            points = _compressed(body, count, fields, axes)
        case other:
            raise InputError(f"DATA: {quote(other.decode())} is not ascii, binary or binary_compressed")
    with at("VIEWPOINT"):
        sensor = np.array([parse_number(word) for word in [*header.get("VIEWPOINT", []), *"000"][:3]])
    note = f"the sensor is taken to be at the VIEWPOINT, {sensor.tolist()}"
    return Cloud(points, sensor, notes=(note,) if sensor.any() else ())


def _entry(header: Header, key: str) -> list[str]:
    if not header.get(key):
        raise InputError(f"the header has no {key}")
    return header[key]


def _count(header: Header) -> int:
    counts = {}
    for key in header.keys() & {"WIDTH", "HEIGHT", "POINTS"}:
        with at(key):
            counts[key] = whole_number(" ".join(header[key]))
    if "WIDTH" not in counts:
        _entry(header, "POINTS")
    count = counts["WIDTH"] * counts.get("HEIGHT", 1) if "WIDTH" in counts else counts["POINTS"]
    if counts.get("POINTS", count) != count:
        raise InputError(f"POINTS is {counts['POINTS']:,}, but WIDTH times HEIGHT is {count:,}")
    check_count(count)
    return count


def _fields(header: Header) -> list[np.dtype[Any]]:
    names, kinds, sizes = (_entry(header, key) for key in ("FIELDS", "TYPE", "SIZE"))
    with at("COUNT"):
        counts = list(map(whole_number, header.get("COUNT", ["1"] * len(names))))
    if not len(names) == len(kinds) == len(sizes) == len(counts):
        raise InputError("FIELDS, SIZE, TYPE and COUNT must have equally many entries")
    if sum(counts) > _MOST_VALUES:
        raise InputError(f"COUNT: a point may have {_MOST_VALUES:,} values at most")
    codes = [kind + size for kind, size in zip(kinds, sizes, strict=True)]
    for name, code in zip(names, codes, strict=True):
        if code not in _TYPES:
            raise InputError(
                f"the field {quote(name)} has the TYPE and SIZE {quote(code)}, of no known number"
            )
    return [np.dtype((f"<{code}", () if n == 1 else (n,))) for code, n in zip(codes, counts, strict=True)]


def _text(
    lines: Sequence[tuple[int, bytes]], count: int, fields: Sequence[np.dtype[Any]], axes: Sequence[int]
) -> Floats:
    lines = [(number, line) for number, line in lines if not line.startswith(b"#")]
    if len(lines) > count:
        raise InputError(f"line {lines[count][0]}: follows the last of {count:,} points")
    starts = [0, *accumulate(each.itemsize // each.base.itemsize for each in fields)]
    return text_points(lines, count, starts[-1], [starts[axis] for axis in axes])


def _compressed(body: bytes, count: int, fields: Sequence[np.dtype[Any]], axes: Sequence[int]) -> Floats:
    """Once unpacked, it holds all values of one field, and then all of the next."""
    if not count:
        return np.empty((0, 3))
    packed_bytes, whole_bytes = _SIZES.unpack_from(body.ljust(_SIZES.size, b"\xff"))
    check_length(len(body), _SIZES.size + packed_bytes, count)
    starts = [0, *accumulate(count * each.itemsize for each in fields)]
    if whole_bytes != starts[-1]:
        raise InputError(f"unpacks to {whole_bytes:,} bytes, but its {count:,} points take {starts[-1]:,}")
    if whole_bytes > MAX_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_BYTES >> 20} MiB; thin the cloud")
    try:
        whole = lzf.decompress(body[_SIZES.size :][:packed_bytes], whole_bytes)
    except ValueError:
        whole = None
    if whole is None or len(whole) != whole_bytes:
        raise InputError("the compressed data is damaged")
    return widened([np.frombuffer(whole, fields[axis], count, starts[axis]) for axis in axes])
