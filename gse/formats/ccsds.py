"""The shape that CCSDS messages share, whether written as KVN or XML: segments of metadata and records."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from fsw.errors import InputError
from gse.formats.fields import at, parse_number, quote

T = TypeVar("T")


class Record(NamedTuple):
    line: int
    keyword: str  # empty for an OEM's state, which has none
    words: list[str]  # the epoch, then the values


@dataclass
class Segment:
    line: int
    metadata: dict[str, tuple[int, str]] = field(default_factory=dict)  # keyword: line, value
    records: list[Record] = field(default_factory=list)

    def get(self, keyword: str, parse: Callable[[str], T], default: T | None = None) -> T:
        """A metadata value, parsed with its line in any error. Without a default it is required."""
        line, value = self.metadata.get(keyword, (self.line, ""))
        with at(line):
            if value:
                return parse(value)
            if default is None:
                raise InputError(f"the segment has no {keyword}")
        return default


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
