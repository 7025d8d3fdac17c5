"""Who looked at whom in a TDM's segment, and when, by CCSDS 503.0-B-2, Table 3-3."""

import re
from functools import partial
from typing import NamedTuple

from fsw.errors import InputError
from gse.astro.time import NS
from gse.formats.ccsds import Segment, one_of, parse_quantity
from gse.formats.fields import quote
from gse.formats.identity import name_key

_PARTICIPANTS = range(1, 6)
_TO_MIDDLE = {"START": 0.5, "MIDDLE": 0.0, "END": -0.5}  # in integration intervals
_LONGEST_S = 86_400


class Link(NamedTuple):
    segment: Segment
    observer: int | None  # the participants' numbers, where the file shows which is which
    target: int | None

    def name(self, number: int | None) -> str | None:
        return participants(self.segment).get(number or 0)

    def shift_ns(self) -> int:
        """From a time tag to the middle of the exposure, at the observer's aperture."""
        segment = self.segment
        if segment.get("TIMETAG_REF", one_of("RECEIVE", "TRANSMIT"), "RECEIVE") == "TRANSMIT":
            line, _ = segment.metadata["TIMETAG_REF"]
            raise InputError(
                f"line {line}: TIMETAG_REF = TRANSMIT cannot be honoured, as the light time needs the range; "
                "tag the angles with the time of reception"
            )
        share = _TO_MIDDLE[segment.get("INTEGRATION_REF", one_of(*_TO_MIDDLE), "MIDDLE")]
        if share and not segment.get("INTEGRATION_INTERVAL", str, ""):
            line, reference = segment.metadata["INTEGRATION_REF"]
            raise InputError(f"line {line}: INTEGRATION_REF = {reference} needs an INTEGRATION_INTERVAL")
        interval_s = segment.get("INTEGRATION_INTERVAL", _seconds, 0.0) if share else 0.0
        return round((share * interval_s - self._receive_delay_s()) * NS)

    def _receive_delay_s(self) -> float:
        """Only the observer's counts. Any other delay comes before the light's last leg."""
        delays = {n: self.segment.get(f"RECEIVE_DELAY_{n}", _seconds, 0.0) for n in _PARTICIPANTS}
        if self.observer is None and any(delays.values()):
            raise InputError(
                f"line {self.segment.line}: there is a RECEIVE_DELAY, but no PATH says who receives"
            )
        return delays.get(self.observer or 0, 0.0)


def participants(segment: Segment) -> dict[int, str]:
    return {n: name for n in _PARTICIPANTS if (name := segment.get(f"PARTICIPANT_{n}", str, ""))}


def find_links(segments: list[Segment]) -> list[Link]:
    """Angles are of the last leg of the PATH (3.3.2.6).

    With no PATH the participants' order means nothing, but the only one in every segment is the observer.
    """
    common = set.intersection(*({*map(name_key, participants(segment).values())} for segment in segments))
    links = []
    for segment in segments:
        segment.get("MODE", one_of("SEQUENTIAL"), "")
        names = participants(segment)
        path: list[int] = segment.get("PATH", partial(_parse_path, names=names), [])
        if not path and len(names) == 2 and len(common) == 1:
            path = sorted(names, key=lambda number: name_key(names[number]) in common)
        links.append(Link(segment, path[-1], path[-2]) if path else Link(segment, None, None))
    return links


def _parse_path(text: str, names: dict[int, str]) -> list[int]:
    path = [int(digit) for digit in re.findall(r"[1-5]", text)]
    if not re.fullmatch(r"[1-5]([, ]+[1-5])+", text) or path[-1] == path[-2]:
        raise InputError(f"expected a PATH of participants' numbers, like 2,1, found {quote(text)}")
    if unnamed := [number for number in path[-2:] if number > 2 and number not in names]:
        raise InputError(f"the PATH is {text}, but there is no PARTICIPANT_{unnamed[0]}")
    return path


def _seconds(text: str) -> float:
    seconds = parse_quantity(text, "s")
    if not 0 <= seconds <= _LONGEST_S:
        raise InputError(f"{quote(text)} is outside 0 to {_LONGEST_S} s")
    return seconds
