"""Reads a scenario, applies changes to it, and names whatever is wrong with it."""

import difflib
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from fsw.errors import InputError
from fsw.packets import Filter
from fsw.packets.parameters import PARAMETER_TABLE
from gse.formats.fields import at
from gse.recording.folder import SETTINGS_FORMAT, read_toml
from hil.scenario.checks import check
from hil.scenario.schema import Scenario

_BUILT_IN = files("hil.scenario") / "builtin"


def built_in_names() -> list[str]:
    return sorted(
        entry.name.removesuffix(".toml") for entry in _BUILT_IN.iterdir() if entry.name.endswith(".toml")
    )


def built_in_text(name: str) -> str:
    if name not in built_in_names():
        nearest = _nearest(name, built_in_names())
        raise InputError(f"{name}: there is no such scenario or file; the nearest built-in is {nearest}")
    return (_BUILT_IN / f"{name}.toml").read_text("utf-8")


def load_scenario(source: str, changes: Mapping[str, Any] | None = None) -> Scenario:
    """`source` is a built-in name or a file. A change's key is dotted, or the name of a core parameter."""
    path = Path(source)
    if source in built_in_names() or not (path.exists() or path.suffix or path.parent.name):
        table = tomllib.loads(built_in_text(source))
    else:
        table = read_toml(path)
        _anchor_files(table, path.parent)
    with at(source):
        if isinstance(version := table.get("format"), int) and version > SETTINGS_FORMAT:
            raise InputError(f"this is format {version}, and this release reads up to {SETTINGS_FORMAT}")
        if isinstance(table.get("start_utc"), date):  # TOML has dates of its own.
            table["start_utc"] = table["start_utc"].isoformat()
        return _validate({"name": path.stem} | _on_base(table), changes or {})


def _on_base(table: dict[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key. Lists replace the base's whole."""
    if "base" not in table:
        return table
    merged = _on_base(tomllib.loads(built_in_text(str(table.pop("base")))))
    for key, value in table.items():
        both = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | value if both else value
    return merged


def _validate(table: dict[str, Any], changes: Mapping[str, Any]) -> Scenario:
    for dotted, value in changes.items():
        parts = ["core", dotted] if dotted in PARAMETER_TABLE else dotted.split(".")
        _assign(table, parts, value.isoformat() if isinstance(value, date) else value)
    core, lidar = table.get("core"), table.setdefault("lidar", {})
    wants_lidar = isinstance(core, dict) and core.get("filter") in (Filter.LIDAR.label, Filter.LROE.label)
    if wants_lidar and isinstance(lidar, dict):
        lidar.setdefault("enabled", True)
    try:
        scenario = Scenario.model_validate(table)
    except ValidationError as error:
        raise InputError(_explain(error)) from None
    check(scenario)
    return scenario


def _anchor_files(table: dict[str, Any], folder: Path) -> None:
    """Orbit files are named relative to the scenario that names them."""
    truth = table.get("truth")
    if isinstance(truth, dict) and isinstance(truth.get("files"), list):
        truth["files"] = [
            str((folder / name).absolute()) if isinstance(name, str) else name for name in truth["files"]
        ]


def _assign(table: Any, parts: Sequence[str], value: Any) -> None:
    """A number among the parts picks from a list, as in target.state.1 or burns.0.error."""
    try:
        for part in parts[:-1]:
            table = table[int(part)] if isinstance(table, list) else table.setdefault(part, {})
        table[int(parts[-1]) if isinstance(table, list) else parts[-1]] = value
    except (ValueError, IndexError, TypeError, AttributeError):
        raise InputError(f"--set {'.'.join(parts)}: the scenario has no such place") from None


def _explain(error: ValidationError) -> str:
    errors = error.errors()
    first = next((e for e in errors if e["type"] == "extra_forbidden"), errors[0])
    place = [
        part
        for part in first["loc"]
        if isinstance(part, int) or part.isidentifier() or part == first["loc"][-1]
    ]
    dotted = ".".join(map(str, place))
    if first["type"] == "extra_forbidden":
        plain = ".".join(part for part in place if isinstance(part, str))
        known = [*_keys(Scenario), *(f"core.{name}" for name in PARAMETER_TABLE)]
        same_name = [name for name in known if name.endswith(f".{place[-1]}")]
        return f"{dotted} is not a key; the nearest is {_nearest(plain, same_name or known)}"
    if first["type"] == "missing":
        return f"{dotted} is missing"
    return f"{dotted}: {first['msg'][0].lower()}{first['msg'][1:]}, not {first['input']!r:.60}"


def table_type(annotation: Any) -> type[BaseModel] | None:
    """The table that a key holds, alone or in a list."""
    candidates = (annotation, *get_args(annotation))
    return next((c for c in candidates if isinstance(c, type) and issubclass(c, BaseModel)), None)


def _keys(model: type[BaseModel]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield name
        if inner := table_type(field.annotation):
            yield from (f"{name}.{key}" for key in _keys(inner))


def _nearest(word: str, known: Sequence[str]) -> str:
    return difflib.get_close_matches(word.lower(), known, n=1, cutoff=0)[0]
