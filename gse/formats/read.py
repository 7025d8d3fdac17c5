"""Recognising a file by its content, and handing it to the reader of its format.

What a file says of its own time scale or frame holds. The options fill in where it says nothing, so one
option can serve a command that reads several files.
"""

import json
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fsw.errors import InputError
from gse.astro.frames import frame_name
from gse.astro.orbit import Orbit, Provenance, SampledOrbit
from gse.astro.time import scale_name
from gse.formats import ccsds_kvn, ccsds_xml, eof, omm, receivers, sp3, tables, tle
from gse.formats.bearings import Bearings
from gse.formats.burns import Burn, BurnList
from gse.formats.catalogue import Entry, element_orbit
from gse.formats.ccsds import Segment
from gse.formats.ephemeris import Ephemeris
from gse.formats.fields import at, quote
from gse.formats.joining import joined_arcs
from gse.formats.oem import read_oem
from gse.formats.samples import orientation_notes
from gse.formats.spots import Spots
from gse.formats.tables import ades
from gse.formats.tables.layout import quantities_named
from gse.formats.tdm import read_tdm
from gse.formats.text import read_text

_SNIFFED = 20_000  # characters in which a format must show itself
_SNIFFED_IN_LOG = 200_000  # Binary messages may come first.
_OTHER_FORMAT = re.compile(r"CCSDS_\w+_VERS|<\?xml|^#[a-d][PV]\d{4}|stk\.v\.", re.IGNORECASE)
_WEB_PAGE = re.compile(r"\s*<(!DOCTYPE\s+)?html\b", re.IGNORECASE)
_ORBIT_FORMATS = ("OEM", "OMM", "EOF", "SP3", "TLE", "log")


@dataclass(frozen=True)
class _File:
    path: Path
    text: str
    formats: dict[str, list[Segment]]  # with any CCSDS segments; XML may hold several, and a table is none
    time_scale: str | None
    frame: str | None
    columns: tables.ColumnMap | None  # for a table


def read_orbit(
    path: Path,
    *,
    time_scale: str | None = None,
    frame: str | None = None,
    satellite: str | None = None,
    columns: str | None = None,
) -> Orbit:
    """Read an ephemeris, element sets, a receiver's log or a table of states."""
    return _orbit(_open(path, time_scale, frame, columns), satellite)


def read_orbits(
    paths: Path | Sequence[Path],
    *,
    time_scale: str | None = None,
    frame: str | None = None,
    satellite: str | None = None,
    columns: str | None = None,
) -> Orbit:
    """Read one spacecraft's orbit from one file or several. Where they overlap, the later start holds."""
    paths = [paths] if isinstance(paths, Path) else paths
    files = [_open(path, time_scale, frame, columns) for path in paths]
    if len(files) == 1:
        return _orbit(files[0], satellite)
    source = " + ".join(map(str, paths))
    kinds = [_orbit_kind(file) for file in files]
    if all(kind in ("TLE", "OMM") for kind in kinds):
        entries = []
        for file, kind in zip(files, kinds, strict=True):
            with at(file.path):
                entries += _entries(file, kind)
        with at(source):
            return element_orbit(source, kinds[0] or "", entries, satellite)
    if {"TLE", "OMM"} & {*kinds}:
        raise InputError(f"{source}: element sets cannot be joined to an ephemeris; give one kind")
    parts = [_sampled(file, kind, satellite) for file, kind in zip(files, kinds, strict=True)]
    first = parts[0]
    provenance = Provenance(
        format=first.format,
        frame=first.frame,
        time_scale=first.time_scale,
        identifier=first.identifier,
        aliases=tuple(part.name for part in parts[1:]),
        notes=tuple(f"in {part.source}, {note}" for part in parts for note in part.notes),
    )
    return SampledOrbit(source, first.name, joined_arcs(parts), provenance)


def read_bearings(
    path: Path,
    *,
    time_scale: str | None = None,
    frame: str | None = None,
    target: str | None = None,
    columns: str | None = None,
) -> Bearings:
    """Read directions from a CCSDS TDM, an ADES file or a table."""
    return _bearings(_open(path, time_scale, frame, columns), target)


