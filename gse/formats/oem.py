"""Reading a CCSDS Orbit Ephemeris Message (502.0-B)."""

from functools import partial

from fsw.errors import InputError
from gse.astro.arc import Arc
from gse.astro.frames import frame_name
from gse.astro.time import parse_time, scale_name
from gse.formats.ccsds import Record, Segment
from gse.formats.fields import at, choose_satellite, parse_number, quote
from gse.formats.samples import ALL_TIME, Row, build_arcs


def read_oem(
    segments: list[Segment], time_scale: str | None, frame: str | None, satellite: str | None
) -> tuple[str, list[Arc]]:
    """The object's name and arcs. `time_scale` and `frame` stand in for missing metadata."""
    names = [segment.get("OBJECT_NAME", str, "UNKNOWN") for segment in segments]
    name = choose_satellite(dict.fromkeys(names), satellite)
    chosen = (segment for segment, owner in zip(segments, names, strict=True) if owner == name)
    return name, [arc for segment in chosen for arc in _read_segment(segment, time_scale, frame)]


def _read_segment(segment: Segment, time_scale: str | None, frame: str | None) -> list[Arc]:
    segment.get("CENTER_NAME", _require_earth)
    frame = segment.get("REF_FRAME", frame_name, frame)
    scale = segment.get("TIME_SYSTEM", scale_name, time_scale)
    if "REF_FRAME_EPOCH" in segment.metadata and frame in ("TEME", "TOD", "MOD"):
        line, _ = segment.metadata["REF_FRAME_EPOCH"]
        raise InputError(f"line {line}: {frame} frozen at a REF_FRAME_EPOCH is not supported; export in GCRF")
    if not segment.records:
        raise InputError(f"line {segment.line}: the segment holds no states")
    in_scale = partial(parse_time, scale=scale)
    span_ns = (
        segment.get("USEABLE_START_TIME", in_scale, ALL_TIME[0]),
        segment.get("USEABLE_STOP_TIME", in_scale, ALL_TIME[1]),
    )
    rows = [_read_state(record, scale) for record in segment.records]
    return build_arcs(rows, frame, "check REF_FRAME", span_ns)


def _require_earth(centre: str) -> str:
    if centre.upper() != "EARTH":
        raise InputError(f"the orbit is centred on {quote(centre)}; only Earth orbits are supported")
    return centre


def _read_state(record: Record, scale: str) -> Row:
    with at(record.line):
        if record.keyword or len(record.words) not in (7, 10):  # the last three are accelerations
            found = quote(record.keyword or " ".join(record.words))
            raise InputError(f"expected an epoch and 6 or 9 numbers, found {found}")
        epoch, *values_km = record.words[:7]
        return Row(record.line, parse_time(epoch, scale), [1e3 * parse_number(word) for word in values_km])
