"""Makes a run's folder, and keeps its settings there."""

import tomllib
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w

from fsw import __version__, packets
from fsw.errors import InputError
from fsw.recorder import claim_folder
from gse.formats.text import read_text

SETTINGS = "scenario.toml"
SETTINGS_FORMAT = 1


def new_folder(chosen: Path | None, name: str) -> Path:
    """The chosen folder, which must be new or empty, or else a fresh one under ./runs."""
    if chosen is None:
        stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
        choices = (Path("runs", stem + f"-{number}" * (number > 1)) for number in count(1))
        chosen = next(path for path in choices if not path.exists())
    claim_folder(chosen)
    return chosen


def write_settings(folder: Path, settings: dict[str, Any]) -> None:
    versions = {"format": SETTINGS_FORMAT, "core_version": packets.CORE_VERSION}
    text = f"# The settings as resolved by relnav {__version__}.\n" + tomli_w.dumps(
        versions | settings | versions
    )
    (folder / SETTINGS).write_text(text, "utf-8", errors="replace")


def add_settings(folder: Path, tables: dict[str, Any]) -> None:
    with (folder / SETTINGS).open("a", encoding="utf-8") as file:
        file.write("\n" + tomli_w.dumps(tables))


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}") from None


def read_settings(folder: Path) -> dict[str, Any]:
    """A recording is whole without its settings, so there may be none."""
    return read_toml(folder / SETTINGS) if (folder / SETTINGS).is_file() else {}


def dotted_entries(name: str, table: Any) -> dict[str, Any]:
    """A table whose entries are tables, by dotted key. TOML nests keys that have no quotes."""
    if not isinstance(table, dict):
        raise InputError(f"{name} must be a table, not {table!r:.60}")
    entries: dict[str, Any] = {}
    for key, entry in table.items():
        if isinstance(entry, dict) and entry and all(isinstance(inner, dict) for inner in entry.values()):
            entries |= {f"{key}.{inner}": value for inner, value in dotted_entries(name, entry).items()}
        else:
            entries[key] = entry
    return entries
