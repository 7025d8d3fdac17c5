"""Orbits and bearings from tables."""

from gse.formats.bearings import _QUANTITIES, Bearings, read_csv_bearings
from gse.formats.csv_header import _DELIMITERS, _SEARCHED_LINES, _find_columns, _normalise, _split
from gse.formats.csv_orbit import read_csv_orbit
from gse.formats.ephemeris import Ephemeris


def read_orbit_table(
    text: str, time_scale: str | None, frame: str | None, satellite: str | None
) -> Ephemeris:
    return Ephemeris(read_csv_orbit(text, time_scale, frame), "CSV", frame or "GCRF", time_scale or "UTC")


def read_bearing_table(text: str, time_scale: str | None, frame: str | None, target: str | None) -> Bearings:
    return read_csv_bearings(text, time_scale)


def holds_bearings(text: str) -> bool:
    lines = text.split("\n", _SEARCHED_LINES)[:_SEARCHED_LINES]
    headers = ([_normalise(cell) for cell in _split(line, mark)] for line in lines for mark in _DELIMITERS)
    return any(_find_columns(names, _QUANTITIES[0]) for names in headers)
