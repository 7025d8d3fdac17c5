"""Users' files: orbits and bearings in, estimated orbits out. docs/your-data.md lists what is accepted."""

from gse.formats.oem_writer import write_oem
from gse.formats.read import read_orbit

__all__ = ["read_orbit", "write_oem"]
