"""Dotted keys, such as target.state.1: what the schema has there, and the value in a scenario's table."""

import copy
import difflib
from collections.abc import Iterable, Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from fsw.errors import InputError
from fsw.packets.parameters import PARAMETER_TABLE
from gse.labels import as_key
from hil.scenario.schema import Scenario


def full_key(key: str) -> str:
    """A core parameter may go by its bare name, and the star tracker by either spelling."""
    key = as_key(key)
    return f"core.{key}" if key in PARAMETER_TABLE else key


def is_within(key: str, outer: str) -> bool:
    return key == outer or key.startswith(f"{outer}.")


def nearest(word: str, known: Iterable[str]) -> str:
    return difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0)[0]


def table_type(annotation: Any) -> type[BaseModel] | None:
    """The table that a key holds, alone or in a list."""
    candidates = (annotation, *get_args(annotation))
    return next((c for c in candidates if isinstance(c, type) and issubclass(c, BaseModel)), None)


def _keys(model: type[BaseModel]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield name
        if inner := table_type(field.annotation):
            yield from (f"{name}.{key}" for key in _keys(inner))


def unknown_key(key: str) -> str:
    """The message for a key that the schema lacks."""
    names = [part for part in key.split(".") if not part.isdecimal()] or [key]
    known = [*_keys(Scenario), *(f"core.{name}" for name in PARAMETER_TABLE), "dispersions", "expect"]
    same_name = [name for name in known if name.endswith(f".{names[-1]}")]
    return f"{key} is not a key; the nearest is {nearest('.'.join(names), same_name or known)}"


def _bare(annotation: Any) -> Any:
    """Without its constraints, and without None."""
    while get_origin(annotation) in (Annotated, Union, UnionType):
        annotation = next(inner for inner in get_args(annotation) if inner is not NoneType)
    return annotation


def value_type(key: str) -> Any:
    """What the schema has at this key. A core parameter is an int, a float, or a str if it has labels."""
    held: Any = Scenario
    for part in key.split("."):
        if get_origin(held) is list and part.isdecimal():
            held = _bare(get_args(held)[0])
        elif get_origin(held) is dict and part in PARAMETER_TABLE:
            parameter = PARAMETER_TABLE[part]
            held = str if parameter.choices else int if parameter.whole else float
        elif part in getattr(held, "model_fields", ()):
            held = _bare(held.model_fields[part].annotation)
        else:
            raise InputError(unknown_key(key))
    return held


def _default(key: str) -> Any:
    """None if the schema gives none."""
    outer, _, name = key.rpartition(".")
    try:
        held = value_type(outer) if outer else Scenario
    except InputError:
        return None
    if get_origin(held) is dict and name in PARAMETER_TABLE:
        return PARAMETER_TABLE[name].default
    field = getattr(held, "model_fields", {}).get(name)
    return None if field is None or field.is_required() else copy.deepcopy(field.default)


def _holder(table: dict[str, Any], key: str) -> tuple[Any, int | str]:
    """The table or list that holds the key, and its place there. A list that is left out is the default."""
    *outer, last = key.split(".")
    holder: Any = table
    for depth, part in enumerate(outer, 1):
        if isinstance(holder, dict) and part not in holder:
            default = _default(".".join(outer[:depth]))
            holder[part] = default if isinstance(default, list) else {}
        holder = holder[int(part) if isinstance(holder, list) else part]
    return holder, int(last) if isinstance(holder, list) else last


def assign(table: dict[str, Any], key: str, value: Any) -> None:
    """A number in the key picks from a list, as in target.state.1 or burns.0.error."""
    try:
        holder, place = _holder(table, key)
        holder[place] = copy.deepcopy(value)
    except (ValueError, LookupError, TypeError):
        raise InputError(f"{key}: the scenario has no such place") from None


def given(table: dict[str, Any], key: str) -> Any:
    """The value that the table itself gives, or None."""
    value: Any = table
    try:
        for part in key.split("."):
            value = value[int(part) if isinstance(value, list) else part]
    except (ValueError, LookupError, TypeError):
        return None
    return value


def given_or_default(table: dict[str, Any], key: str) -> Any:
    if (value := given(table, key)) is not None:
        return value
    outer, _, name = key.rpartition(".")
    if name.isdecimal() and given(table, outer) is None:
        return given({"list": _default(outer)}, f"list.{name}")
    return _default(key)