def read_spots(
    path: Path, most_labels: int, *, time_scale: str | None = None, columns: str | None = None
) -> Spots:
    """Read a table of directions that may have several to a time."""
    file = _open(path, time_scale, None, columns)
    with at(path):
        if "TDM" in file.formats:
            raise InputError("is a TDM, and --targets needs a table; take its targets in turn with --target")
        if file.formats:
            raise _wrong_kind(file, "a table of bearings")
        return tables.read_spot_table(file.text, file.time_scale, file.frame, most_labels, file.columns)


def read_burns(path: Path, *, time_scale: str | None = None) -> list[Burn]:
    """Read a table of manoeuvres."""
    return read_burn_list(path, time_scale=time_scale).burns


def read_burn_list(path: Path, *, time_scale: str | None = None, orbit_scale: str = "UTC") -> BurnList:
    """Read a table of manoeuvres, with its notes. Times that name no scale are in that of the orbit."""
    file = _open(path, time_scale, None)
    with at(path):
        if file.formats:
            raise _wrong_kind(file, "a table of burns")
        return tables.read_noted_burns(file.text, file.time_scale, orbit_scale)


def read_either(
    path: Path,
    *,
    time_scale: str | None,
    frame: str | None,
    satellite: str | None,
    target: str | None,
    columns: str | None = None,
) -> Orbit | Bearings:
    """Whichever the file holds."""
    file = _open(path, time_scale, frame, columns)
    with at(path):
        of_bearings = (
            "TDM" in file.formats if file.formats else tables.holds_bearings(file.text, file.columns)
        )
    return _bearings(file, target) if of_bearings else _orbit(file, satellite)


def _open(path: Path, time_scale: str | None, frame: str | None, columns: str | None = None) -> _File:
    with at("--time-scale"):
        time_scale = scale_name(time_scale) if time_scale else None
    with at("--frame"):
        frame = frame_name(frame) if frame else None
    with at("--columns"):
        mapped = tables.ColumnMap.parse(columns) if columns else None
    text = read_text(path, may_hold_binary=_is_log)
    with at(path):
        text = unicodedata.normalize("NFC", _unwrapped(text))  # macOS stores an accent apart from its letter.
        return _File(path, text, _recognise(text), time_scale, frame, mapped)


def _unwrapped(text: str) -> str:
    """The Horizons API gives its usual text as one string of a JSON object."""
    if not (re.match(r"\s*\{", text) and "Horizons" in text):
        return text
    try:
        answer = json.loads(text)
    except (ValueError, RecursionError):
        return text
    if "Horizons" not in str(answer.get("signature")):
        return text
    if "error" in answer or not isinstance(result := answer.get("result"), str):
        raise InputError(f"Horizons gave no table, but the error {quote(str(answer.get('error', '')))}")
    return result


def _is_log(text: str) -> bool:
    """A table or a message may quote a receiver's sentences, in its comments or in a column of its own."""
    start = receivers.first_message(text[:_SNIFFED_IN_LOG])
    if start is None or _OTHER_FORMAT.search(text[:start]):
        return False
    above, _, before = text[:start].rpartition("\n")
    is_comment = before.lstrip().startswith(("#", "%", "//"))
    named = quantities_named(text[:_SNIFFED] if is_comment else above) if before.strip() else set()
    return not named & {"x", "latitude", "ra", "ux"}


