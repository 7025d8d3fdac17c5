"""When a frame says that it was taken: in its FITS header, or else in its name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fsw.errors import InputError
from gse.astro.time import NS, parse_time, utc_text
from gse.formats.fields import quote
from gse.formats.tables.clocks import scale_of_stamp
from gse.images.header_time import HeaderTime, time_in_header
from gse.images.keywords import Header

_IN_NAME = re.compile(
    r"""(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_T .]{0,2}(\d\d)[-_:h.]?(\d\d)[-_:m.]?(\d\d)
    (?:[.,p](\d{1,9})|[-_](\d{3}|\d{6})(?=Z)|(\d{3}|\d{6}))?(?!\d)
    (?:[-_ ]?(?P<half>[AP]M)(?![A-Z]))?
    (?:[-_ ]?(?P<scale>UTC|GPS|TAI)(?![A-Z]))?
    (?P<offset>(?:\+[01]\d:?|-[01]\d:)[0-5]\d(?!\d))?""",
    re.IGNORECASE | re.ASCII | re.VERBOSE,
)
_COUNT_OR_FRACTION = re.compile(r"[-_]\d{3,6}(?!\d)")
_MOST_CITED = 6


@dataclass(frozen=True)
class Dating:
    time_ns: int | None
    notes: dict[str, str]  # By their subject, which frames with the same habit share.


def date_frame(name: str, header: Header, scale: str | None, listed_ns: int | None = None) -> Dating:
    """Mid-exposure, and a note of all that bears on it and was neither used nor found to agree."""
    try:
        stated = time_in_header(header, scale or "UTC")
    except InputError:
        if listed_ns is None:
            raise
        stated = HeaderTime()
    named_ns = _time_in_name(name, scale or "UTC")
    sources = [("the header", stated.time_ns), ("the name", named_ns)]
    if not stated.is_standard and stated.doubts:
        sources.reverse()
    if listed_ns is not None:
        sources = [("the table", listed_ns), ("the header", stated.time_ns)]
    known = [(source, time_ns) for source, time_ns in sources if time_ns is not None]
    source, time_ns = known[0] if known else ("", None)
    is_from_header = source == "the header"
    notes = {doubt: doubt for doubt in stated.doubts if is_from_header}
    # A name may give any part of the exposure, cut to the second.
    if len(known) > 1 and abs(known[0][1] - known[1][1]) > stated.exposure_ns / 2 + NS:
        used, other = (f"{place} gives {utc_text(its_ns)}" for place, its_ns in known)
        notes[f"{source} against {known[1][0]}"] = f"{used}, which is used, but {other}"
    unused = [key for key in header.bearing_on_time() if not (is_from_header and key in stated.used)]
    if unused and listed_ns is None:
        # Every keyword is named, but only the first few with their values.
        further = dict.fromkeys(key.partition(" (")[0] for key in unused[_MOST_CITED:])
        cited = [*map(header.cite, unused[:_MOST_CITED]), *map(quote, further)]
        notes[" ".join(unused)] = f"not used, though it may bear on the time: {', '.join(cited)}"
    return Dating(time_ns, notes)


def time_of(path: Path, header: Mapping[str, Any], scale: str | None) -> int | None:
    return date_frame(path.name, Header(header), scale).time_ns


def may_be_cut_short(path: Path) -> bool:
    """Whether digits follow the whole seconds in its name, which may be their fraction as well as a count."""
    found = _IN_NAME.search(path.name)
    return bool(found and not any(found.groups()[6:]) and _COUNT_OR_FRACTION.match(path.name, found.end()))


def _time_in_name(name: str, scale: str) -> int | None:
    for found in _IN_NAME.finditer(name):
        fraction = found[7] or found[8] or found[9] or "0"
        ending = " ".join(filter(None, found.group("half", "scale", "offset")))
        text = "{}-{}-{}T{}:{}:{}.".format(*found.groups()) + f"{fraction} {ending}".strip()
        try:
            return parse_time(text, scale_of_stamp(text) or scale)
        except InputError:  # Only a long number.
            continue
    return None
