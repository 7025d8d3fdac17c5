"""Users' files: orbits and bearings in, estimated orbits out. docs/your-data.md lists what is accepted."""

from gse.formats.bearings import Bearings
from gse.formats.burns import Burn
from gse.formats.oem_writer import OemVersion, write_oem
from gse.formats.pair import check_pair
from gse.formats.read import (
    read_bearings,
    read_burn_list,
    read_burns,
    read_either,
    read_orbit,
    read_orbits,
    read_spots,
)
from gse.formats.spots import Spots

__all__ = [
    "Bearings",
    "Burn",
    "OemVersion",
    "Spots",
    "check_pair",
    "read_bearings",
    "read_burn_list",
    "read_burns",
    "read_either",
    "read_orbit",
    "read_orbits",
    "read_spots",
    "write_oem",
]
