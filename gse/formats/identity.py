"""Telling the objects in a file apart, by their identifiers first and their names second."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from fsw.errors import InputError
from gse.formats.fields import quote, spelling_key

_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # 10 to 33 in the first place of a catalogue number; no I and no O
_DESIGNATOR = re.compile(r"(?:19|20)?(\d\d)-?(\d{3})[- ]*([A-Z]{1,3})")
# What producers write for an object that has no name or identifier yet. SatId is GMAT's default.
_PLACEHOLDERS = {"", "UNKNOWN", "TBD", "TBA", "NONE", "N A", "NA", "SATID", "0", "99999", "0 0 A"}
_LISTED = 6

Clash = Callable[[list[list[int]]], bool]


class Label(NamedTuple):
    """What one segment or element set calls its object. Any of these may be empty."""

    name: str
    identifier: str
    designator: str = ""  # where the identifier is a catalogue number


def name_key(text: str) -> str:
    """The same for all spellings of a name or identifier: 1998-067A and 98067A, or A0123 and 100123."""
    text = spelling_key(text).upper()
    if designator := _DESIGNATOR.fullmatch(text):
        return "".join(designator.groups())
    if re.fullmatch(f"[{_ALPHA_5}][0-9]{{4}}", text):
        return f"{10 + _ALPHA_5.index(text[0])}{text[1:]}"
    return " ".join(word.lstrip("0") or "0" for word in re.findall(r"(?:[^\W\d_]|\ufffd)+|\d+", text))


def is_among(name: str | None, names: Iterable[str]) -> bool:
    """Whether `name` says which object it is, and is one of `names`."""
    key = _telling_key(name or "")
    return bool(key) and key in map(name_key, names)


def listing(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")


def choose_object(labels: Sequence[Label], wanted: str | None, clash: Clash) -> list[int]:
    """The indices of the labels of the one object that is there, or of the one that is `wanted`.

    An object may be renamed. But parts that share an identifier and differ in name are separate objects if
    `clash` finds that they contradict each other: then the identifier was copied.
    """
    objects = []
    for group in _groups(labels):
        parts = _by_name(group, labels) if len(group) > 1 else []
        objects += parts if len(parts) > 1 and clash(parts) else [group]
    found = objects
    if wanted is not None:
        key = name_key(wanted)
        found = [group for group in objects if any(key in _keys(labels[index]) for index in group)]
    if len(found) == 1:
        return found[0]
    candidates = [labels[group[-1]] for group in found or objects]
    choices = listing(map(_describe, candidates))
    if not found:
        raise InputError(f"holds no satellite {quote(wanted or '')}; --satellite may be {choices}")
    if len({name_key(label.name) for label in candidates}) == 1 and candidates[0].name:
        raise InputError(
            f"holds {len(found)} satellites of one name whose OBJECT_IDs or numbers differ ({choices}); "
            "give one of those to --satellite"
        )
    raise InputError(f"holds {len(found)} satellites ({choices}); choose one with --satellite")


def _telling_key(text: str) -> str:
    key = name_key(text)
    return "" if key in _PLACEHOLDERS else key


def _keys(label: Label) -> list[str]:
    return [name_key(text) for text in label if text]


def _describe(label: Label) -> str:
    if label.name and _telling_key(label.identifier):
        return f"{quote(label.name)} = {quote(label.identifier)}"
    return quote(label.name or label.identifier)


def _groups(labels: Sequence[Label]) -> list[list[int]]:
    """By identifier. A label with none goes by its name, and so joins the only object that has that name."""
    identifiers = [_telling_key(label.identifier) or _telling_key(label.designator) for label in labels]
    names = [name_key(label.name) for label in labels]
    bearers: dict[str, set[str]] = {}
    for name, identifier in zip(names, identifiers, strict=True):
        bearers.setdefault(name, set()).update([identifier] if identifier and name else [])
    groups: dict[tuple[str, str], list[int]] = {}
    for index, (name, identifier) in enumerate(zip(names, identifiers, strict=True)):
        if not identifier and len(bearers[name]) == 1:
            (identifier,) = bearers[name]
        groups.setdefault((identifier, "" if identifier else name), []).append(index)
    return list(groups.values())


def _by_name(group: list[int], labels: Sequence[Label]) -> list[list[int]]:
    """Those with no name go with the first that has one."""
    names = [_telling_key(labels[index].name) for index in group]
    first = next(filter(None, names), "")
    parts: dict[str, list[int]] = {}
    for index, name in zip(group, names, strict=True):
        parts.setdefault(name or first, []).append(index)
    return list(parts.values())
