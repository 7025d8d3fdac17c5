"""An orbit from a table: time, x, y, z and perhaps vx, vy, vz; or time, latitude, longitude and height."""

import re

import brahe
import numpy as np

from fsw.errors import InputError
from gse.astro.arc import Arc
from gse.astro.arrays import Floats
from gse.formats.ephemeris import Ephemeris
from gse.formats.fields import quote
from gse.formats.samples import MAX_RADIUS_M, Samples, arcs_of, smoothing_notes
from gse.formats.tables.column_map import ColumnMap
from gse.formats.tables.dialects import NO_FIX
from gse.formats.tables.frames import on_equator
from gse.formats.tables.geodetic import earth_fixed, geodetic_columns
from gse.formats.tables.layout import read_table
from gse.formats.tables.leftovers import all_notes
from gse.formats.tables.numbers import read_numbers
from gse.formats.tables.selection import choose_object, choose_owner, drop_empty, drop_invalid, is_blank
from gse.formats.tables.table import Column, Table
from gse.formats.tables.times import read_times
from gse.formats.tables.units import LENGTHS, SPEEDS, squash

_POSITIONS = {axis: f"{axis}_m or {axis}_km" for axis in "xyz"}
_VELOCITIES = {f"v{axis}": f"v{axis}_mps or v{axis}_kmps" for axis in "xyz"}
_INSTEAD = {"ra": "bearings", "ux": "bearings"}
_GEODETIC = ("latitude", "longitude", "height", "altitude")
_OF_RECEIVER = re.compile("gps|gnss", re.IGNORECASE)
_ADVICE = "--columns can say what each column holds"
_GEODETIC_ADVICE = "check the units of the angles and the height, and that the latitude is geodetic"
_SAME_PLACE_M = 0.01
_BODIES = r"\b(moon|luna|sun|mercury|venus|mars|jupiter|saturn|ssb|emb)\b|barycent"


def read_orbit_table(
    text: str,
    time_scale: str | None,
    frame: str | None,
    satellite: str | None,
    mapped: ColumnMap | None = None,
) -> Ephemeris:
    """The options fill in where the file says nothing, and UTC and GCRF where they say nothing either."""
    table = read_table(text, {*_POSITIONS, *_VELOCITIES, *_INSTEAD, *_GEODETIC}, mapped=mapped)
    if table is None:
        raise InputError(
            "is not an OEM, an SP3, a TLE, an OMM, an EOF, a receiver's log, or a table with a header like "
            f"time,x_m,y_m,z_m; {_ADVICE}"
        )
    owner = choose_owner(table, satellite)
    # Beside bearings, a target is what was seen. Otherwise it is what the ephemeris is of.
    naming = ("observer", "object") if table.holding("ra", "ux") else ("object", "observer", "target")
    labels = choose_object(table, naming, satellite, "satellite")
    columns = _state_columns(table)
    _check_centre(table)
    drop_invalid(table, {} if table.dialect.invalid else NO_FIX)
    drop_empty(table, columns[:3], "position")
    is_geodetic = columns[0].meaning.quantity == "latitude"
    taken, advice = ("ITRF", _GEODETIC_ADVICE) if is_geodetic else _frame(table, columns, frame)
    times_ns, scale = read_times(table, time_scale, of_fixes=True)
    equator, states = on_equator(
        taken, earth_fixed(table, columns) if is_geodetic else _in_si(table, columns)
    )
    of_receiver = table.dialect.of_receiver or bool(_OF_RECEIVER.search(columns[0].title))
    arcs = _arcs(Samples(np.array(table.lines), times_ns, states), equator, advice, of_receiver)
    name = owner or next(iter(labels), None) or table.value("object")
    identifier = labels[1] if len(labels) > 1 else None
    unit = "km" if table.stated_unit("length unit", LENGTHS) == LENGTHS["km"] else "m"
    notes = (*all_notes(table), *table.dialect.unread_notes(text, scale, taken, unit), *smoothing_notes(arcs))
    return Ephemeris(arcs, table.dialect.name, taken, scale, name, identifier, notes)


