"""Columns of telemetry, which are named by a path or an index: /sat/gps/ECEF_X, nav.position_m[0].

Such a name counts only where no plainer one holds the same quantity.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from gse.formats.tables.frames import FRAME_IN_NAME
from gse.formats.tables.names import Meaning, meaning_of
from gse.formats.tables.units import squash

_LONGEST_TITLE = 200
_UNIT = re.compile(r"\s*[(\[][^\d()\[\]][^()\[\]]*[)\]]$")
# After one letter a bare digit is no index: v1 is more likely a voltage.
_INDEX = re.compile(r"(?:[(\[](\d)[)\]]|(?<=[a-z_]{2})(?<!\d)[_./]?(\d))$")
_SEPARATOR = re.compile(r"[/.:\\]|__")
_PLACES = {"x", "y", "z", "latitude", "longitude", "height", "altitude", "sea-level height", "separation"}
_DIRECTIONS = {"ra", "dec", "ux", "uy", "uz"}
_COMPANIONS = {"vx", "vy", "vz", "time", "week", "valid"}  # These must be of the same source as the place.
# Words in a path that make it the position or velocity of something else, or only an error of one.
_OTHER_THINGS = re.compile(
    r"sig(ma)?s?|std(dev)?|sd|err(or)?s?|cov\w*|var(iance)?|acc\w*|unc\w*|rms|bias|offset|resid\w*|delta"
    r"|rel(ative)?|sun|moon|mag\w*|gyro\w*|ang(ular)?|\w*wheels?|rw\d*|att(itude)?|boresight|body"
)


class _Name(NamedTuple):
    meaning: Meaning
    source: tuple[str, ...]  # the words of the path that come before the name proper
    is_component: bool


def with_paths(titles: Sequence[str], meanings: Sequence[Meaning]) -> list[Meaning]:
    """`meanings` are those of the titles as plain names."""
    held = {meaning.quantity for meaning in meanings}
    names = {
        position: name
        for position, name in _names(titles).items()
        if not meanings[position].quantity and (name.meaning.quantity not in held or name.meaning.origin)
    }
    sources = {name.meaning.quantity: name.source for name in names.values()}
    source = next(
        (sources.get(each, ()) for each in ("x", "latitude", "ra", "ux") if each in {*held, *sources}), ()
    )
    has_time = "time" in held or any(
        n.meaning.quantity == "time" and n.source == source for n in names.values()
    )
    result = list(meanings)
    for position, (meaning, own_source, is_component) in names.items():
        is_path = bool(_SEPARATOR.search(titles[position]))
        if meaning.quantity in _COMPANIONS:
            serves = own_source == source or (meaning.quantity == "time" and is_path and not has_time)
        else:
            serves = meaning.quantity in _PLACES or is_path or is_component
        if serves:
            result[position] = meaning
    return result


def _names(titles: Sequence[str]) -> dict[int, _Name]:
    """By position. A vector must have all three components."""
    stems = [_indexed(title) for title in titles]
    from_zero = {stem for stem, index in stems if index == 0}
    found = (
        _name(stem, index if index is None else index - (stem not in from_zero)) for stem, index in stems
    )
    names = {position: name for position, name in enumerate(found) if name}
    sizes = Counter((name.source, name.meaning.quantity[:-1]) for name in names.values())
    return {
        position: name
        for position, name in names.items()
        if not name.is_component or sizes[name.source, name.meaning.quantity[:-1]] >= 3
    }


def _indexed(title: str) -> tuple[str, int | None]:
    """The title without its index, in small letters and with any unit as its last word; and the index."""
    title = title.lower() if len(title) <= _LONGEST_TITLE else ""
    unit, name = _UNIT.search(title), _UNIT.sub("", title)
    index = _INDEX.search(name)
    stem = name[: index.start()] if index else name
    return stem + (f"_{squash(unit[0])}" if unit else ""), int(index[1] or index[2]) if index else None


@lru_cache(maxsize=4096)
def _name(stem: str, index: int | None) -> _Name | None:
    """From the longest end of the path that is a plain name. A frame may stand in the rest."""
    words, axis = _words_and_axis(stem, index)
    for start in range(len(words)):
        meaning = _with_axis(words[start:], axis)
        frame = meaning.frame or next(filter(FRAME_IN_NAME.fullmatch, words[:start]), None)
        is_bare_axis = meaning.quantity in ("x", "y", "z") and words[start] == meaning.quantity and not frame
        if meaning.quantity in _PLACES | _DIRECTIONS | _COMPANIONS and not is_bare_axis:
            is_component = meaning.quantity[-1] in "xyz"
            return _Name(meaning._replace(frame=frame, loose=True), tuple(words[:start]), is_component)
    return None


def _words_and_axis(stem: str, index: int | None) -> tuple[list[str], str | None]:
    """No words for what cannot be a place, a velocity or a direction."""
    words = re.findall(r"[^\W_]+", stem)
    if any(map(_OTHER_THINGS.fullmatch, words)):
        return [], None
    if index is None:
        return (words[:-1], words[-1]) if words[-1:] in (["x"], ["y"], ["z"]) else (words, None)
    if "state" in words[-3:] and index < 6:
        return [("pos", "vel")[index // 3] if word == "state" else word for word in words], "xyz"[index % 3]
    return (words, "xyz"[index]) if index < 3 else ([], None)


def _with_axis(words: list[str], axis: str | None) -> Meaning:
    """The axis may belong before a unit or a frame: position_m[0] is position_x_m."""
    if axis is None:
        return meaning_of("_".join(words))
    tried = (meaning_of("_".join([*words[:cut], axis, *words[cut:]])) for cut in range(len(words), 0, -1))
    return next((meaning for meaning in tried if meaning.quantity.endswith(axis)), Meaning())
