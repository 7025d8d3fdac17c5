"""Units as they are spelled once case and punctuation are gone, and their sizes in m, s and rad."""

import math
import re

_SIGNS = str.maketrans({"°": "deg", "″": "arcsec", "′": "arcmin", "µ": "u", "μ": "u", "δ": "delta"})


def squash(text: str) -> str:
    """For example, "Vx (km/s)" becomes "vxkms"."""
    return re.sub(r"[\W_]", "", re.sub(r"""(?<=[(\[])(''|")""", "″", text.lower()).translate(_SIGNS))


def _spelled(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


LENGTHS = _spelled(
    {
        "m meter meters metre metres": 1.0,
        "km kilometer kilometers kilometre kilometres": 1e3,
        "cm centimeters": 1e-2,
        "mm millimeters": 1e-3,
        "ft feet": 0.3048,
        "nmi nauticalmiles": 1852.0,
        "au": 149_597_870_700.0,
    }
)
_PER = _spelled({"s ps sec pers persec persecond s1": 1.0, "d day perday": 86_400.0})
SPEEDS = {length + per: size / time for length, size in LENGTHS.items() for per, time in _PER.items()}
DURATIONS = _spelled({"s sec secs second seconds": 1.0, "ms": 1e-3, "min minutes": 60.0, "h hours": 3600.0})

DEGREE, HOUR = math.radians(1), math.radians(15)
ANGLES = _spelled(
    {
        "deg degs degree degrees dms": DEGREE,
        "rad radian radians": 1.0,
        "mrad": 1e-3,
        "urad": 1e-6,
        "arcmin": DEGREE / 60,
        "arcsec arcsecs arcsecond arcseconds asec as": DEGREE / 3600,
        "mas": DEGREE / 3_600_000,
    }
)
RIGHT_ASCENSIONS = ANGLES | _spelled({"h hr hrs hour hours hms hhmmss hourangle": HOUR})
DECLINATIONS = ANGLES | _spelled({"d ddmmss": DEGREE})
