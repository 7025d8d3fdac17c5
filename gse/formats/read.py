"""Recognising a file by its content, and handing it to the reader of its format.

What a file says of its own time scale or frame holds. The options fill in where it says nothing, so one
option can serve a command that reads several files.
"""

from pathlib import Path

from fsw.errors import InputError
from gse.astro.frames import frame_name
from gse.astro.orbit import Orbit, SampledOrbit, TleOrbit
from gse.astro.time import scale_name
from gse.formats import ccsds_kvn, ccsds_xml, sp3, tle
from gse.formats.bearings import Bearings, read_csv_bearings
from gse.formats.ccsds import Segment
from gse.formats.csv_orbit import read_csv_orbit
from gse.formats.fields import at
from gse.formats.oem import read_oem
from gse.formats.tdm import read_tdm
from gse.formats.text import read_text

_SNIFFED = 20_000  # characters in which a format must show itself


def read_orbit(
    path: Path, *, time_scale: str | None = None, frame: str | None = None, satellite: str | None = None
) -> Orbit:
    """Read a CCSDS OEM (KVN or XML), an SP3, a TLE or a CSV file."""
    with at("--time-scale"):
        time_scale = scale_name(time_scale) if time_scale else None
    with at("--frame"):
        frame = frame_name(frame) if frame else None
    text = read_text(path)
    with at(path):
        if segments := _ccsds_segments(text, "OEM"):
            name, arcs = read_oem(segments, time_scale, frame, satellite)
        elif sp3.FIRST_LINE.search(text, 0, _SNIFFED):
            name, arcs = sp3.read_sp3(text, time_scale, satellite)
        elif tle.ELEMENT_LINE.search(text, 0, _SNIFFED):
            return TleOrbit(str(path), *tle.read_tle(text, satellite))
        else:
            name, arcs = path.stem, read_csv_orbit(text, time_scale, frame)
        if not arcs:
            raise InputError(f"holds no usable state of {name!r}")
    return SampledOrbit(str(path), name, arcs)


def read_bearings(path: Path, *, time_scale: str | None = None) -> Bearings:
    """Read right ascensions and declinations from a CCSDS TDM (KVN or XML) or a CSV file."""
    with at("--time-scale"):
        time_scale = scale_name(time_scale) if time_scale else None
    text = read_text(path)
    with at(path):
        if segments := _ccsds_segments(text, "TDM"):
            return read_tdm(segments, time_scale)
        return read_csv_bearings(text, time_scale)


def _ccsds_segments(text: str, kind: str) -> list[Segment] | None:
    """The segments of a CCSDS message, which must be of that `kind`. None for text in another format."""
    if not text.strip():
        raise InputError("is empty")
    if text.lstrip().startswith("<"):
        message = ccsds_xml.parse_xml(text, kind)
    elif version := ccsds_kvn.VERSION_LINE.search(text, 0, _SNIFFED):
        message = ccsds_kvn.parse_kvn(text, version[1].upper())
    else:
        return None
    if message.kind != kind:
        raise InputError(f"is a CCSDS {message.kind}, and not the {kind} that is needed here")
    if not message.segments:
        raise InputError(f"the {kind} holds no segment of metadata and data")
    return message.segments
