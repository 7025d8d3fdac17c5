"""Reading a CCSDS Orbit Ephemeris Message (502.0-B)."""

from functools import partial
from itertools import pairwise

from fsw.errors import InputError
from gse.astro.arc import Arc
from gse.astro.frames import frame_name
from gse.astro.time import parse_time, scale_name
from gse.formats.ccsds import Record, Segment, require_earth, unread_notes
from gse.formats.ephemeris import Ephemeris
from gse.formats.fields import at, parse_number, quote
from gse.formats.identity import Label, choose_object
from gse.formats.samples import ALL_TIME, Row, build_arcs, smoothing_notes

# The states give their own span. A REF_FRAME_EPOCH that would change the frame is refused.
_INERT = r"(?:START|STOP)_TIME|INTERPOLATION(?:_DEGREE)?|REF_FRAME_EPOCH|[XYZ]_DDOT"


def read_oem(
    segments: list[Segment], time_scale: str | None, frame: str | None, satellite: str | None
) -> Ephemeris:
    """One object's segments. `time_scale` and `frame` stand in for missing metadata."""
    labels = [Label(s.get("OBJECT_NAME", str, "UNKNOWN"), s.get("OBJECT_ID", str, "")) for s in segments]
    chosen = choose_object(labels, satellite, partial(_overlap, segments, time_scale))
    arcs, frames, scales = [], [], []
    for segment in (segments[index] for index in chosen):
        segment.get("CENTER_NAME", require_earth)
        frames.append(segment.get("REF_FRAME", frame_name, frame))
        scales.append(segment.get("TIME_SYSTEM", scale_name, time_scale))
        arcs += _read_segment(segment, scales[-1], frames[-1])
    name, identifier, _ = labels[chosen[-1]]
    all_frames, all_scales = (", ".join(dict.fromkeys(names)) for names in (frames, scales))
    unread = unread_notes([segments[index] for index in chosen], _INERT, {*scales}, {*frames}, "km")
    notes = (*smoothing_notes(arcs), *unread)
    return Ephemeris(arcs, "OEM", all_frames, all_scales, name, identifier or None, notes)


def _overlap(segments: list[Segment], time_scale: str | None, parts: list[list[int]]) -> bool:
    try:
        ends = [[end for index in part for end in _ends_ns(segments[index], time_scale)] for part in parts]
    except InputError:  # It is reported if that part is chosen.
        return True
    spans = sorted((min(ends_ns), max(ends_ns)) for ends_ns in ends)
    return any(later[0] < earlier[1] or later[0] == earlier[0] for earlier, later in pairwise(spans))


def _ends_ns(segment: Segment, time_scale: str | None) -> list[int]:
    scale = segment.get("TIME_SYSTEM", scale_name, time_scale)
    return [_read_state(_records(segment)[end], scale).time_ns for end in (0, -1)]


def _records(segment: Segment) -> list[Record]:
    if not segment.records:
        raise InputError(f"line {segment.line}: the segment holds no states")
    return segment.records


def _read_segment(segment: Segment, scale: str, frame: str) -> list[Arc]:
    if "REF_FRAME_EPOCH" in segment.metadata and frame in ("TEME", "TOD", "MOD"):
        line, _ = segment.metadata["REF_FRAME_EPOCH"]
        raise InputError(f"line {line}: {frame} frozen at a REF_FRAME_EPOCH is not supported; export in GCRF")
    in_scale = partial(parse_time, scale=scale)
    span_ns = (
        segment.get("USEABLE_START_TIME", in_scale, ALL_TIME[0]),
        segment.get("USEABLE_STOP_TIME", in_scale, ALL_TIME[1]),
    )
    rows = [_read_state(record, scale) for record in _records(segment)]
    return build_arcs(rows, frame, "check REF_FRAME", span_ns)


def _read_state(record: Record, scale: str) -> Row:
    with at(record.line):
        if record.keyword or len(record.words) not in (7, 10):  # the last three are accelerations
            found = quote(record.keyword or " ".join(record.words))
            raise InputError(f"expected an epoch and 6 or 9 numbers, found {found}")
        epoch, *values_km = record.words[:7]
        return Row(record.line, parse_time(epoch, scale), [1e3 * parse_number(word) for word in values_km])
