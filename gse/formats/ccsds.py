"""The shape that CCSDS messages share, whether written as KVN or XML: segments of metadata and records."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from fsw.errors import InputError
from gse.formats.fields import at, parse_number, quote
from gse.formats.tables.unread import Placed, comment_notes, keyword_notes

T = TypeVar("T")

# Keywords of every message's header, and of its covariances, which are not read.
_ALWAYS_INERT = (
    r"CCSDS_[A-Z]{3}_VERS|CLASSIFICATION|CREATION_DATE|ORIGINATOR|MESSAGE_ID"
    r"|COV_REF_FRAME|C[XYZ](?:_DOT)?_[XYZ](?:_DOT)?"
)


class Record(NamedTuple):
    line: int
    keyword: str  # empty for an OEM's state, which has none
    words: list[str]  # the epoch, then the values


@dataclass(eq=False)
class Asides:
    """What a reader cannot use: comments, and keywords that are outside the metadata and the records."""

    remarks: list[Placed] = field(default_factory=list)
    keywords: list[Placed] = field(default_factory=list)


@dataclass
class Segment:
    line: int
    metadata: dict[str, tuple[int, str]] = field(default_factory=dict)  # keyword: line, value
    records: list[Record] = field(default_factory=list)
    header: Asides = field(default_factory=Asides)  # which the segments of a message share
    asides: Asides = field(default_factory=Asides)
    _earlier: dict[str, tuple[int, str]] = field(default_factory=dict)  # values that a repeat contradicts
    _read: set[str] = field(default_factory=set)

    def add(self, keyword: str, line: int, value: str) -> None:
        if keyword == "COMMENT":
            self.asides.remarks.append((line, value))
            return
        _, earlier = self.metadata.get(keyword, (line, ""))
        if earlier and earlier.upper() != value.upper():
            self._earlier[keyword] = self.metadata[keyword]
        self.metadata[keyword] = line, value

    def unread(self) -> list[Placed]:
        """The metadata that nothing has asked for."""
        return [
            (line, key) for key, (line, value) in self.metadata.items() if value and key not in self._read
        ]

    def get(self, keyword: str, parse: Callable[[str], T], default: T | None = None) -> T:
        """A metadata value, parsed with its line in any error. Without a default it is required."""
        line, value = self.metadata.get(keyword, (self.line, ""))
        self._read.add(keyword)
        with at(line):
            if keyword in self._earlier:
                other_line, other = self._earlier[keyword]
                raise InputError(
                    f"{keyword} is {quote(value)} here but {quote(other)} on line {other_line}; remove one"
                )
            if value:
                return parse(value)
            if default is None:
                raise InputError(f"the segment has no {keyword}")
        return default


def unread_notes(
    segments: Sequence[Segment], inert: str, scales: Collection[str], frames: Collection[str], unit: str
) -> list[str]:
    """Of segments that have been read. `inert` matches the keywords that cannot change the result."""
    asides = {part for segment in segments for part in (segment.header, segment.asides)}
    keywords = [each for segment in segments for each in segment.unread()]
    keywords += [each for part in asides for each in part.keywords]
    return [
        *keyword_notes(keywords, re.compile(f"{_ALWAYS_INERT}|{inert}")),
        *comment_notes((each for part in asides for each in part.remarks), scales, frames, unit),
    ]


def parse_quantity(text: str, unit: str) -> float:
    """A number, perhaps followed by its unit in brackets, which must be the one that the standard fixes."""
    number, _, given = text.partition("[")
    given = given.strip(" ]")
    if unit and given and given.lower() != unit.lower():
        raise InputError(f"the unit is {quote(given)}; the standard requires {unit}")
    return parse_number(number)


def one_of(*choices: str) -> Callable[[str], str]:
    """A parser of a keyword that has these values."""

    def parse(text: str) -> str:
        if text.upper() not in choices:
            raise InputError(f"expected {' or '.join(choices)}, found {quote(text)}")
        return text.upper()

    return parse


def require_earth(centre: str) -> str:
    if centre.upper() not in ("EARTH", "399"):  # NAIF's number
        raise InputError(f"the orbit is centred on {quote(centre)}; only Earth orbits are supported")
    return centre
