"""Columns of telemetry, which are named by a path or an index: /sat/gps/ECEF_X, nav.position_m[0].

Such a name counts only where no plainer one holds the same quantity.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile

from gse.formats.tables.frames import FRAME_IN_NAME
from gse.formats.tables.names import Meaning, meaning_of
from gse.formats.tables.units import squash

_LONGEST_TITLE = 200
_UNIT = re.compile(r"\s*[(\[][^\d()\[\]][^()\[\]]*[)\]]$")
_INDEX = re.compile(r"(?:[(\[](\d)[)\]]|(?<=[a-z])[_./]?(\d))$")
_SEPARATOR = re.compile(r"[/.:\\]|__")
_PLACES = {"x", "y", "z", "latitude", "longitude", "height", "altitude", "sea-level height", "separation"}
_DIRECTIONS = {"ra", "dec", "ux", "uy", "uz"}
_COMPANIONS = {"vx", "vy", "vz", "time", "week", "valid"}  # These go with the place that they stand beside.
# Words in a path that make it the position or velocity of something else, or only an error of one.
_OTHER_THINGS = re.compile(
    r"sig(ma)?s?|std(dev)?|sd|err(or)?s?|cov\w*|var(iance)?|acc\w*|unc\w*|rms|bias|offset|resid\w*|delta"
    r"|rel(ative)?|sun|moon|mag\w*|gyro\w*|ang(ular)?|\w*wheels?|rw\d*|att(itude)?|boresight|body"
)


def with_paths(titles: Sequence[str], meanings: Sequence[Meaning]) -> list[Meaning]:
    """`meanings` are those of the titles as plain names."""
    held = {meaning.quantity for meaning in meanings}
    stems = [_indexed(title) for title in titles]
    from_zero = {stem for stem, index in stems if index == 0}
    found = {}
    for position, (stem, index) in enumerate(stems):
        if not meanings[position].quantity:
            meaning = _by_path(stem, None if index is None else index - (stem not in from_zero))
            if meaning and (meaning.quantity not in held or meaning.origin in ("week", "gps")):
                found[position] = meaning
    result = [found.get(position, meaning) for position, meaning in enumerate(meanings)]
    place = next(
        (t for t, m in zip(titles, result, strict=True) if m.quantity in ("x", "latitude", "ra", "ux")), ""
    )
    shared = {position: _shared_length(place, titles[position]) for position in found}
    for position, meaning in found.items():
        rivals = (shared[other] for other in found if found[other].quantity == meaning.quantity)
        is_optional = meaning.quantity in ("week", "valid") or meaning.quantity in held
        if meaning.quantity in _COMPANIONS and (
            shared[position] < max(rivals) - len("gps_") * (meaning.quantity == "time")
            or (is_optional and not place.startswith(_folder(titles[position])))
        ):
            result[position] = Meaning()
    return result


def _shared_length(first: str, second: str) -> int:
    return sum(1 for _ in takewhile(bool, map(str.__eq__, first, second)))


def _folder(title: str) -> str:
    return re.sub(r"[^/.:\\]*$", "", _UNIT.sub("", title)) or title.rpartition("_")[0]


def _indexed(title: str) -> tuple[str, int | None]:
    """The title without its index, in small letters and with any unit as its last word; and the index."""
    title = title.lower() if len(title) <= _LONGEST_TITLE else ""
    unit = _UNIT.search(title)
    name = _UNIT.sub("", title)
    index = _INDEX.search(name) if not re.search(r"\d\d$", name) else None
    stem = name[: index.start()] if index else name
    return stem + (f"_{squash(unit[0])}" if unit else ""), int(index[1] or index[2]) if index else None


@lru_cache(maxsize=4096)
def _by_path(stem: str, index: int | None) -> Meaning | None:
    """Of the longest end of the path that has one. A frame may stand in the part that is dropped."""
    words = re.findall(r"[^\W_]+", stem)
    if index is not None and "state" in words[-3:] and 0 <= index < 6:
        words = [("pos", "vel")[index // 3] if word == "state" else word for word in words]
        index %= 3
    if not (index is None or 0 <= index < 3) or any(map(_OTHER_THINGS.fullmatch, words)):
        return None
    axis = None if index is None else "xyz"[index]
    if axis is None and len(words) > 1 and words[-1] in ("x", "y", "z"):
        *words, axis = words
    is_path = bool(_SEPARATOR.search(stem))
    for start in range(len(words)):
        meaning = _with_axis(words[start:], axis)
        if meaning.quantity in _PLACES or (
            meaning.quantity in _COMPANIONS | _DIRECTIONS
            and (is_path or (axis and (start == 0 or meaning.quantity in _COMPANIONS)))
        ):
            frame = next(filter(FRAME_IN_NAME.fullmatch, words[:start]), None)
            says_place = (
                meaning.frame or frame or axis or re.search("pos|l[ao]|alt|he|geoid", " ".join(words[start:]))
            )
            if is_path or says_place:
                return meaning._replace(frame=meaning.frame or frame, loose=True)
    if axis and is_path and len(words) > 1 and words[-1] in ("gps", "gnss"):
        return Meaning(axis, loose=True)
    return None


def _with_axis(words: list[str], axis: str | None) -> Meaning:
    """The axis may belong before a unit or a frame: position_m[0] is position_x_m."""
    if axis is None:
        return meaning_of("_".join(words))
    tried = (meaning_of("_".join([*words[:cut], axis, *words[cut:]])) for cut in range(len(words), 0, -1))
    return next((meaning for meaning in tried if meaning.quantity.endswith(axis)), Meaning())
