"""A point cloud, and the rows of numbers that follow a PLY or PCD header."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats
from gse.formats.fields import quote

MOST_POINTS = 2_000_000
LONGEST_HEADER_BYTES = 2**16


@dataclass(frozen=True, eq=False)
class Cloud:
    points: Floats
    sensor: Floats = field(default_factory=lambda: np.zeros(3))  # Where the points were seen from.
    unit_m: float | None = None  # If the file names one.
    notes: tuple[str, ...] = ()


def check_count(count: int) -> None:
    if count > MOST_POINTS:
        raise InputError(f"has {count:,} points, over the limit of {MOST_POINTS:,}; thin the cloud")


def whole_number(word: str) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 19):
        raise InputError(f"{quote(word)} is not a count")
    return int(word)


def places_of_axes(names: Sequence[str]) -> list[int]:
    """Where x, y and z are among the names of a point's fields."""
    names = [name.lower() for name in names]
    for axis in "xyz":
        if names.count(axis) != 1:
            raise InputError(f"the header gives a point {names.count(axis)} fields named {axis}, and not one")
    return [names.index(axis) for axis in "xyz"]


def check_length(held: int, needed: int, count: int) -> None:
    if held < needed:
        raise InputError(f"is cut short: its {count:,} points take {needed:,} bytes, and it has {held:,}")


def binary_points(body: bytes, count: int, fields: Sequence[np.dtype[Any]], axes: Sequence[int]) -> Floats:
    """From records that have these fields, with no padding between them."""
    record = np.dtype([("", each) for each in fields])
    check_length(len(body), count * record.itemsize, count)
    records = np.frombuffer(body, record, count)
    return widened([records[f"f{axis}"] for axis in axes])


def widened(columns: Sequence[Any]) -> Floats:
    with np.errstate(invalid="ignore"):  # A signalling NaN is no return, like any other.
        return np.column_stack([column.astype(float) for column in columns])


def filled_lines(body: bytes, first_line: int) -> list[tuple[int, bytes]]:
    """Those that are not blank, each with its number in the file."""
    if body.count(b"\n") + body.count(b"\r") > 8 * MOST_POINTS:
        raise InputError(f"has more than {4 * MOST_POINTS:,} lines; thin the cloud")
    lines = body.rstrip(b"\x1a\0").splitlines()
    return [(number, line) for number, line in enumerate(lines, first_line) if line.strip()]


def text_points(lines: Sequence[tuple[int, bytes]], count: int, width: int, axes: Sequence[int]) -> Floats:
    """From the first `count` lines, of `width` values each."""
    if len(lines) < count:
        raise InputError(f"is cut short: its header promises {count:,} points, and it has {len(lines):,}")
    points = np.empty((count, 3))
    for index, (number, line) in enumerate(lines[:count]):
        if len(words := line.split()) != width:
            raise InputError(f"line {number}: has {len(words)} values where the header has {width}")
        try:
            points[index] = [float(words[axis]) for axis in axes]
        except ValueError:
            raise InputError(f"line {number}: {quote(line.decode('latin-1'))} is not all numbers") from None
    return points
