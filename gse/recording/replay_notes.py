"""replay.json: how the folder of a retuned run differs from the run that it was made of."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fsw.errors import InputError
from gse.formats.text import read_text
from gse.recording.folder import write_whole

REPLAY = "replay.json"


@dataclass(frozen=True)
class ReplayNotes:
    findings: dict[str, Any]  # For the summary.
    paragraphs: list[tuple[float | None, str]]  # Each with the time that it is about.
    recorded: list[tuple[float, float]]  # The time and the estimated range of the first run, thinned.


def write_replay_notes(folder: Path, notes: ReplayNotes) -> None:
    write_whole(folder / REPLAY, json.dumps(asdict(notes)) + "\n")


def read_replay_notes(folder: Path) -> ReplayNotes | None:
    """None for a run that is no replay."""
    path = folder / REPLAY
    if not path.is_file():
        return None
    text = read_text(path)
    try:
        stored = json.loads(text)
        paragraphs = [(None if at is None else float(at), str(words)) for at, words in stored["paragraphs"]]
        recorded = [(float(time_s), float(range_m)) for time_s, range_m in stored["recorded"]]
        return ReplayNotes(dict(stored["findings"]), paragraphs, recorded)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(f"{path}: this is not as `gse replay` wrote it") from None
