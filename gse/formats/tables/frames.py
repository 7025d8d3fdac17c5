"""Frames as tables name them: in a keyword's value, within a column's name, or in a sentence."""

import math
import re

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats
from gse.astro.frames import frame_name
from gse.formats.tables.units import squash

INERTIAL = "ECI"  # says only that the frame is not Earth-fixed
RTN = "RTN"
# The ecliptic of J2000 as Horizons and GMAT define it, each on its own equator, by the IAU 1976 obliquity.
_EQUATOR_OF = {"ECLIPJ2000": "GCRF", "MJ2000Ec": "EME2000"}
_OBLIQUITY = math.radians(84_381.448 / 3600)

_SPELLINGS = {
    "ECLIPJ2000": "eclipj2000|ecliptic(?:of)?j20000?|j2000ecliptic|eclipticandmeanequinoxofreferenceepoch",
    "MJ2000Ec": "mj2000ec",
    "GCRF": r"icrfj20000?|gcr[fs]|icrs|icrf\d?",
    "EME2000": "eme2000|eme2k|emej2000|mj2000(?:eq)?|j20000?|j2k|fk5",
    "TEME": "teme(?:ofdate)?|trueequator(?:and)?meanequinox",
    "TOD": "tod(?:eq|earth)?|trueofdate|trueequatorandequinoxofdate",
    "MOD": "mod(?:eq|earth)?|meanofdate|meanequatorandequinoxofdate",
    "ITRF": r"itrf\d*|ig[sb]\d\d|itrs|ecef|ecf|ecr|wgs84|(?:earth)?(?:cent(?:e?red)(?:earth)?)?fixed",
    INERTIAL: "eci|(?:earthcente?red)?inertial",
    RTN: "rtn|ric|rsw|qsw",
}
_UNSUPPORTED = "ecliptic|b1950|fk4|ofepoch|lvlh|vvlh|vnc|vnb|body|camera|cam|sensor|cirs|tirs|pef|galactic"
_ELSEWHERE = "luna|moon|mars|sun|helio|bary"
FRAME_IN_NAME = re.compile(f"(?:eci)?(?:{'|'.join(_SPELLINGS.values())}|{_UNSUPPORTED})")
# In a sentence, words that have an everyday meaning too count only in capitals, or after "in".
_IN_PROSE = re.compile(
    r"""(?<![a-z\d])(?:
    (?:J2000\W+)?ecliptic(?:\W+(?:of\W+)?J2000)? | B1950 | (?:TEME|true|mean)\W?of\W?(?:date|epoch)
    | GCR[FS] | ICRS | ICRF\d? | EME\W?J?2000 | M?J2000(?:E[qc])? | J2K | TEME
    | true\ equator,?\ mean\ equinox | ITR[FS]\d* | ECEF | earth\W?fixed | ECI | (?<=in\ )WGS\W?84
    | (?-i:TOD|MOD|ECF|RTN|RIC|RSW|LVLH|CIRS|PEF)
    )(?![a-z\d])""",
    re.VERBOSE | re.IGNORECASE,
)


def frames_mentioned(sentence: str) -> list[str]:
    return _IN_PROSE.findall(sentence)


def frame_of(text: str) -> str | None:
    """The frame that `text` names, or None for a name that only its author knows."""
    name = squash(text)
    for frame, pattern in _SPELLINGS.items():
        if re.fullmatch(f"(?:earth|eci)?(?:{pattern})(?:earth|frame)?", name):
            return frame
    if re.search(f"{_UNSUPPORTED}|^(?:{_ELSEWHERE})", name):
        return frame_name(text)  # which refuses it, and lists the choices
    named = (frame_of(part) for part in frames_mentioned(text) if part != text)
    if frames := sorted(filter(None, named), key=INERTIAL.__eq__):
        return frames[0]
    try:
        return frame_name(text)
    except InputError:
        return None


def agree(first: str, second: str) -> bool:
    """Whether two frames may be one. People write J2000 and ICRF for each other; they differ by 0.02″."""
    pair = {first, second}
    ambiguous = INERTIAL in pair and not pair & {"ITRF", RTN}
    return len(pair) == 1 or ambiguous or pair == {"GCRF", "EME2000"}


def on_equator(frame: str, vectors: Floats) -> tuple[str, Floats]:
    """Rows of one or more vectors, in a frame that `to_gcrf` knows."""
    if frame not in _EQUATOR_OF:
        return frame, vectors
    cos, sin = math.cos(_OBLIQUITY), math.sin(_OBLIQUITY)
    rotation = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
    return _EQUATOR_OF[frame], (vectors.reshape(-1, 3) @ rotation.T).reshape(vectors.shape)