def _frame(table: Table, columns: list[Column], option: str | None) -> tuple[str, str]:
    """With the advice to give if the states obey no gravity in it."""
    if stated := table.frame(columns, option, advice="say which it is with --frame"):
        return stated, "check the frame that the file states"
    if option:
        return option, "check --frame"
    if default := table.dialect.defaults.get("frame"):
        table.notes.append(f"the file names no frame; taken as {default}")
    return default or "GCRF", "if the file is Earth-fixed, pass --frame ITRF"


def _state_columns(table: Table) -> list[Column]:
    if not table.holding(*_POSITIONS):
        if table.holding("latitude"):
            return geodetic_columns(table)
        if others := table.holding(*_INSTEAD):
            raise table.error(f"holds {_INSTEAD[others[0].meaning.quantity]}, and not an orbit's x, y and z")
    try:
        positions = table.require(_POSITIONS)
    except InputError as error:
        raise InputError(f"{error}; {_ADVICE}") from None
    frame = positions[0].meaning.frame
    # Velocities in another frame than the positions belong to other positions.
    offered = {column.meaning.frame for column in table.holding(*_VELOCITIES)}
    if not offered or (len(table.holding("x")) > 1 and not offered & {frame, None}):
        return positions
    velocities = table.require(_VELOCITIES, frame)
    cells = (cell for column in velocities for cell in table.loose_cells(column))
    if table.rows and all(is_blank(cell) or not cell.strip("-+0.,eE") for cell in cells):
        return positions
    return positions + velocities


def _check_centre(table: Table) -> None:
    for line, _, centre, _ in table.said("centre"):
        is_body = table.dialect.keywords.get("centre") or re.search(_BODIES, centre, re.IGNORECASE)
        if is_body and not re.fullmatch(r"earth(399)?", squash(centre)):
            raise InputError(f"line {line}: the orbit is centred on {quote(centre)}, and not on the Earth")


def _in_si(table: Table, columns: list[Column]) -> Floats:
    """Where the file gives no unit, only one of m and km can make an Earth orbit.

    `arcs_of` refuses the result if that one does not either.
    """
    values = read_numbers(table, columns)
    length = table.stated_unit("length unit", LENGTHS)
    speed = table.stated_unit("speed unit", SPEEDS) or (
        length if "length unit" in table.dialect.defaults else None
    )
    radius = np.median(np.linalg.norm(values[:, :3], axis=1))
    if radius > MAX_RADIUS_M and "length" in table.dialect.counts:
        length = speed = table.dialect.counts["length"]
    length = length or (1e3 if radius <= MAX_RADIUS_M / 1e3 else 1.0)
    positions = values[:, :3] * [LENGTHS.get(column.meaning.unit or "", length) for column in columns[:3]]
    circular_mps = np.sqrt(brahe.GM_EARTH / max(np.median(np.linalg.norm(positions, axis=1)), 1.0))
    in_kmps = np.median(np.linalg.norm(values[:, 3:], axis=1)) < circular_mps / 30  # midway, in ratio
    speed = speed or (1e3 if in_kmps else 1.0)
    velocities = values[:, 3:] * [SPEEDS.get(column.meaning.unit or "", speed) for column in columns[3:]]
    return np.hstack([positions, velocities])


def _arcs(samples: Samples, frame: str, advice: str, of_receiver: bool) -> list[Arc]:
    """Two rows with one time and place but two velocities are the sides of an impulse, and part two arcs."""
    steps_ns, changes = np.diff(samples.times_ns), np.abs(np.diff(samples.values, axis=0))
    impulses = (steps_ns == 0) & (changes[:, :3].max(axis=1) < _SAME_PLACE_M) & changes[:, 3:].any(axis=1)
    cuts = np.flatnonzero(impulses & np.all(steps_ns >= 0)) + 1
    pieces = zip(*(np.split(array, cuts) for array in samples), strict=True)
    return [
        arc for piece in pieces for arc in arcs_of(Samples(*piece), frame, advice, of_receiver=of_receiver)
    ]
