"""The vertices of a PLY file, in text or in binary of either byte order."""

import codecs
import re
from dataclasses import dataclass, field

import numpy as np

from fsw.errors import InputError
from gse.formats.clouds.cloud import (
    LONGEST_HEADER_BYTES,
    Cloud,
    binary_points,
    check_count,
    filled_lines,
    places_of_axes,
    text_points,
    whole_number,
)
from gse.formats.fields import at, quote

_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {"char": "i1", "short": "i2", "int": "i4", "uchar": "u1", "ushort": "u2", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8", "float32": "f4", "float64": "f8"}
_TYPES |= {f"{sign}int{8 * size}": f"{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)}
_END = re.compile(rb"(?<=[\r\n])[ \t]*end_header[ \t]*(\r\n|\n|\r|\Z)")


@dataclass
class _Element:
    name: str
    count: int
    names: list[str] = field(default_factory=list)
    types: list[str] = field(default_factory=list)  # As numpy's codes.
    has_list: bool = False


@dataclass
class _Header:
    lines: int
    byte_order: str | None = None  # Empty for text.
    elements: list[_Element] = field(default_factory=list)


def is_ply(data: bytes) -> bool:
    return data[:16].removeprefix(codecs.BOM_UTF8).lower().split()[:1] == [b"ply"]


def has_faces(data: bytes) -> bool:
    return any(element.name == "face" and element.count for element in _split(data)[0].elements)


def read_ply(data: bytes) -> Cloud:
    header, body = _split(data)
    names = [element.name for element in header.elements]
    if "vertex" not in names:
        raise InputError("the header has no element vertex")
    *before, vertex = header.elements[: names.index("vertex") + 1]
    check_count(vertex.count)
    axes, is_last = places_of_axes(vertex.names), vertex is header.elements[-1]
    if vertex.has_list or (header.byte_order and any(each.has_list and each.count for each in before)):
        raise InputError(
            "has a list among or before its vertices; save it with the vertices first, and plain"
        )
    if not header.byte_order:
        lines = filled_lines(body, header.lines + 1)[sum(each.count for each in before) :]
        if is_last and len(lines) > vertex.count:
            raise InputError(f"line {lines[vertex.count][0]}: follows the last of {vertex.count:,} vertices")
        return Cloud(text_points(lines, vertex.count, len(vertex.names), axes))
    body = body[sum(each.count * np.dtype(kind).itemsize for each in before for kind in each.types) :]
    fields = [np.dtype(header.byte_order + kind) for kind in vertex.types]
    if is_last and (rest := body[vertex.count * sum(each.itemsize for each in fields) :]).strip():
        raise InputError(f"has {len(rest):,} bytes more than the {vertex.count:,} vertices in its header")
    return Cloud(binary_points(body, vertex.count, fields, axes))


def _split(data: bytes) -> tuple[_Header, bytes]:
    if not (is_ply(data) and (end := _END.search(data, 0, LONGEST_HEADER_BYTES))):
        raise InputError("has no PLY header, from ply to end_header")
    lines = data[: end.start()].splitlines()
    header = _Header(len(lines) + 1)
    for number, line in enumerate(lines[1:], 2):
        with at(number):
            _take_line(header, line.decode("latin-1").lower().split())
    if header.byte_order is None:
        raise InputError("the header has no line format")
    return header, data[end.end() :]


def _take_line(header: _Header, words: list[str]) -> None:
    match words:
        case ["format", kind, _] if kind in _BYTE_ORDERS:
            header.byte_order = _BYTE_ORDERS[kind]
        case ["element", name, count]:
            header.elements.append(_Element(name, whole_number(count)))
        case ["property", "list", _, _, _] if header.elements:
            header.elements[-1].has_list = True
        case ["property", kind, name] if header.elements and kind in _TYPES:
            header.elements[-1].names.append(name)
            header.elements[-1].types.append(_TYPES[kind])
        case ["format" | "element" | "property", *_]:
            raise InputError(f"{quote(' '.join(words))} is not a valid line of a PLY header")
