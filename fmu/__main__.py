"""`python -m fmu FOLDER [VEHICLE]` writes the generated parts. `make fmu` compiles and packs them."""

import sys
import uuid
from pathlib import Path

from fmu.description import fmi2_description, fmi3_description
from fmu.tables import slots_header, tables_source
from fmu.variables import variables
from fsw import __version__
from fsw.errors import InputError
from fsw.packets import CORE_VERSION
from gse.formats.vehicle import read_vehicle


def write_parts(folder: Path, vehicle: str = "") -> None:
    listed = variables(read_vehicle(vehicle).packet_fields() if vehicle else {})
    tables = tables_source(listed)
    # The token ties a description, and a saved state, to the binary that has the same variables and core.
    token = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, f'{__version__} {CORE_VERSION} {tables}')}}}"
    parts = {
        "tables.c": tables.encode(),
        "slots.h": slots_header(listed, token).encode(),
        "fmi2/modelDescription.xml": fmi2_description(listed, token),
        "fmi3/modelDescription.xml": fmi3_description(listed, token),
    }
    for name, content in parts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


if __name__ == "__main__":
    try:
        write_parts(Path(sys.argv[1]), *sys.argv[2:])
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
