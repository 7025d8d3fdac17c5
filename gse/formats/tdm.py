"""Reading right ascension and declination from a CCSDS Tracking Data Message (503.0-B)."""

from dataclasses import replace
from functools import partial

from fsw.errors import InputError
from gse.astro.frames import frame_name
from gse.astro.time import parse_time, scale_name
from gse.formats.bearings import Bearings, directions_in_gcrf
from gse.formats.ccsds import Segment, one_of, parse_quantity, unread_notes
from gse.formats.fields import at, parse_number, quote
from gse.formats.identity import is_among, listing, name_key
from gse.formats.samples import Row
from gse.formats.tdm_link import Link, find_links, participants

_ANGLES = ("ANGLE_1", "ANGLE_2")  # right ascension and declination, in degrees
_HARMLESS_CLOCK_BIAS_S = 1e-3
# Of 503.0-B-2: what describes the track or other measurements, and what is read only where it matters.
_INERT = (
    r"TRACK_ID|DATA_TYPES|(?:START|STOP)_TIME|EPHEMERIS_NAME_\d|INTERPOLATION(?:_DEGREE)?|DATA_QUALITY"
    r"|(?:TRANSMIT|RECEIVE)_(?:BAND|(?:FREQ|FREQ_RATE|PHASE_CT)(?:_\d)?)|TRANSMIT_DELAY_\d|FREQ_OFFSET"
    r"|TURNAROUND_(?:NUMERATOR|DENOMINATOR)|RANGE(?:_MODE|_MODULUS|_UNITS)?"
    r"|DOPPLER_(?:INSTANTANEOUS|INTEGRATED|COUNT(?:_BIAS|_SCALE|_ROLLOVER)?)"
    r"|CORRECTION_(?:DOPPLER|MAG|RANGE|RCS|RECEIVE|TRANSMIT)|CARRIER_POWER|P[CR]_N0|DOR|VLBI_DELAY|MAG|RCS"
    r"|STEC|TROPO_(?:DRY|WET)|PRESSURE|RHUMIDITY|TEMPERATURE|CORRECTIONS_APPLIED|INTEGRATION_INTERVAL"
)

_degrees = partial(parse_quantity, unit="deg")


def read_tdm(
    segments: list[Segment], time_scale: str | None, frame: str | None, target: str | None
) -> Bearings:
    """One target's bearings, at mid-exposure. `time_scale` and `frame` stand in for missing metadata."""
    with_angles = [s for s in segments if any(record.keyword in _ANGLES for record in s.records)]
    types = [segment.get("ANGLE_TYPE", str.upper) for segment in with_angles]
    usable = [segment for segment, kind in zip(with_angles, types, strict=True) if kind == "RADEC"]
    if not usable:
        found = f"only {' and '.join(map(quote, dict.fromkeys(types)))} angles" if types else "no angles"
        raise InputError(f"holds {found}; RA/Dec is needed (ANGLE_TYPE = RADEC)")
    links = _of_one_target(find_links(usable), target)
    _require_one_observer(links)
    _refuse_clock_bias(segments, links)
    notes = [f"the {quote(kind)} angles are left out" for kind in types if kind != "RADEC"]
    notes += [note for link in links for note in _cautions(link.segment)]
    known = next((link for link in links if link.observer), links[0])
    rows = [row for link in links for row in _read_link(link, time_scale, frame)]
    notes += _unread([link.segment for link in links], time_scale, frame)
    return replace(
        Bearings.from_rows(rows),
        format="TDM",
        observer=known.name(known.observer),
        target=known.name(known.target),
        notes=tuple(dict.fromkeys(notes)),
    )


def _unread(segments: list[Segment], time_scale: str | None, frame: str | None) -> list[str]:
    for segment in segments:
        others = (record for record in segment.records if record.keyword not in (*_ANGLES, "CLOCK_BIAS"))
        segment.asides.keywords += [(record.line, record.keyword) for record in others]
    scales = {segment.get("TIME_SYSTEM", scale_name, time_scale) for segment in segments}
    frames = {segment.get("REFERENCE_FRAME", frame_name, frame) for segment in segments}
    return unread_notes(segments, _INERT, scales, frames, "deg")


