"""Reading ESA's Earth Explorer orbit files (.EOF), in which the Sentinels' orbits are published."""

import re
from collections import Counter

from fsw.errors import InputError
from gse.astro.frames import frame_name
from gse.astro.time import parse_time, scale_name
from gse.formats.ephemeris import Ephemeris
from gse.formats.fields import at, parse_number, quote
from gse.formats.samples import Row, build_arcs, smoothing_notes
from gse.formats.xml_walk import Element, walk_xml

ROOT_TAG = re.compile(r"<(\w+:)?(Earth_(Explorer|Observation)_File|List_of_OSVs)\b", re.IGNORECASE)

_FRAMES = {"GEO_MEAN_2000": "EME2000", "MEAN_DATE": "MOD", "TRUE_DATE": "TOD"}  # and EARTH_FIXED
_CLOCKS = ("UTC", "TAI", "GPS", "UT1")  # A state gives several; the first of these is read.
_LENGTHS, _SPEEDS = {"m": 1.0, "km": 1e3}, {"m/s": 1.0, "km/s": 1e3}
_UNITS = dict.fromkeys(("X", "Y", "Z"), _LENGTHS) | dict.fromkeys(("VX", "VY", "VZ"), _SPEEDS)


def read_eof(text: str, frame: str | None) -> Ephemeris:
    """`frame` stands in for a missing Ref_Frame."""
    reader = _Reader(frame)
    walk_xml(text, reader.closed)
    if not reader.rows:
        raise InputError("is an Earth Explorer file, but holds no orbit: there is no <OSV>")
    if reader.frame is None:
        raise InputError("the header has no <Ref_Frame>; give the frame with --frame")
    notes = tuple(f"{count:,} states are marked {quote(mark)}" for mark, count in reader.degraded.items())
    arcs = build_arcs(reader.rows, reader.frame, "check <Ref_Frame>")
    return Ephemeris(
        arcs, "EOF", reader.frame, reader.scale, reader.mission, notes=(*notes, *smoothing_notes(arcs))
    )


class _Reader:
    def __init__(self, frame: str | None) -> None:
        self.frame, self.scale = frame, "UTC"
        self.mission: str | None = None
        self.rows: list[Row] = []
        self.degraded: Counter[str] = Counter()
        self._fields: dict[str, tuple[Element, str]] = {}  # of the current state

    def closed(self, element: Element, value: str) -> None:
        if element.parent == "OSV":
            self._fields[element.tag] = element, value
            if element.tag == "QUALITY" and value.upper().startswith("DEGRADED"):
                self.degraded[value] += 1
        elif element.tag == "OSV":
            values = [self._component(tag, element.line) for tag in _UNITS]
            self.rows.append(Row(element.line, self._time_ns(element.line), values))
            self._fields.clear()
        elif element.tag == "MISSION":
            self.mission = value or None
        elif element.tag == "REF_FRAME" and value:
            with at(element.line):
                self.frame = frame_name(_FRAMES.get(value.upper(), value))

    def _time_ns(self, line: int) -> int:
        clock = next((clock for clock in _CLOCKS if clock in self._fields), None)
        if clock is None:
            raise InputError(f"line {line}: the state has no <UTC>")
        element, value = self._fields[clock]
        prefix, _, stamp = value.rpartition("=")
        with at(element.line):
            self.scale = scale_name(prefix or clock)
            return parse_time(stamp, self.scale)

    def _component(self, tag: str, line: int) -> float:
        if tag not in self._fields:
            raise InputError(f"line {line}: the state has no <{tag}>")
        element, value = self._fields[tag]
        units = _UNITS[tag]
        unit = element.attributes.get("unit", next(iter(units))).lower()
        with at(element.line):
            if unit not in units:
                raise InputError(f"{tag} is in {quote(unit)}; expected {' or '.join(units)}")
            return units[unit] * parse_number(value)
