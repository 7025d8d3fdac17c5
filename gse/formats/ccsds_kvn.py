"""CCSDS messages in keyword = value notation (502.0-B and 503.0-B)."""

import re

from fsw.errors import InputError
from gse.formats.ccsds import Asides, Record, Segment
from gse.formats.fields import quote

VERSION_LINE = re.compile(r"^[ \t]*CCSDS_([A-Z]{3})_VERS\b", re.MULTILINE | re.IGNORECASE)

# The block that each marker opens.
_BLOCKS = {
    "META_START": "metadata",
    "META_STOP": "data",
    "DATA_START": "data",
    "DATA_STOP": "header",
    "COVARIANCE_START": "covariance",
    "COVARIANCE_STOP": "data",
}
_UNIT = re.compile(r"\[(km|km/s|km/s\*\*2|deg)\]", re.IGNORECASE)  # those the standards fix anyway
_COMMENT = re.compile(r"\s*(?:COMMENT|#)[\s=]*(.*)", re.IGNORECASE)


def parse_kvn(text: str, kind: str) -> list[Segment]:
    """Split a message into segments, leaving out its covariances."""
    if kind not in ("OEM", "TDM"):
        return _flat_segments(text)
    segments: list[Segment] = []
    block, header = "header", Asides()
    for number, line in enumerate(text.split("\n"), 1):
        asides = header if block == "header" else segments[-1].asides
        if comment := _COMMENT.match(line):
            if block != "covariance":
                asides.remarks.append((number, comment[1]))
            continue
        line = _UNIT.sub("", line).strip()
        keyword, equals, value = line.partition("=")
        keyword = keyword.strip().upper()
        if not line:
            continue
        if keyword == "META_START":
            segments.append(Segment(number, header=header))
        if keyword in _BLOCKS:
            if not segments:
                raise InputError(f"line {number}: {keyword} comes before any META_START")
            block = _BLOCKS[keyword]
        elif VERSION_LINE.match(line):  # messages joined end to end
            block, header = "header", Asides() if segments else header
        elif block == "metadata" and equals:
            segments[-1].add(keyword, number, value.strip().strip("'\""))
        elif block == "metadata":
            raise InputError(f"line {number}: expected KEYWORD = VALUE or META_STOP, found {quote(line)}")
        elif block == "data":
            segments[-1].records.append(Record(number, keyword if equals else "", (value or line).split()))
        elif block == "header" and segments and keyword.startswith("ANGLE_"):
            raise InputError(f"line {number}: {quote(keyword)} comes after DATA_STOP")
        elif equals and (block, keyword) != ("covariance", "EPOCH"):
            asides.keywords.append((number, keyword))
        elif block == "header":
            asides.remarks.append((number, line))
    return segments


def _flat_segments(text: str) -> list[Segment]:
    """Messages that are one run of keywords each, with no blocks."""
    segments: list[Segment] = []
    header = Asides()
    for number, line in enumerate(text.split("\n"), 1):
        keyword, equals, value = line.partition("=")
        keyword = keyword.strip().upper()
        if (comment := _COMMENT.match(line)) or not equals:
            asides = segments[-1].asides if segments else header
            asides.remarks.append((number, comment[1] if comment else line))
            continue
        repeats = segments and keyword == "OBJECT_NAME" and keyword in segments[-1].metadata
        if repeats or VERSION_LINE.match(line):
            segments.append(Segment(number, header=header))
        if segments:
            segments[-1].add(keyword, number, value.strip().strip("'\""))
        else:
            header.keywords.append((number, keyword))
    return segments