def _recognise(text: str) -> dict[str, list[Segment]]:
    head = text[:_SNIFFED]
    if not text.strip():
        raise InputError("is empty")
    if _WEB_PAGE.match(head):
        raise InputError("is a web page; download the file that it links to")
    if _is_log(text):
        return {"log": []}
    if head.lstrip().startswith("<"):
        if re.search(ades.XML_ROOT, head):
            return {}
        return {"EOF": []} if eof.ROOT_TAG.search(head) else ccsds_xml.parse_xml(text)
    if omm.JSON_START.match(head):
        return {"OMM": omm.json_segments(text)}
    if version := ccsds_kvn.VERSION_LINE.search(head):
        kind = version[1].upper()
        return {kind: ccsds_kvn.parse_kvn(text, kind)}
    if header := omm.CSV_HEADER.search(head):
        return {"OMM": omm.csv_segments(text, header)}
    if sp3.FIRST_LINE.search(head):
        return {"SP3": []}
    return {"TLE": []} if tle.ELEMENT_LINE.search(head) else {}


def _orbit(file: _File, satellite: str | None) -> Orbit:
    kind = _orbit_kind(file)
    if kind in ("TLE", "OMM"):
        with at(file.path):
            orbit = element_orbit(str(file.path), kind, _entries(file, kind), satellite)
        orbit.notes += _unmapped(file)
        return orbit
    return _sampled(file, kind, satellite)


def _orbit_kind(file: _File) -> str | None:
    """None for a table."""
    kind = next((kind for kind in _ORBIT_FORMATS if kind in file.formats), None)
    if file.formats and kind is None:
        with at(file.path):
            raise _wrong_kind(file, "an ephemeris (OEM) or element sets (OMM)")
    return kind


def _entries(file: _File, kind: str | None) -> list[Entry]:
    return tle.find_tles(file.text) if kind == "TLE" else omm.omm_entries(_segments(file, "OMM"))


def _sampled(file: _File, kind: str | None, satellite: str | None) -> SampledOrbit:
    with at(file.path):
        ephemeris = _ephemeris(file, kind, satellite)
        name = ephemeris.name or file.path.stem
        if not ephemeris.arcs:
            raise InputError(f"holds no usable state of {name!r}")
    last_ns = max(arc.stop_ns for arc in ephemeris.arcs)
    provenance = Provenance(
        format=ephemeris.format,
        frame=ephemeris.frame,
        time_scale=ephemeris.time_scale,
        identifier=ephemeris.identifier,
        notes=(
            *_unmapped(file),
            *ephemeris.notes,
            *orientation_notes(ephemeris.frame, ephemeris.time_scale, last_ns),
        ),
    )
    return SampledOrbit(str(file.path), name, ephemeris.arcs, provenance)


def _ephemeris(file: _File, kind: str | None, satellite: str | None) -> Ephemeris:
    if kind == "OEM":
        return read_oem(_segments(file, kind), file.time_scale, file.frame, satellite)
    if kind == "EOF":
        return eof.read_eof(file.text, file.frame)
    if kind == "SP3":
        return sp3.read_sp3(file.text, file.time_scale, satellite)
    if kind == "log":
        return receivers.read_log(file.text)
    return tables.read_orbit_table(file.text, file.time_scale, file.frame, satellite, file.columns)


def _bearings(file: _File, target: str | None) -> Bearings:
    with at(file.path):
        if "TDM" in file.formats:
            bearings = read_tdm(_segments(file, "TDM"), file.time_scale, file.frame, target)
            return replace(bearings, notes=(*bearings.notes, *_unmapped(file)))
        if file.formats:
            raise _wrong_kind(file, "bearings (a TDM or a table)")
        return tables.read_bearing_table(file.text, file.time_scale, file.frame, target, file.columns)


def _unmapped(file: _File) -> tuple[str, ...]:
    return (
        ("the mapping of columns is not used, as this is no table",) if file.columns and file.formats else ()
    )


def _segments(file: _File, kind: str) -> list[Segment]:
    if not file.formats[kind]:
        raise InputError(f"the {kind} holds no segment of metadata and data")
    return file.formats[kind]


def _wrong_kind(file: _File, needed: str) -> InputError:
    kind = next(iter(file.formats))
    found = f"an orbit ({kind})" if kind in ("EOF", "SP3", "TLE") else f"a CCSDS {kind}"
    found = "a receiver's log" if kind == "log" else found
    return InputError(f"is {found}, and not {needed}")
