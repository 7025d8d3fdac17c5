"""Reading right ascension and declination from a CCSDS Tracking Data Message (503.0-B)."""

from fsw.errors import InputError
from gse.astro.frames import frame_name
from gse.astro.time import parse_time, scale_name
from gse.formats.bearings import Bearings, directions_in_gcrf
from gse.formats.ccsds import Segment
from gse.formats.fields import at, parse_number, quote
from gse.formats.samples import Row

_ANGLES = ("ANGLE_1", "ANGLE_2")  # right ascension and declination, in degrees


def read_tdm(segments: list[Segment], time_scale: str | None) -> Bearings:
    """The bearings of the RADEC segments. `time_scale` stands in for a missing TIME_SYSTEM."""
    with_angles = [s for s in segments if any(record.keyword in _ANGLES for record in s.records)]
    types = [segment.get("ANGLE_TYPE", str.upper) for segment in with_angles]
    chosen = [segment for segment, kind in zip(with_angles, types, strict=True) if kind == "RADEC"]
    if not chosen:
        found = f"only {' and '.join(map(quote, dict.fromkeys(types)))} angles" if types else "no angles"
        raise InputError(f"holds {found}; RA/Dec is needed (ANGLE_TYPE = RADEC)")
    for segment in chosen:
        if _participants(segment) != _participants(chosen[0]):
            raise InputError(
                f"line {segment.line}: the participants differ from those at line {chosen[0].line}; "
                "keep one observer and one target in a file"
            )
    return Bearings.from_rows([row for segment in chosen for row in _read_segment(segment, time_scale)])


def _participants(segment: Segment) -> list[str]:
    return [segment.get(f"PARTICIPANT_{number}", str.upper, "") for number in (1, 2)]


def _read_segment(segment: Segment, time_scale: str | None) -> list[Row]:
    frame = segment.get("REFERENCE_FRAME", frame_name)
    corrections = _pending_corrections(segment)
    pairs = _pair_angles(segment, segment.get("TIME_SYSTEM", scale_name, time_scale))
    rows = []
    for time_ns, (line, angles) in pairs.items():
        if missing := [angle for angle in _ANGLES if angle not in angles]:
            raise InputError(f"line {line}: there is no {missing[0]} with the same time")
        rows.append(Row(line, time_ns, [angles[angle] + corrections[angle] for angle in _ANGLES]))
    return directions_in_gcrf(rows, frame)


def _pair_angles(segment: Segment, scale: str) -> dict[int, tuple[int, dict[str, float]]]:
    """For each time, the line where it first appears and the angles that it has."""
    pairs: dict[int, tuple[int, dict[str, float]]] = {}
    for line, keyword, words in segment.records:
        if keyword and keyword not in _ANGLES:
            continue
        with at(line):
            if not keyword or len(words) != 2:
                raise InputError(f"expected KEYWORD = EPOCH VALUE, found {quote(' '.join(words))}")
            _, angles = pairs.setdefault(parse_time(words[0], scale), (line, {}))
            value = parse_number(words[1])
            if angles.setdefault(keyword, value) != value:
                raise InputError(f"a second, different {keyword} has the same time; remove one")
    return pairs


def _pending_corrections(segment: Segment) -> dict[str, float]:
    """The degrees that have still to be added to each angle."""
    corrections = {angle: segment.get(f"CORRECTION_{angle}", parse_number, 0.0) for angle in _ANGLES}
    aberration = any(
        segment.get(f"CORRECTION_ABERRATION_{kind}", parse_number, 0.0) for kind in ("YEARLY", "DIURNAL")
    )
    if not (aberration or any(corrections.values())) or segment.get("CORRECTIONS_APPLIED", _is_yes):
        return dict.fromkeys(_ANGLES, 0.0)
    if aberration:
        raise InputError(
            f"line {segment.line}: the aberration correction is one number with no direction; "
            "apply it to the angles first"
        )
    return corrections


def _is_yes(text: str) -> bool:
    if text.upper() not in ("YES", "NO"):
        raise InputError(f"expected YES or NO, found {quote(text)}")
    return text.upper() == "YES"
