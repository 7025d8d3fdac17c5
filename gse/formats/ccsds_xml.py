"""CCSDS messages in XML (505.0-B), alone or inside <ndm>."""

from fsw.errors import InputError
from gse.formats.ccsds import Asides, Record, Segment
from gse.formats.fields import at, quote
from gse.formats.xml_walk import Element, walk_xml

_KINDS = ("OEM", "TDM", "OPM", "OMM", "OCM", "AEM", "APM", "ACM", "CDM", "RDM")
_STATE_UNITS = dict.fromkeys(("X", "Y", "Z"), "km") | dict.fromkeys(("X_DOT", "Y_DOT", "Z_DOT"), "km/s")
_UNITS = _STATE_UNITS | {"ANGLE_1": "deg", "ANGLE_2": "deg"}
_KEYWORD_BLOCKS = ("METADATA", "MEANELEMENTS", "TLEPARAMETERS")
_STANDARD_ATTRIBUTES = ("units", "id", "version", "parameter", "ind", "xmlns", "xsi")


def parse_xml(text: str) -> dict[str, list[Segment]]:
    """The segments of each kind of message that is there."""
    reader = _Reader()
    walk_xml(text, reader.closed, reader.opened, reader.commented)
    if not reader.messages:
        raise InputError("is XML, but holds no CCSDS <oem>, <omm> or <tdm>, and is no Earth Explorer file")
    return reader.messages


class _Reader:
    def __init__(self) -> None:
        self.messages: dict[str, list[Segment]] = {}
        self._segments: list[Segment] = []  # of the current message
        self._kind = ""  # of the current message
        self._fields: dict[str, str] = {}  # of the current state or observation
        self._header = Asides()  # all that is outside the segments
        self._asides = self._header  # of the place that the walk has reached

    def commented(self, line: int, comment: str) -> None:
        self._asides.remarks.append((line, " ".join(comment.split())))

    def opened(self, element: Element) -> None:
        tag, _, line, attributes = element
        if tag in _KINDS:
            self._kind = tag
            self._segments = self.messages.setdefault(tag, [])
        elif tag == "METADATA":
            self._segments.append(Segment(line, header=self._header))
            self._asides = self._segments[-1].asides
        elif tag in _UNITS and (unit := attributes.get("units", _UNITS[tag])).lower() != _UNITS[tag]:
            raise InputError(f"line {line}: {tag} is in {quote(unit)}; the standard requires {_UNITS[tag]}")
        unknown = (name for name in attributes if name.partition(":")[0] not in _STANDARD_ATTRIBUTES)
        self._asides.keywords += [(line, f"{tag}/@{name}") for name in unknown]

    def closed(self, element: Element, value: str) -> None:
        tag, parent, line, attributes = element
        if parent == "COVARIANCEMATRIX" and tag in ("COMMENT", "EPOCH"):
            return
        if tag == "COMMENT":
            self.commented(line, value)
        elif parent in _KEYWORD_BLOCKS:
            unit = f" [{attributes['units']}]" if value and "units" in attributes else ""  # as KVN writes it
            with at(line):
                self._segment().add(tag, line, value + unit)
        elif parent in ("STATEVECTOR", "OBSERVATION"):
            self._fields[tag] = value
        elif tag in ("STATEVECTOR", "OBSERVATION"):
            if self._kind in ("", "OEM", "TDM"):  # The others lay their states out in their own ways.
                with at(line):
                    self._add_records(tag, line)
            self._fields.clear()
        elif tag == "SEGMENT":
            self._asides = self._header
        elif value:
            name = f"{tag}_{attributes['parameter']}".upper() if "parameter" in attributes else tag
            self._asides.keywords.append((line, name))

    def _segment(self) -> Segment:
        if not self._segments:
            raise InputError("data comes before any <metadata>")
        return self._segments[-1]

    def _add_records(self, tag: str, line: int) -> None:
        records = self._segment().records
        required = ["EPOCH", *_STATE_UNITS] if tag == "STATEVECTOR" else ["EPOCH"]
        if missing := [name for name in required if name not in self._fields]:
            raise InputError(f"<{missing[0]}> is missing")
        if tag == "STATEVECTOR":
            records.append(Record(line, "", [self._fields[name] for name in required]))
            self._asides.keywords += [(line, name) for name in self._fields if name not in required]
        else:
            epoch = self._fields.pop("EPOCH")
            records.extend(Record(line, name, [epoch, value]) for name, value in self._fields.items())
