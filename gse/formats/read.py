"""Recognising a file by its content, and handing it to the reader of its format."""

from pathlib import Path

from gse.astro.orbit import Orbit, SampledOrbit
from gse.formats.ccsds_kvn import parse_kvn
from gse.formats.ccsds_xml import parse_xml
from gse.formats.fields import at
from gse.formats.oem import read_oem
from gse.formats.text import read_text


def read_orbit(
    path: Path, *, time_scale: str | None = None, frame: str | None = None, satellite: str | None = None
) -> Orbit:
    """Read an OEM."""
    text = read_text(path)
    with at(path):
        parse = parse_xml if text.lstrip().startswith("<") else parse_kvn
        return SampledOrbit(str(path), *read_oem(parse(text, "OEM").segments, time_scale, frame, satellite))
