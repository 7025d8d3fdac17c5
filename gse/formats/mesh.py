"""Triangle meshes, and users' STL, OBJ and PLY files of them."""

import io
import logging
import math
import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats, Indices
from gse.formats.fields import at

MAX_BYTES = 32 * 2**20
MAX_TRIANGLES = 500_000
MAX_COORDINATE = 1e9
SUFFIXES = (".stl", ".obj", ".ply")

_SEARCH_DIRECTIONS = 200
_STL_HEADER_BYTES, _STL_TRIANGLE_BYTES = 84, 50
_PLY_ELEMENT = re.compile(rb"^element\s+(\w+)\s+(\d{1,18})\s*$", re.MULTILINE)
_OBJ_GEOMETRY = re.compile(rb"^[ \t]*([vf])[ \t]+([^#\n]*)", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Mesh:
    """A surface. It need not be closed, and its triangles may be wound either way."""

    vertices: Floats
    faces: Indices  # Three rows of `vertices` for each triangle.

    @cached_property
    def triangles(self) -> Floats:
        """Indexed by triangle, corner and axis."""
        return self.vertices[self.faces]

    @cached_property
    def areas(self) -> Floats:
        return np.asarray(np.linalg.norm(self._area_vectors, axis=1))

    @cached_property
    def normals(self) -> Floats:
        """Unit vectors, by the right-hand rule."""
        return self._area_vectors / self.areas[:, None]

    @cached_property
    def length(self) -> float:
        """The greatest. Its ends are sought among the outermost vertices in many directions."""
        vertices = self.vertices
        outermost = {int((vertices @ direction).argmax()) for direction in _spread(_SEARCH_DIRECTIONS)}
        return max(float(np.linalg.norm(vertices - vertices[end], axis=1).max()) for end in outermost)

    @cached_property
    def _area_vectors(self) -> Floats:
        a, b, c = self.triangles.transpose(1, 0, 2)
        return np.asarray(np.cross(b - a, c - a) / 2)


def _spread(count: int) -> Floats:
    """Unit vectors spread evenly over the sphere, on a Fibonacci lattice."""
    heights, angles = 1 - (2 * np.arange(count) + 1) / count, math.pi * (3 - math.sqrt(5)) * np.arange(count)
    widths = np.sqrt(1 - heights**2)
    return np.column_stack([widths * np.cos(angles), widths * np.sin(angles), heights])


def read_mesh(path: Path) -> Mesh:
    """The triangles of a file, in its own units and axes. Those with no area are left out."""
    with at(path):
        suffix = path.suffix.lower()
        if suffix not in SUFFIXES:
            raise InputError("a mesh must be an .stl, .obj or .ply file")
        data = _read_bytes(path)
        prepare = {".stl": _whole_stl, ".obj": _geometry_of_obj, ".ply": _whole_ply}[suffix]
        return _checked(*_parse(prepare(data), suffix[1:]))


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"is larger than the limit of {MAX_BYTES >> 20} MiB; simplify the mesh")
    if not data:
        raise InputError("is empty")
    return data


def _as_ascii(data: bytes) -> bytes:
    """Names and comments may be in any encoding, and none of them is needed."""
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    return re.sub(rb"\r\n?", b"\n", text.encode("ascii", "replace"))


def _whole_stl(data: bytes) -> bytes:
    count = int.from_bytes(data[_STL_HEADER_BYTES - 4 : _STL_HEADER_BYTES], "little")
    expected = _STL_HEADER_BYTES + _STL_TRIANGLE_BYTES * count
    if len(data) == expected:
        return data
    text = _as_ascii(data).lower()
    if b"\0" in text[: 2 * _STL_HEADER_BYTES] or not text.lstrip().startswith(b"solid"):
        raise InputError(
            f"has {len(data):,} bytes, but a binary STL file of the {count:,} triangles "
            f"in its header has {expected:,}"
        )
    if text.rfind(b"endsolid") < text.rfind(b"endfacet"):
        raise InputError("is cut short: no endsolid follows the last facet")
    return text


def _geometry_of_obj(data: bytes) -> bytes:
    """The vertices and faces alone, so that no file of materials or textures is opened."""
    text, lines, vertices = _as_ascii(data).replace(b"\\\n", b" "), [], 0
    for match in _OBJ_GEOMETRY.finditer(text):
        words = match[2].split()
        try:
            if len(words) < 3:
                raise ValueError
            if match[1] == b"v":
                vertices += 1
                lines.append(b"v %a %a %a" % tuple(map(float, words[:3])))
            else:
                lines.append(b"f " + b" ".join(b"%d" % _obj_index(word, vertices) for word in words))
        except ValueError:
            line = text.count(b"\n", 0, match.start()) + 1
            wanted = "three numbers" if match[1] == b"v" else "three or more of the vertices above it"
            raise InputError(f"line {line}: {match[1].decode()} must be followed by {wanted}") from None
    return b"\n".join(lines) + b"\n"


def _obj_index(word: bytes, vertices: int) -> int:
    """A negative index counts back from the latest vertex."""
    index = int(word.partition(b"/")[0])
    if not 0 < abs(index) <= vertices:
        raise ValueError
    return index if index > 0 else vertices + 1 + index


def _whole_ply(data: bytes) -> bytes:
    header, end, body = data.removeprefix(b"\xef\xbb\xbf").partition(b"end_header")
    if not (header.lower().startswith(b"ply") and end):
        raise InputError("has no PLY header, from ply to end_header")
    header = _as_ascii(header)
    counts = {name: int(count) for name, count in _PLY_ELEMENT.findall(header)}
    if not counts.get(b"face"):
        raise InputError("has no faces: it is a point cloud, not a mesh")
    rows = len(body)
    if b"format ascii" in header:
        body = re.sub(rb"\n\s+", b"\n", _as_ascii(body))
        rows = body.strip().count(b"\n") + 1
    if rows < sum(counts.values()):
        raise InputError(f"is cut short: its header promises {sum(counts.values()):,} vertices and faces")
    return header + end + body


def _parse(data: bytes, kind: str) -> tuple[Floats, Indices]:
    import trimesh

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            mesh = trimesh.load_mesh(io.BytesIO(data), kind, process=False, skip_materials=True)
            return np.array(mesh.vertices, float), np.array(mesh.faces, np.int64)
    except Exception as error:  # trimesh's readers raise whatever the damage leads to.
        cause = " ".join(str(error).split())[:80]
        raise InputError(f"is not a valid {kind.upper()} file: {cause}") from None


def _checked(vertices: Floats, faces: Indices) -> Mesh:
    if not faces.size or faces.shape[1:] != (3,):
        raise InputError("has no triangles")
    if len(faces) > MAX_TRIANGLES:
        raise InputError(f"has {len(faces):,} triangles, over the limit of {MAX_TRIANGLES:,}; simplify it")
    if (stray := ((faces < 0) | (faces >= len(vertices))).any(axis=1)).any():
        raise InputError(f"triangle {stray.argmax() + 1}: names a vertex that the file does not have")
    if not (sound := (np.abs(vertices[faces]) <= MAX_COORDINATE).all(axis=(1, 2))).all():
        raise InputError(f"triangle {sound.argmin() + 1}: has a coordinate that is NaN or beyond 1e9")
    faces = faces[Mesh(vertices, faces).areas > 0]
    if not len(faces):
        raise InputError("has no triangle with an area")
    used, renumbered = np.unique(faces, return_inverse=True)
    return Mesh(vertices[used], renumbered.reshape(-1, 3))
