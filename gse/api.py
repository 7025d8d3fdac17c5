"""The ground side's public Python API. docs/python.md shows it in use."""

from typing import TYPE_CHECKING, Any

from gse.astro.frames import board_from_gcrf
from gse.astro.kaula import periodic_terms
from gse.images.stars import star_table
from gse.link.links import LinkError
from gse.link.remote import Message, Remote, connect

if TYPE_CHECKING:
    from gse.formats.vehicle import Vehicle, read_vehicle
else:

    def __getattr__(name: str) -> Any:
        """The vehicle file's reader is slow to import, so it waits until it is used."""
        if name not in ("Vehicle", "read_vehicle"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from gse.formats import vehicle

        return getattr(vehicle, name)


__all__ = [
    "LinkError", "Message", "Remote", "Vehicle", "board_from_gcrf", "connect", "periodic_terms",
    "read_vehicle", "star_table",
]  # fmt: skip
