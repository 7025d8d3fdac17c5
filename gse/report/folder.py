"""Makes the tables, the summary and the report of a run's folder from its recording."""

import json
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
from gse.report.digest import Digest
from gse.report.run_page import Mark, RunPage
from gse.run.recording import Recording
from gse.run.tables import ESTIMATES, start_table, write_estimates

SETTINGS, SUMMARY, REPORT = "scenario.toml", "summary.json", "report.html"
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


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}") from None


def read_settings(folder: Path) -> dict[str, Any]:
    """A recording is whole without its settings, so there may be none."""
    return read_toml(folder / SETTINGS) if (folder / SETTINGS).is_file() else {}


def _marks(folder: Path, settings: dict[str, Any], end_s: float) -> list[Mark]:
    try:
        return [
            Mark(
                " ".join(str(fault[key]) for key in ("sensor", "kind") if key in fault),
                start_s := float(fault.get("start_s", 0)),
                min(start_s + float(fault.get("duration_s", end_s)), max(end_s, start_s)),
            )
            for fault in settings.get("faults", ())
        ]
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{folder / SETTINGS}: faults must be tables with numbers for their times") from None


def build_report(folder: Path) -> dict[str, Any]:
    """Returns the summary."""
    digest = Digest(Recording.open(folder))
    settings = read_settings(folder)
    draft = folder / f"{ESTIMATES}.new"  # So that a failure leaves the old table as it was.
    try:
        with draft.open("w", encoding="utf-8") as table:
            start_table(table, estimates=True)
            for track in digest.tracks():
                write_estimates(table, track)
        draft.replace(folder / ESTIMATES)
    finally:
        draft.unlink(missing_ok=True)
    summary = digest.summary()
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
    title = f"relnav: {settings.get('name', folder.resolve().name)}"
    title += f", seed {settings['seed']}" if "seed" in settings else ""
    marks = _marks(folder, settings, digest.duration_s)
    RunPage(title, str(settings.get("description", "")), digest, summary, marks).write(folder / REPORT)
    return summary
