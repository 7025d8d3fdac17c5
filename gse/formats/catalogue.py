"""From the element sets in a file, whether TLE or OMM, to the orbit of one object."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from fsw.errors import InputError
from gse.astro.elements import ElementOrbit, ElementSet
from gse.astro.orbit import Provenance
from gse.formats.identity import Label, choose_object

# 2 and 3 are the old codes of SGP4 and its deep-space half. Catalogues write 0 for both.
_SGP4_TYPES = ("", "0", "2", "3")
_OTHER_THEORIES = {"1": "SGP", "4": "SGP4-XP", "5": "SDP8", "6": "special perturbations"}


class Entry(NamedTuple):
    """A set that is not yet parsed, so that a fault in it matters only if its object is chosen."""

    label: Label
    parse: Callable[[], ElementSet]


def require_sgp4(ephemeris_type: str, place: str) -> None:
    if ephemeris_type not in _SGP4_TYPES:
        theory = _OTHER_THEORIES.get(ephemeris_type, "an unknown theory")
        raise wrong_theory(f"{ephemeris_type[:9]!r} in {place} means {theory}")


def wrong_theory(evidence: str) -> InputError:
    return InputError(f"{evidence}, whose elements SGP4 would misread; use an SGP4 set or an ephemeris")


def element_orbit(source: str, kind: str, entries: Sequence[Entry], satellite: str | None) -> ElementOrbit:
    """The chosen object's orbit. A bad set is left out, with a note, if the object has a sound one."""

    def span_of(index: int) -> tuple[int, int]:
        epoch_ns = entries[index].parse().epoch_ns
        return epoch_ns, epoch_ns

    chosen = [entries[i] for i in choose_object([entry.label for entry in entries], satellite, span_of)]
    sets, faults = [], []
    for entry in chosen:
        try:
            sets.append(entry.parse())
        except InputError as error:
            faults.append(error)
    if not sets:
        raise faults[0]
    label = next((entry.label for entry in reversed(chosen) if entry.label.name), chosen[-1].label)
    left_out = f"{len(faults)} of the object's {len(chosen)} element sets left out"
    provenance = Provenance(
        format=kind,
        frame="TEME",
        time_scale="UTC",
        identifier=label.identifier or label.designator or None,
        aliases=tuple(dict.fromkeys(text for entry in chosen for text in entry.label if text)),
        notes=(f"{left_out}; {faults[0]}",) if faults else (),
    )
    return ElementOrbit(source, label.name or label.identifier or "UNKNOWN", sets, provenance)
