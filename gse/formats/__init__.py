"""Users' files: orbits and bearings in, estimated orbits out. docs/your-data.md lists what is accepted."""

from gse.formats.bearings import Bearings
from gse.formats.oem_writer import write_oem
from gse.formats.read import read_bearings, read_orbit

__all__ = ["Bearings", "read_bearings", "read_orbit", "write_oem"]
