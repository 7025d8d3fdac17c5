"""Positions from a table of latitude, longitude and height on WGS 84."""

import re

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats
from gse.astro.frames import from_geodetic
from gse.formats.fields import quote
from gse.formats.tables.angles import read_angles
from gse.formats.tables.frames import frame_of
from gse.formats.tables.numbers import read_numbers
from gse.formats.tables.table import Column, Table
from gse.formats.tables.units import DEGREE, LENGTHS

_LOWEST_ORBIT_M = 1e5
_HIGHEST_FIX_M = 1e8  # well above the satellites that a receiver hears
_HEMISPHERE = re.compile(r"([NSEW])\s*(\d.*)|(\d.*?)\s*([NSEW])")


def geodetic_columns(table: Table) -> list[Column]:
    """Latitude, longitude and height, and the geoid's separation where the height is above the sea."""
    angles = table.require({"latitude": "lat_deg", "longitude": "lon_deg"})
    if height := table.find("height"):
        return [*angles, height]
    plain, above_sea, separation = map(table.find, ("altitude", "sea-level height", "separation"))
    if separation and (height := above_sea or plain):
        table.notes.append(
            f"the height above the ellipsoid is taken as {quote(height.title)} plus {quote(separation.title)}"
        )
        return [*angles, height, separation]
    if plain:
        return [*angles, plain]
    if above_sea:
        raise table.error(
            f"{quote(above_sea.title)} is above sea level, which is up to 100 m from the ellipsoid; "
            "add the column geoid_separation_m"
        )
    raise table.error("holds latitudes and longitudes, but no column height_m or height_km")


def earth_fixed(table: Table, columns: list[Column]) -> Floats:
    for line, _, frame, in_passing in table.said("frame"):
        if not in_passing and frame_of(frame) not in (None, "ITRF"):
            raise InputError(
                f"line {line}: latitudes and longitudes are Earth-fixed, and not in {quote(frame)}"
            )
    latitudes, longitudes = _angles(table, columns[:2]).T
    return from_geodetic(latitudes, longitudes, _heights_m(table, columns[2:]))


def _angles(table: Table, columns: list[Column]) -> Floats:
    """In degrees unless the file says otherwise. Radians taken as degrees would make no orbit."""
    for row in table.rows:
        for column in columns:
            if row[column.position][-1].isalpha() or row[column.position][0].isalpha():
                row[column.position] = _signed(row[column.position])
    angles = read_angles(table, columns, DEGREE)
    if (count := table.dialect.counts.get("angle")) and np.median(np.abs(angles).max(axis=1)) > 2 * np.pi:
        angles *= count
    if (bad := (np.abs(angles) > np.array([np.pi / 2, 2 * np.pi]) + 1e-9).any(axis=1)).any():
        latitude, longitude = np.degrees(angles[bad.argmax()])
        raise InputError(
            f"line {table.lines[bad.argmax()]}: {latitude:.9g}° and {longitude:.9g}° are no latitude and "
            "longitude; check their order and unit"
        )
    return angles


def _signed(cell: str) -> str:
    """12.5 S is -12.5."""
    if not (match := _HEMISPHERE.fullmatch(cell)):
        return cell
    return "-" * ((match[1] or match[4]) in "SW") + (match[2] or match[3])


def _heights_m(table: Table, columns: list[Column]) -> Floats:
    values = read_numbers(table, columns)
    usual = np.median(values[:, 0])
    count = table.dialect.counts.get("height", 1.0) if usual > _HIGHEST_FIX_M else 1.0
    unnamed = (1e3 if usual < _LOWEST_ORBIT_M else count, count)
    sizes = [
        LENGTHS.get(column.meaning.unit or "", size) for column, size in zip(columns, unnamed, strict=False)
    ]
    return np.asarray(values @ sizes)
