"""Reads a scenario, and lays it over its base and under the user's changes."""

import tomllib
from collections.abc import Callable, Mapping
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

from fsw.errors import InputError
from gse.formats.fields import at
from gse.formats.vehicle import built_in_vehicles
from gse.labels import as_key, as_label
from gse.recording.folder import SETTINGS_FORMAT, dotted_entries, read_toml
from gse.report.expectations import by_figure
from hil.scenario.missions import read_mission_files, step_tables
from hil.scenario.places import full_key, given, is_within, nearest
from hil.scenario.schema import Scenario
from hil.scenario.template import Template, vehicle_table

_BUILT_IN = files("hil.scenario") / "builtin"
_MOST_BASES = 32


def built_in_names() -> list[str]:
    return sorted(
        entry.name.removesuffix(".toml") for entry in _BUILT_IN.iterdir() if entry.name.endswith(".toml")
    )


def built_in_text(name: str) -> str:
    if name not in built_in_names():
        closest = nearest(name, built_in_names())
        raise InputError(f"{name}: there is no such scenario or file; the nearest built-in is {closest}")
    return (_BUILT_IN / f"{name}.toml").read_text("utf-8")


def load_scenario(source: str, changes: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario that its own seed draws, or the `seed` among the changes."""
    return load_template(source, changes).draw()


def load_template(source: str, changes: Mapping[str, Any] | None = None) -> Template:
    """`source` is a built-in name or a file. A change's key is dotted, or the name of a core parameter."""
    table = {"name": Path(source).stem} | _read(source, Path(), ())
    with at(source):
        plain = _take_changes(table, changes or {})
        if "mission" in plain:
            plain = {"steps": step_tables(plain.pop("mission"))} | plain
        if "vehicle" in plain:  # It goes first, so that other changes can reach into it.
            plain = {"vehicle": vehicle_table(plain.pop("vehicle"))} | plain
        elif "vehicle" in table:
            table["vehicle"] = vehicle_table(table["vehicle"])
    return Template(source, table, plain)


def _read(source: str, folder: Path, children: tuple[Path, ...]) -> dict[str, Any]:
    """With its bases. A path counts from `folder`, and `children` are the files that start from this one."""
    path = folder / source
    if source in built_in_names() or not (path.exists() or path.suffix or Path(source).parent.name):
        table = tomllib.loads(built_in_text(source))
    else:
        table = read_toml(path)
        if path.resolve() in children:
            raise InputError(f"{source} is its own base")
        if len(children) > _MOST_BASES:
            raise InputError(f"there are more than {_MOST_BASES} bases")
        _anchor_files(table, path.parent)
        children = (*children, path.resolve())
    with at(source):
        if isinstance(version := table.get("format"), int) and version > SETTINGS_FORMAT:
            raise InputError(f"this is format {version}, and this release reads up to {SETTINGS_FORMAT}")
        if isinstance(table.get("start_utc"), date):  # TOML has dates of its own.
            table["start_utc"] = table["start_utc"].isoformat()
        table = _respelled(table)
        read_mission_files(table, path.parent)
        table["dispersions"] = _dispersions(table.get("dispersions", {}))
        table["expect"] = by_figure(table.get("expect", {}))
        if "base" in table:
            table = _on_base(table, _read(str(table.pop("base")), path.parent, children))
    return dict(table)


def _respelled(written: Any, spell: Callable[[str], str] = as_key) -> Any:
    """With one spelling of the star tracker in all keys. Those of `expect` name figures of the output."""
    if isinstance(written, list):
        return [_respelled(item, spell) for item in written]
    if not isinstance(written, dict):
        return written
    table = {}
    for key, value in written.items():
        if spell(key) in table:
            raise InputError(f"{spell(key)} is given twice, in two spellings")
        table[spell(key)] = _respelled(value, as_label if key == "expect" else spell)
    return table


def _dispersions(written: Any) -> dict[str, Any]:
    return {full_key(key): entry for key, entry in dotted_entries("dispersions", written).items()}


def _on_base(table: dict[str, Any], merged: dict[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key. Lists replace the base's whole. A value replaces the base's draw."""
    merged.pop("description", None)  # It describes the base alone.
    if isinstance(table.get("vehicle"), dict):
        merged["vehicle"] = vehicle_table(merged.get("vehicle"))
    merged["dispersions"] = {k: v for k, v in merged["dispersions"].items() if not _settles(table, k)}
    for key, value in table.items():
        both = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | value if both else value
    return merged


def _settles(table: dict[str, Any], key: str) -> bool:
    """Whether the table gives this key, or a whole list that would hold it."""
    parts = key.split(".")
    outer = (given(table, ".".join(parts[:depth])) for depth in range(1, len(parts)))
    return given(table, key) is not None or any(isinstance(value, list) for value in outer)


def _take_changes(table: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Applies those that act on `dispersions` and `expect`, and returns those of the scenario's own keys."""
    plain = {}
    for key, value in changes.items():
        name, _, inner = key.replace('"', "").partition(".")
        if name == "dispersions":
            table[name] = table[name] | _dispersions({inner: value}) if inner else _dispersions(value)
        elif name == "expect":
            inner, value = as_label(inner), _respelled(value, as_label)
            table[name] = _changed_expect(table[name], inner, value) if inner else by_figure(value)
        else:
            plain[full_key(key)] = value.isoformat() if isinstance(value, date) else _respelled(value)
    table["dispersions"] = {
        key: entry
        for key, entry in table["dispersions"].items()
        if not any(is_within(key, pinned) for pinned in plain)
    }
    return plain


def _changed_expect(expect: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    """The key is a figure, or one limit of it, as in least_range_m.min."""
    figure, _, limit = key.rpartition(".")
    if limit not in ("min", "max", "is"):
        return expect | by_figure({key: value})
    ((name, limits),) = by_figure({figure: {limit: value}}).items()
    return expect | {name: expect[name] | limits if isinstance(expect.get(name), dict) else limits}


def _anchor_files(table: dict[str, Any], folder: Path) -> None:
    """Orbit, vehicle and mesh files are named relative to the scenario that names them."""
    if isinstance(vehicle := table.get("vehicle"), str) and vehicle not in built_in_vehicles():
        table["vehicle"] = folder / vehicle
    if isinstance(guess := table.get("first_guess"), dict) and isinstance(guess.get("orbit"), str):
        guess["orbit"] = str((folder / guess["orbit"]).absolute())
    target = table.get("target")
    if isinstance(target, dict) and isinstance(mesh := target.get("mesh"), str) and Path(mesh).suffix:
        target["mesh"] = str((folder / mesh).absolute())
    truth = table.get("truth")
    if isinstance(truth, dict) and isinstance(truth.get("files"), list):
        truth["files"] = [
            str((folder / name).absolute()) if isinstance(name, str) else name for name in truth["files"]
        ]
