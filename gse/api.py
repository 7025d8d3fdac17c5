"""The ground side's public Python API. docs/python.md shows it in use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gse.astro.frames import board_from_gcrf
from gse.astro.kaula import periodic_terms
from gse.images.stars import star_table
from gse.link.links import LinkError
from gse.link.remote import Message, Remote, connect

if TYPE_CHECKING:
    from gse.computer.computer import FlightComputer
    from gse.computer.outputs import Navigation, Outputs
    from gse.formats.mission import MissionStep, read_mission
    from gse.formats.prior import Prior
    from gse.formats.vehicle import Vehicle, read_vehicle
    from gse.pose.model import prepare_model
else:
    _LATE = {
        "FlightComputer": "gse.computer.computer",
        "MissionStep": "gse.formats.mission",
        "Navigation": "gse.computer.outputs",
        "Outputs": "gse.computer.outputs",
        "Prior": "gse.formats.prior",
        "Vehicle": "gse.formats.vehicle",
        "prepare_model": "gse.pose.model",
        "read_mission": "gse.formats.mission",
        "read_vehicle": "gse.formats.vehicle",
    }

    def __getattr__(name: str) -> Any:
        """The readers of files are slow to import, so all that needs them waits until it is used."""
        if name not in _LATE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_LATE[name]), name)


__all__ = [
    "FlightComputer", "LinkError", "Message", "MissionStep", "Navigation", "Outputs", "Prior", "Remote",
    "Vehicle", "board_from_gcrf", "connect", "periodic_terms", "prepare_model", "read_mission",
    "read_vehicle", "star_table",
]  # fmt: skip
