"""Bearings from a table: a time, and two angles or a unit vector."""

import numpy as np
from numpy.typing import NDArray

from fsw.errors import InputError
from gse.astro.arrays import Floats
from gse.formats.bearings import Bearings, unit_vectors, vectors_in_gcrf
from gse.formats.fields import quote
from gse.formats.samples import Samples, orientation_notes
from gse.formats.tables.angles import read_angles
from gse.formats.tables.column_map import ColumnMap
from gse.formats.tables.dialects import dialect_of
from gse.formats.tables.frames import on_equator
from gse.formats.tables.layout import quantities_named, read_table
from gse.formats.tables.leftovers import all_notes
from gse.formats.tables.numbers import read_numbers, read_sparse_numbers
from gse.formats.tables.selection import choose_object, drop_empty
from gse.formats.tables.table import Column, Table
from gse.formats.tables.times import read_times
from gse.formats.tables.units import ANGLES

_ANGLES = {"ra": "ra_deg", "dec": "dec_deg"}
_VECTOR = {name: name for name in ("ux", "uy", "uz")}
_BARE_VECTOR = {axis: f"u{axis}" for axis in "xyz"}
_WANTED = {*_ANGLES, *_VECTOR, *_BARE_VECTOR, "azimuth", "elevation"}
_SIGMAS = (("ra sigma", "dec sigma"), ("sigma",), ("ra error", "dec error"), ("error",))
_LENGTH_TOLERANCE = 0.01
_SNIFFED = 100_000  # characters


def holds_bearings(text: str, mapped: ColumnMap | None = None) -> bool:
    if dialect_of(text).astrometric:
        return True
    given = {meaning.quantity for meaning in mapped.meanings.values()} if mapped else set()
    if given & {*_WANTED, "latitude"}:
        return bool(given & {*_ANGLES, *_VECTOR})
    head = text if len(text) < _SNIFFED else text[:_SNIFFED].rpartition("\n")[0]
    named = quantities_named(head)
    if not named >= {*_BARE_VECTOR}:
        return bool(named & {*_ANGLES, *_VECTOR, "azimuth"})
    try:
        table = read_table(head, _WANTED)
        if table is None or not table.rows:
            return False
        if table.dialect.name != "CSV" or table.holding("vx"):
            return False
        return named >= {*_ANGLES} or bool(_are_unit(read_numbers(table, table.require(_BARE_VECTOR))).any())
    except InputError:
        return False


def read_bearing_table(
    text: str, time_scale: str | None, frame: str | None, target: str | None, mapped: ColumnMap | None = None
) -> Bearings:
    """The options fill in where the file says nothing, and UTC and GCRF where they say nothing either."""
    table, columns = bearing_table(text, mapped)
    targets = choose_object(table, ("target", "object"), target, "target")
    drop_empty(table, columns, "detection")
    samples, observer = read_directions(table, columns, time_scale, frame)
    _, times_ns, values = samples.in_time_order(
        "; if they are spots of one image, use gse navigate --targets"
    )
    sigmas_rad = values[:, 3] if values.shape[1] > 3 else None
    name = next(iter(targets), None)
    dialect, notes = table.dialect, all_notes(table)
    return Bearings(
        times_ns, values[:, :3], sigmas_rad, dialect.name, observer, name, notes, dialect.astrometric
    )


def bearing_table(text: str, mapped: ColumnMap | None) -> tuple[Table, list[Column]]:
    """With the columns that hold its directions."""
    table = read_table(text, _WANTED, mapped=mapped)
    if table is None:
        raise InputError("is not a TDM, an ADES file, or a CSV file with the header time,ra_deg,dec_deg")
    return table, _direction_columns(table)


def read_directions(
    table: Table, columns: list[Column], time_scale: str | None, frame: str | None
) -> tuple[Samples, str | None]:
    """Each row's unit vector in GCRF and then any sigma, in the file's order; and the observer's name."""
    observer = _observer(table)
    lines = np.array(table.lines)
    times_ns, scale = read_times(table, time_scale)
    if len(columns) == len(_ANGLES):
        vectors = unit_vectors(lines, np.degrees(read_angles(table, columns)))
    else:
        vectors = _normalised(table, read_numbers(table, columns))
    frame = "GCRF" if table.dialect.astrometric else frame  # which is that of the catalogues
    equator, vectors = on_equator(table.frame(columns, frame) or frame or "GCRF", vectors)
    table.notes += orientation_notes(equator, scale, int(times_ns.max()))
    values = np.column_stack([vectors_in_gcrf(equator, times_ns, vectors), *_sigmas_rad(table)])
    return Samples(lines, times_ns, values), observer


def _direction_columns(table: Table) -> list[Column]:
    for names in _ANGLES, _VECTOR:
        if table.holding(*names):
            return table.require(names)
    if table.holding("azimuth", "elevation"):
        raise table.error("holds azimuths and elevations, which need an attitude; give ra_deg and dec_deg")
    if table.holding("vx") or any(column.meaning.unit for column in table.holding("x")):
        raise table.error("holds an orbit's positions, and not bearings such as ra_deg and dec_deg")
    return table.require(_BARE_VECTOR if table.holding("z") else _ANGLES)


def _observer(table: Table) -> str | None:
    column = next(iter(table.holding("observer")), None)
    cells = table.loose_cells(column) if column else []
    names = list(filter(None, dict.fromkeys(cells)))
    if len(names) > 1:
        line = table.lines[cells.index(names[1])]
        raise InputError(f"line {line}: the observer changes from {quote(names[0])} to {quote(names[1])}")
    return next(iter(names), None)


def _are_unit(vectors: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.abs(np.linalg.norm(vectors, axis=1) - 1) < _LENGTH_TOLERANCE)


def _normalised(table: Table, vectors: Floats) -> Floats:
    lengths: Floats = np.linalg.norm(vectors, axis=1)
    if not (are_unit := _are_unit(vectors)).all():
        bad = are_unit.argmin()
        raise InputError(f"line {table.lines[bad]}: the direction's length is {lengths[bad]:.6g}, and not 1")
    return vectors / lengths[:, None]


def _sigmas_rad(table: Table) -> list[Floats]:
    """A column of each row's sigma, if the table has one. Those of two angles give their root mean square."""
    offered = table.holding(*(quantity for quantities in _SIGMAS for quantity in quantities))
    usable = {c.meaning.quantity: c for c in reversed(offered) if c.meaning.unit in ANGLES}
    columns = next(([usable[name] for name in names] for names in _SIGMAS if usable.keys() >= {*names}), [])
    if not columns:
        if offered:
            cause = "has no twin for the other angle" if usable else "names no unit of angle, such as arcsec"
            table.notes.append(f"the column {quote(offered[0].title)} is not used, as it {cause}")
        return []
    title = quote(columns[0].title)
    sigmas = read_sparse_numbers(table, columns) * [ANGLES[column.meaning.unit or ""] for column in columns]
    if (bad := (sigmas <= 0).any(axis=1)).any():
        if "error" in columns[0].meaning.quantity:  # residuals, then
            return []
        raise InputError(f"line {table.lines[bad.argmax()]}: a sigma must be more than zero")
    combined = np.sqrt(np.mean(sigmas**2, axis=1))
    blank = np.isnan(combined)
    if blank.all():
        return []
    if blank.any():
        table.notes.append(f"{title} is blank in {blank.sum()} of the rows, which take its largest value")
    return [np.where(blank, np.nanmax(combined), combined)]
