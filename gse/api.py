"""The ground side's public Python API. docs/python.md shows it in use."""

from gse.astro.frames import board_from_gcrf
from gse.astro.kaula import periodic_terms
from gse.images.stars import star_table
from gse.link.links import LinkError
from gse.link.remote import Message, Remote, connect

__all__ = ["LinkError", "Message", "Remote", "board_from_gcrf", "connect", "periodic_terms", "star_table"]
