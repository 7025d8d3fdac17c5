"""CCSDS messages in XML (505.0-B), alone or inside <ndm>."""

from xml.parsers import expat

from fsw.errors import InputError
from gse.formats.ccsds import Message, Record, Segment
from gse.formats.fields import at, quote

_STATE_UNITS = dict.fromkeys(("X", "Y", "Z"), "km") | dict.fromkeys(("X_DOT", "Y_DOT", "Z_DOT"), "km/s")
_UNITS = _STATE_UNITS | {"ANGLE_1": "deg", "ANGLE_2": "deg"}


def parse_xml(text: str, kind: str) -> Message:
    """The segments of every message of the `kind` asked for, or else the kind that is there."""
    reader = _Reader()
    reader.read(text)
    if not reader.messages:
        raise InputError("is XML, but holds no CCSDS <oem> or <tdm>")
    found = kind if kind in reader.messages else next(iter(reader.messages))
    return Message(found, reader.messages[found])


class _Reader:
    """Handlers for expat, which unlike ElementTree knows the line it is on and builds no tree."""

    def __init__(self) -> None:
        self.messages: dict[str, list[Segment]] = {}
        self._segments: list[Segment] = []  # of the current message
        self._open: list[tuple[str, int]] = [("", 0)]  # the tag and line of each open element
        self._text: list[str] = []
        self._fields: dict[str, str] = {}  # of the current state or observation
        self._parser = expat.ParserCreate()

    def read(self, text: str) -> None:
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        # Nothing may precede the declaration, so blank lines move behind it, where they keep their count.
        body = text.lstrip()
        blank = text[: len(text) - len(body)]
        try:
            self._parser.Parse(body.replace(">", ">" + blank, 1), True)
        except expat.ExpatError as error:
            raise InputError(f"line {error.lineno}: bad XML: {expat.ErrorString(error.code)}") from None

    def _refuse_doctype(self, *_: object) -> None:
        """Entities can be declared only there, so this rules out expansion and external references."""
        raise InputError(f"line {self._parser.CurrentLineNumber}: a DOCTYPE is not allowed; remove it")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(":")[2].upper(), self._parser.CurrentLineNumber
        self._open.append((tag, line))
        self._text.clear()
        if tag in ("OEM", "TDM", "OPM", "OMM", "OCM", "AEM", "APM", "CDM"):
            self._segments = self.messages.setdefault(tag, [])
        elif tag == "METADATA":
            self._segments.append(Segment(line))
        elif tag in _UNITS and (unit := attributes.get("units", _UNITS[tag])).lower() != _UNITS[tag]:
            raise InputError(f"line {line}: {tag} is in {quote(unit)}; the standard requires {_UNITS[tag]}")

    def _end(self, _: str) -> None:
        tag, line = self._open.pop()
        parent = self._open[-1][0]
        value = "".join(self._text).strip()
        self._text.clear()
        if parent == "METADATA":
            self._segments[-1].metadata[tag] = line, value
        elif parent in ("STATEVECTOR", "OBSERVATION"):
            self._fields[tag] = value
        elif tag in ("STATEVECTOR", "OBSERVATION"):
            with at(line):
                self._add_records(tag, line)
            self._fields.clear()

    def _add_records(self, tag: str, line: int) -> None:
        if not self._segments:
            raise InputError("data comes before any <metadata>")
        required = ["EPOCH", *_STATE_UNITS] if tag == "STATEVECTOR" else ["EPOCH"]
        if missing := [name for name in required if name not in self._fields]:
            raise InputError(f"<{missing[0]}> is missing")
        records = self._segments[-1].records
        if tag == "STATEVECTOR":
            records.append(Record(line, "", [self._fields[name] for name in required]))
        else:
            epoch = self._fields.pop("EPOCH")
            records.extend(Record(line, name, [epoch, value]) for name, value in self._fields.items())
