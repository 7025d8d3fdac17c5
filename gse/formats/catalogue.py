"""From the element sets in a file, whether TLE or OMM, to the orbit of one object."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from fsw.errors import InputError
from gse.astro.elements import ElementOrbit, ElementSet
from gse.astro.orbit import Provenance
from gse.astro.time import scale_name
from gse.formats.ccsds import Segment, unread_notes
from gse.formats.fields import quote
from gse.formats.identity import Label, choose_object, listing, name_key

# 2 and 3 are the old codes of SGP4 and its deep-space half. Catalogues write 0 for both.
_SGP4_TYPES = ("", "0", "2", "3")
_OTHER_THEORIES = {"1": "SGP", "4": "SGP4-XP", "5": "SDP8", "6": "special perturbations"}
# What SGP4 does not use of an OMM, and the facts of the catalogue that Space-Track adds to one.
_INERT = (
    r"CLASSIFICATION_TYPE|ELEMENT_SET_NO|REV_AT_EPOCH|MEAN_MOTION_D?DOT|GM|MASS"
    r"|(?:SOLAR_RAD|DRAG)_(?:AREA|COEFF)"
    r"|(?:USER_DEFINED_)?(?:SEMI_?MAJOR_AXIS|PERIOD|APOAPSIS|PERIAPSIS|OBJECT_TYPE|RCS_SIZE|COUNTRY_CODE"
    r"|LAUNCH_DATE|SITE|FILE|GP_ID|TLE_LINE[012])"
)


class Entry(NamedTuple):
    """A set that is not yet parsed, so that a fault in it matters only if its object is chosen."""

    label: Label
    parse: Callable[[], ElementSet]
    message: Segment | None = None  # of an OMM


def require_sgp4(ephemeris_type: str, place: str) -> None:
    if ephemeris_type not in _SGP4_TYPES:
        theory = _OTHER_THEORIES.get(ephemeris_type, "an unknown theory")
        raise wrong_theory(f"{ephemeris_type[:9]!r} in {place} means {theory}")


def wrong_theory(evidence: str) -> InputError:
    return InputError(f"{evidence}, whose elements SGP4 would misread; use an SGP4 set or an ephemeris")


def element_orbit(source: str, kind: str, entries: Sequence[Entry], satellite: str | None) -> ElementOrbit:
    """The chosen object's orbit. A bad set is left out, with a note, if the object has a valid one."""
    chosen, notes = _choose(entries, satellite)
    sets, messages, faults = [], [], []
    for entry in chosen:
        try:
            sets.append(entry.parse())
            messages += [entry.message] if entry.message else []
        except InputError as error:
            faults.append(error)
    if not sets:
        raise faults[0]
    label = next((entry.label for entry in reversed(chosen) if entry.label.name), chosen[-1].label)
    if faults:
        notes.append(f"{len(faults)} of the object's {len(chosen)} element sets left out; {faults[0]}")
    scales = {message.get("TIME_SYSTEM", scale_name, "UTC") for message in messages}
    notes += unread_notes(messages, _INERT, scales, ["TEME"], "deg")
    provenance = Provenance(
        format=kind,
        frame="TEME",
        time_scale="UTC",
        identifier=label.identifier or label.designator or None,
        aliases=tuple(dict.fromkeys(text for entry in chosen for text in entry.label if text)),
        notes=tuple(notes),
    )
    return ElementOrbit(source, label.name or label.identifier or "UNKNOWN", sets, provenance)


def _choose(entries: Sequence[Entry], satellite: str | None) -> tuple[list[Entry], list[str]]:
    """The object's sets, and notes. A name takes only its own, as made-up sets often share a number."""
    indices = choose_object([entry.label for entry in entries], satellite, partial(_contradict, entries))
    chosen = [entries[index] for index in indices]
    names = {name_key(entry.label.name): quote(entry.label.name) for entry in chosen if entry.label.name}
    if len(names) < 2:
        return chosen, []
    key = name_key(satellite or "")
    if names.pop(key, None):
        own = [entry for entry in chosen if name_key(entry.label.name) in (key, "")]
        return own, [f"sets named {listing(names.values())} are left out; choose by number to include them"]
    return chosen, [f"sets named {listing(names.values())} share a number, and are taken as one object's"]


def _contradict(entries: Sequence[Entry], parts: list[list[int]]) -> bool:
    """Whether two parts have different elements at one epoch."""
    first: dict[int, tuple[list[int], ElementSet]] = {}
    for part in parts:
        for index in part:
            with suppress(InputError):  # It is reported if that set is chosen.
                elements = entries[index].parse()
                owner, known = first.setdefault(elements.epoch_ns, (part, elements))
                if owner is not part and known != elements:
                    return True
    return False
