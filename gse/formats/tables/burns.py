"""A list of manoeuvres from a table: a time and a change of velocity, and perhaps a duration and a sigma."""

import re
from collections.abc import Mapping

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats
from gse.formats.burns import Burn, BurnList
from gse.formats.fields import quote
from gse.formats.samples import Samples
from gse.formats.tables.frames import RTN, on_equator
from gse.formats.tables.layout import read_table
from gse.formats.tables.leftovers import all_notes
from gse.formats.tables.numbers import read_numbers, read_sparse_numbers
from gse.formats.tables.statements import to_the_point
from gse.formats.tables.table import Column, Table
from gse.formats.tables.times import read_times
from gse.formats.tables.units import DURATIONS, SPEEDS

_ORBITAL = {f"dv{axis}": f"dv_{axis}_mps" for axis in "rtn"}
_CARTESIAN = {f"dv{axis}": f"dv_{axis}_mps" for axis in "xyz"}
_LOCAL_AXES = re.compile(
    r"\b(?:VN[BC]|VVLH|LVLH|NTW|TNW|UVW|Hill|(?:body|thruster|spacecraft|local)\W(?:axes|frame|fixed))\b",
    re.IGNORECASE,
)


def read_burn_table(text: str, time_scale: str | None) -> list[Burn]:
    """The burns of `read_noted_burns`."""
    return read_noted_burns(text, time_scale).burns


def read_noted_burns(text: str, time_scale: str | None, orbit_scale: str = "UTC") -> BurnList:
    """In order of time. Components called x, y and z are in GCRF unless the file says otherwise."""
    table = read_table(text, {*_ORBITAL, *_CARTESIAN, "start"})
    if table is None:
        raise InputError("is not a table of burns, with a header like time,dv_r_mps,dv_t_mps,dv_n_mps")
    is_cartesian = table.holding(*_CARTESIAN) and not table.holding(*_ORBITAL)
    columns = table.require(_CARTESIAN if is_cartesian else _ORBITAL)
    if not table.rows:
        return BurnList([], ("the table lists no burns",))
    for column in table.holding("start"):
        table.columns[column.position] = column._replace(meaning=column.meaning._replace(quantity="time"))
    axes = _cartesian_axes(table, columns) if is_cartesian else RTN
    sizes = [_unit(table, column, SPEEDS, "mps") for column in columns]
    axes, changes = on_equator(axes, read_numbers(table, columns) * sizes)
    extras = _optional(table, "duration", DURATIONS, "s"), _optional(table, "sigma", SPEEDS, "mps")
    if table.holding("duration") and (blank := extras[0] < 0).any():
        table.notes.append(
            f"a burn with a blank duration is an impulse, as on line {table.lines[blank.argmax()]}"
        )
    starts_ns, _ = read_times(table, time_scale, orbit_scale=orbit_scale)
    samples = Samples(np.array(table.lines), starts_ns, np.column_stack([changes, *extras]))
    _, times_ns, values = samples.in_time_order()
    burns = [
        Burn(time_ns, (x, y, z), axes, max(duration_s, 0.0), sigma_mps if sigma_mps >= 0 else None)
        for time_ns, (x, y, z, duration_s, sigma_mps) in zip(times_ns.tolist(), values.tolist(), strict=True)
    ]
    return BurnList(burns, all_notes(table))


def _cartesian_axes(table: Table, columns: list[Column]) -> str:
    if stated := table.frame(columns, None, may_be_rtn=True):
        return stated
    for line, remark in table.remarks:
        if axes := _LOCAL_AXES.search(to_the_point(remark)):
            raise InputError(f"line {line}: burns in {quote(axes[0])} are not read; give them in RTN or GCRF")
    return "GCRF"


def _unit(table: Table, column: Column, units: Mapping[str, float], usual: str) -> float:
    if column.meaning.unit not in units:
        raise table.error(
            f"the column {column.title!r} names no unit; end its name with one, such as _{usual}"
        )
    return units[column.meaning.unit or ""]


def _optional(table: Table, quantity: str, units: Mapping[str, float], usual: str) -> Floats:
    """A column that cannot be negative, with -1 where it is blank or absent."""
    column = table.find(quantity)
    if column is None:
        return np.full(len(table.rows), -1.0)
    values = read_sparse_numbers(table, [column])[:, 0] * _unit(table, column, units, usual)
    if (values < 0).any():
        raise InputError(f"line {table.lines[(values < 0).argmax()]}: the {quantity} is negative")
    return np.nan_to_num(values, nan=-1.0)
