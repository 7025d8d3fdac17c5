"""Reading CCSDS Orbit Mean-Elements Messages (502.0-B), also as the catalogues' JSON and CSV."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import zip_longest

from fsw.errors import InputError
from gse.astro.elements import ElementSet
from gse.astro.frames import frame_name
from gse.astro.time import DAY_NS, parse_time, scale_name
from gse.formats.catalogue import Entry, require_sgp4, wrong_theory
from gse.formats.ccsds import Asides, Segment, parse_quantity, require_earth
from gse.formats.fields import at, quote
from gse.formats.identity import Label

_REMARK = r"^[ \t]*(?:#|//|```).*"  # around JSON that was pasted or annotated
JSON_START = re.compile(rf'(?:\s*?{_REMARK}\n)*+\s*(?:(?:\[\s*)?\{{\s*"|\[\s*\]\s*\Z)', re.MULTILINE)
CSV_HEADER = re.compile(
    r"^(?=.*\bMEAN[_ ]MOTION\b)(?=.*\bECCENTRICITY\b)(?=.*\bEPOCH\b).*?([,;|\t]).*",
    re.MULTILINE | re.IGNORECASE,
)

_ELEMENT_UNITS = {
    "MEAN_MOTION": "rev/day",
    "ECCENTRICITY": "",
    "INCLINATION": "deg",
    "RA_OF_ASC_NODE": "deg",
    "ARG_OF_PERICENTER": "deg",
    "MEAN_ANOMALY": "deg",
    "BSTAR": "1/ER",
}
_SGP4_NAMES = {"SGP4", "SDP4", "SGP/SGP4", "SGP4/SDP4", "TLE"}


def omm_entries(segments: list[Segment]) -> list[Entry]:
    """One for each message, valid or not."""
    return [Entry(_label(segment), partial(_parse, segment), segment) for segment in segments]


def json_segments(text: str) -> list[Segment]:
    """From one object, a list of them, or one to a line."""
    header = Asides([(n, line) for n, line in enumerate(text.split("\n"), 1) if re.match(_REMARK, line)])
    text = re.sub(_REMARK, "", text, flags=re.MULTILINE)
    records = [record for value in _json_values(text) for record in _json_records(value)]
    if not records:
        raise InputError("is JSON, but holds no OMM: no object has a MEAN_MOTION")
    segments = []
    line, position = 1, 0
    places = re.finditer(r'"MEAN_MOTION"\s*:', text, re.IGNORECASE)  # The json module keeps no lines.
    for record in records:
        if place := next(places, None):
            line, position = line + text.count("\n", position, place.start()), place.start()
        segments.append(_segment(line, record.items(), header))
    return segments


def csv_segments(text: str, header: re.Match[str]) -> list[Segment]:
    """From the rows under what `CSV_HEADER` found."""
    above = text.count("\n", 0, header.start())
    reader = csv.reader(text[header.start() :].split("\n"), delimiter=header[1], skipinitialspace=True)
    try:
        rows = [(above + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {above + reader.line_num}: bad CSV: {error}") from None
    (_, names), *rows = rows
    keys = [name.lstrip("# ").upper().replace(" ", "_") for name in names]
    segments = []
    asides = Asides(list(enumerate(text[: header.start()].split("\n"), 1)))
    for line, cells in rows:
        dated = re.search(r"\d", dict(zip(keys, cells, strict=False)).get("EPOCH", ""))
        if not dated or cells[0].startswith("#"):  # a remark, units, totals, or the header again
            if cells != names:
                asides.remarks.append((line, _less_standard_units(keys, cells)))
            continue
        if any(cells[len(keys) :]):
            raise InputError(f"line {line}: has {len(cells)} fields, but the header has {len(keys)}")
        fields = ((key, _with_point(key, cell)) for key, cell in zip(keys, cells, strict=False))
        segments.append(_segment(line, fields, asides))
    if not segments:
        raise InputError(f"line {above + 1}: no row has an EPOCH under this header")
    return segments


def _segment(line: int, fields: Iterable[tuple[str, str]], header: Asides) -> Segment:
    segment = Segment(line, header=header)
    for keyword, value in fields:
        segment.add(keyword, line, value)
    return segment


def _less_standard_units(keys: list[str], cells: list[str]) -> str:
    """The text of a row that holds no elements."""
    units = _ELEMENT_UNITS | {"EPOCH": "UTC"}
    return " ".join(cell for key, cell in zip_longest(keys, cells, fillvalue="") if cell != units.get(key))


def _with_point(key: str, cell: str) -> str:
    """No element reaches a thousand, so a comma in one is a decimal comma."""
    return cell.replace(",", ".") if key in _ELEMENT_UNITS else cell


def _json_values(text: str) -> Iterator[object]:
    decoder, position = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str), 0
    try:
        while start := re.compile(r"\S").search(text, position):
            value, position = decoder.raw_decode(text, start.start())
            yield value
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: bad JSON: {error.msg} at column {error.colno}") from None
    except RecursionError:
        raise InputError("bad JSON: it is nested too deeply") from None


def _json_records(value: object) -> list[dict[str, str]]:
    """The fields of each object that holds elements, with those of the objects around and beside it."""
    records = []
    pending: list[tuple[object, dict[str, str]]] = [(value, {})]
    while pending:
        value, outer = pending.pop()
        if isinstance(value, list):
            pending += [(item, outer) for item in reversed(value)]
        elif isinstance(value, dict):
            parts = [value, *(part for part in value.values() if isinstance(part, dict))]
            fields = outer | {k.upper(): v.strip() for p in parts for k, v in p.items() if isinstance(v, str)}
            if any(key.upper() == "MEAN_MOTION" for key in value):
                records.append(outer | {k.upper(): _json_text(v) for k, v in value.items() if v is not None})
            else:
                pending += [(item, fields) for item in reversed(value.values())]
    return records


def _json_text(value: object) -> str:
    """Numbers are text already. A list or an object is kept only so that its key can be named."""
    return "..." if isinstance(value, list | dict) else str(value).strip()


def _label(segment: Segment) -> Label:
    return Label(*(segment.get(keyword, str, "") for keyword in ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID")))


def _parse(segment: Segment) -> ElementSet:
    """The catalogues' JSON and CSV leave out the metadata that is the same for every SGP4 set."""
    segment.get("MEAN_ELEMENT_THEORY", _require_sgp4_theory, "")
    segment.get("EPHEMERIS_TYPE", _require_sgp4_type, "")
    for keyword in ("BTERM", "AGOM"):
        if segment.get(keyword, lambda text: text.strip("0. "), ""):
            raise wrong_theory(f"line {segment.metadata[keyword][0]}: {keyword} means SGP4-XP")
    segment.get("CENTER_NAME", require_earth, "")
    segment.get("REF_FRAME", _require_teme, "")
    epoch_ns = segment.get("EPOCH", partial(parse_time, scale=segment.get("TIME_SYSTEM", scale_name, "UTC")))
    rate, eccentricity, inclination, node, perigee, anomaly, bstar = (
        segment.get(keyword, partial(parse_quantity, unit=unit)) for keyword, unit in _ELEMENT_UNITS.items()
    )
    decay_ns = segment.get("DECAY_DATE", _end_of_day_ns, 0) or None
    with at(segment.line):
        return ElementSet(epoch_ns, rate, eccentricity, inclination, node, perigee, anomaly, bstar, decay_ns)


def _require_sgp4_theory(theory: str) -> str:
    if theory.upper().replace(" ", "") not in _SGP4_NAMES:
        raise wrong_theory(f"the MEAN_ELEMENT_THEORY is {quote(theory)}")
    return theory


def _require_sgp4_type(code: str) -> str:
    require_sgp4(re.sub(r"[.,]0*$", "", code), "EPHEMERIS_TYPE")
    return code


def _require_teme(frame: str) -> str:
    if frame_name(frame) != "TEME":
        raise InputError(f"SGP4's elements are in TEME, but the REF_FRAME is {quote(frame)}")
    return frame


def _end_of_day_ns(text: str) -> int:
    return parse_time(text if ":" in text else f"{text} 00:00") + DAY_NS
