"""Units as Modelica spells them, and their SI dimensions."""

import re
from collections import Counter

_BASES = {
    **{base: {base: 1} for base in ("kg", "m", "s", "A", "rad")},
    "N": {"kg": 1, "m": 1, "s": -2},
}
_SUFFIXES = {
    "s": "s",
    "m": "m",
    "kg": "kg",
    "rad": "rad",
    "mps": "m/s",
    "mps2": "m/s2",
    "radps": "rad/s",
    "nm": "N.m",
    "nms": "N.m.s",
    "kgm2": "kg.m2",
    "m2pkg": "m2/kg",
    "kgpm3": "kg/m3",
}


def dimensions(unit: str) -> dict[str, int]:
    """The exponent of each base unit. It is empty for a unit that is mixed or not SI."""
    exponents: Counter[str] = Counter()
    for sign, product in zip((1, -1), unit.split("/", 1), strict=False):
        for factor in product.split("."):
            match = re.fullmatch(r"([A-Za-z]+)(\d?)", factor)
            if not match or match[1] not in _BASES:
                return {}
            exponents.update({base: sign * int(match[2] or 1) * n for base, n in _BASES[match[1]].items()})
    return dict(exponents)


def unit_of_field(unit: str) -> str:
    """`kg m^2` becomes `kg.m2`. What has no single SI dimension gets no unit."""
    spelled = unit.replace(" ", ".").replace("^", "")
    return spelled if dimensions(spelled) else ""


def unit_of_name(name: str) -> str:
    """A parameter's name ends in its unit."""
    return _SUFFIXES.get(name.rpartition("_")[2], "")
