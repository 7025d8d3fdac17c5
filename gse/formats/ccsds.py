"""The shape that CCSDS messages share, whether written as KVN or XML: segments of metadata and records."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from fsw.errors import InputError
from gse.formats.fields import at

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


class Message(NamedTuple):
    kind: str  # OEM, TDM, ...
    segments: list[Segment]
