"""Reading two-line element sets, with or without a name line."""

import re
from typing import NamedTuple

import brahe

from fsw.errors import InputError
from gse.astro.data import load_earth_data
from gse.astro.orbit import SGP4_ERRORS
from gse.formats.fields import choose_satellite, quote

ELEMENT_LINE = re.compile(r"^[ \t]*1 [ \dA-Z]\s*\d+[UCS] ", re.MULTILINE)

_LENGTH = 69


class _ElementSet(NamedTuple):
    line: int
    title: str
    first: str
    second: str

    @property
    def catalogue_number(self) -> str:
        return self.first[2:7].strip()


def read_tle(text: str, satellite: str | None) -> tuple[str, brahe.SGPPropagator]:
    """The name and propagator of the one set in the file, or of the one with that name or number."""
    load_earth_data()
    sets = _find_sets(text)
    chosen = [found for found in sets if satellite and found.title.casefold() == satellite.casefold()]
    if not chosen:
        number = choose_satellite(dict.fromkeys(found.catalogue_number for found in sets), satellite)
        chosen = [found for found in sets if found.catalogue_number == number]
    elements, *others = chosen
    if others:
        raise InputError(f"line {others[0].line}: a second TLE of that satellite; keep only the one to use")
    try:
        propagator = brahe.SGPPropagator.from_tle(elements.first, elements.second, step_size=60.0)
    except SGP4_ERRORS as error:
        raise InputError(f"line {elements.line}: the TLE is not valid: {error}") from None
    return elements.title or elements.catalogue_number, propagator


def _find_sets(text: str) -> list[_ElementSet]:
    lines = ((number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip())
    sets = []
    title = ""
    for number, line in lines:
        if ELEMENT_LINE.match(line):
            second_number, second = next(lines, (number + 1, ""))
            _check_line(number, line, "1")
            _check_line(second_number, second, "2")
            sets.append(_ElementSet(number, title, line, second))
            title = ""
        else:
            title = line.removeprefix("0 ")
    return sets


def _check_line(number: int, line: str, kind: str) -> None:
    if not (line.startswith(kind) and len(line) == _LENGTH and line.isascii()):
        raise InputError(
            f"line {number}: expected line {kind} of a TLE, {_LENGTH} characters with its spacing intact, "
            f"found {quote(line)}"
        )
    if line[-1] != str(brahe.calculate_tle_line_checksum(line)):
        raise InputError(f"line {number}: the checksum is wrong; copy the TLE again from its source")
