"""What the readers of a receiver's messages return, and their count of what they leave out."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gse.formats.identity import listing

BAD_CHECKSUM = "with a wrong or missing checksum"
MALFORMED = "with a missing or impossible field"
INVALID = "that the receiver marks as no valid fix"


class Fix(NamedTuple):
    line: int
    message: str  # its name, such as GGA
    time_ns: int
    place: tuple[float, float, float]  # Earth-fixed in m, or latitude and longitude in degrees and height
    is_geodetic: bool
    velocity: tuple[float, float, float] | None = None  # Earth-fixed


@dataclass
class Tally:
    notes: list[str] = field(default_factory=list)
    unused: Counter[str] = field(default_factory=Counter)  # messages of other kinds, by name
    seen: set[int] = field(default_factory=set)  # the lines that hold a message
    _left_out: dict[str, list[int]] = field(default_factory=dict)

    def matches(self, pattern: re.Pattern[str], text: str) -> Iterator[tuple[int, re.Match[str]]]:
        """The messages, wherever they stand in a line, each with the line on which it starts."""
        line, counted = 1, 0
        for match in pattern.finditer(text):
            line, counted = line + text.count("\n", counted, match.start()), match.start()
            self.seen.update(range(line, line + match[0].count("\n") + 1))
            yield line, match

    def leave_out(self, cause: str, line: int) -> None:
        self._left_out.setdefault(cause, []).append(line)

    def losses(self) -> list[str]:
        return [
            f"{len(lines):,} message{'s' * (len(lines) > 1)} {cause} left out, from line {min(lines)}"
            for cause, lines in self._left_out.items()
        ]

    def all_notes(self, text: str) -> list[str]:
        notes = [*self.losses(), *self.notes]
        if self.unused:
            kinds = listing(f"{count:,} {name}" for name, count in self.unused.most_common())
            notes.append(f"messages of other kinds are not used: {kinds}")
        lines = enumerate(text.split("\n"), 1)
        if strays := [number for number, line in lines if number not in self.seen and line.strip()]:
            notes.append(f"lines that hold no message: {len(strays):,}, from line {strays[0]}")
        return notes


def geodetic(latitude_deg: float, longitude_deg: float, height_m: float) -> tuple[float, float, float]:
    """Raises ValueError if they are no place."""
    if abs(latitude_deg) > 90 or abs(longitude_deg) > 180:
        raise ValueError
    return latitude_deg, longitude_deg, height_m
