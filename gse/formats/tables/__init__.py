"""Everything that is a table: CSV, ADES, and the text files of STK, GMAT, RTKLIB, GRACE and others.

All take one path. `dialects` describes each producer as data, `layout` finds the header and the rows, `names`
says what each column holds, and `statements` what the file says of itself. docs/tables.md is the reference.
"""

from gse.formats.tables.bearings import holds_bearings, read_bearing_table
from gse.formats.tables.burns import read_burn_table, read_noted_burns
from gse.formats.tables.column_map import ColumnMap
from gse.formats.tables.orbit import read_orbit_table
from gse.formats.tables.spots import read_spot_table

__all__ = [
    "ColumnMap",
    "holds_bearings",
    "read_bearing_table",
    "read_burn_table",
    "read_noted_burns",
    "read_orbit_table",
    "read_spot_table",
]
