"""The frames of a FITS file: its first image, and each further one that has a time of its own."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gse.formats.fields import quote
from gse.images.header_time import states_a_time
from gse.images.keywords import Header


@contextmanager
def open_units(path: Path) -> Iterator[Any]:
    from astropy.io import fits

    with path.open("rb") as file, fits.open(file, memmap=False) as units:
        yield units


def images_in(units: Any) -> Iterator[int]:
    return (number for number, unit in enumerate(units) if unit.is_image and len(unit.shape) >= 2)


def frames_in(units: Any) -> tuple[list[int], list[str]]:
    """The numbers of the units that are frames, and the names of the other images, such as masks."""
    frames: list[int] = []
    others: list[str] = []
    seen: set[tuple[str, str]] = set()
    for number in images_in(units):
        times = {(key, str(value)) for key, value, _ in _cards(units[number]) if states_a_time(key)}
        if not frames or not times <= seen:
            frames.append(number)
            seen |= times
        else:
            others.append(quote(units[number].name or str(number)))
    return frames, others


def header_of(units: Any, number: int, is_one_of_several: bool) -> Header:
    """The unit's own keywords over the primary header's. One that is overruled is kept under another name.

    Where a file holds several frames, the primary header's times are not those of a frame that has its own.
    """
    own = list(_cards(units[number]))
    is_dated = is_one_of_several and any(states_a_time(key) for key, _, _ in own)
    cards = [(card, False) for card in own] + [(card, True) for card in _cards(units[0]) if number]
    values: dict[str, Any] = {}
    comments: dict[str, str] = {}
    for count, ((key, value, comment), is_inherited) in enumerate(cards, 1):
        if key in values and values[key] == value:
            comments[key] = comments[key] or comment
            continue
        is_bare_date = key.startswith("DATE") and ":" not in str(value)
        if key in values or (is_inherited and is_dated and states_a_time(key) and not is_bare_date):
            place = (
                "primary header" if is_inherited and key not in ("COMMENT", "HISTORY") else f"card {count}"
            )
            key = f"{key} ({place})"
        values[key], comments[key] = value, comment
    return Header(values, comments)


def _cards(unit: Any) -> Iterator[tuple[str, Any, str]]:
    from astropy.io import fits

    for card in unit.header.cards:
        card.verify("silentfix+ignore")
        if card.value != "" and not isinstance(card.value, fits.Undefined):
            yield card.keyword or "COMMENT", card.value, card.comment