def _possible_targets(link: Link) -> list[str]:
    return [link.name(link.target) or "UNKNOWN"] if link.target else list(participants(link.segment).values())


def _of_one_target(links: list[Link], wanted: str | None) -> list[Link]:
    names = {name_key(name): quote(name) for link in links for name in _possible_targets(link)}
    if wanted is not None:
        chosen = [link for link in links if name_key(wanted) in map(name_key, _possible_targets(link))]
        if not chosen and names:
            raise InputError(f"holds no target {quote(wanted)}; --target may be {listing(names.values())}")
        return chosen or links
    seen = {name_key(name): quote(name) for link in links if link.target for name in _possible_targets(link)}
    if len(seen) > 1:
        raise InputError(f"holds {len(seen)} targets ({listing(seen.values())}); choose one with --target")
    return links


def _require_one_observer(links: list[Link]) -> None:
    directed = all(link.observer for link in links)

    def ends(link: Link) -> list[str]:
        numbers = (link.observer, link.target) if directed else (1, 2)
        return [name_key(link.name(number) or "") for number in numbers]

    for link in links:
        if ends(link) != ends(links[0]):
            raise InputError(
                f"line {link.segment.line}: the participants differ from those at line "
                f"{links[0].segment.line}; keep one observer in a file"
            )


def _refuse_clock_bias(segments: list[Segment], links: list[Link]) -> None:
    """A CLOCK_BIAS of the observer means that its tags are not yet corrected."""
    first = links[0]
    observers = [first.name(first.observer)] if first.observer else participants(first.segment).values()
    for segment in segments:
        names = participants(segment).values()
        if not (any(link.segment is segment for link in links) or any(is_among(o, names) for o in observers)):
            continue
        for line, _, words in (record for record in segment.records if record.keyword == "CLOCK_BIAS"):
            with at(line):
                if words and abs(bias_s := parse_number(words[:2][-1])) > _HARMLESS_CLOCK_BIAS_S:
                    raise InputError(
                        f"a CLOCK_BIAS of {bias_s:g} s is not applied here; correct the tags first"
                    )


def _cautions(segment: Segment) -> list[str]:
    given = {keyword: value.upper() for keyword, (_, value) in segment.metadata.items() if value}
    notes = []
    if "INTEGRATION_INTERVAL" in given and "INTEGRATION_REF" not in given:
        notes.append(
            "there is an INTEGRATION_INTERVAL but no INTEGRATION_REF; tags are taken as mid-exposure"
        )
    if given.get("DATA_QUALITY") == "DEGRADED":
        notes.append(f"line {segment.line}: the segment's DATA_QUALITY is DEGRADED")
    return notes


def _read_link(link: Link, time_scale: str | None, frame: str | None) -> list[Row]:
    segment = link.segment
    frame = segment.get("REFERENCE_FRAME", frame_name, frame)
    corrections, shift_ns = _pending_corrections(segment), link.shift_ns()
    pairs = _pair_angles(segment, segment.get("TIME_SYSTEM", scale_name, time_scale))
    rows = []
    for time_ns, (line, angles) in pairs.items():
        if missing := [angle for angle in _ANGLES if angle not in angles]:
            raise InputError(f"line {line}: there is no {missing[0]} with the same time")
        rows.append(Row(line, time_ns + shift_ns, [angles[angle] + corrections[angle] for angle in _ANGLES]))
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
    corrections = {angle: segment.get(f"CORRECTION_{angle}", _degrees, 0.0) for angle in _ANGLES}
    aberration = any(
        segment.get(f"CORRECTION_ABERRATION_{kind}", _degrees, 0.0) for kind in ("YEARLY", "DIURNAL")
    )
    any_given = aberration or any(corrections.values())
    if not any_given or segment.get("CORRECTIONS_APPLIED", one_of("YES", "NO")) == "YES":
        return dict.fromkeys(_ANGLES, 0.0)
    if aberration:
        raise InputError(
            f"line {segment.line}: the aberration correction is one number with no direction; "
            "apply it to the angles first"
        )
    return corrections
