"""`gse decode`: a recorded stream as lines of JSON."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fsw.errors import InputError
from fsw.wire import decode_frame
from gse.labels import packet_named, readable
from gse.recording.reader import frames

_MOST_JUNK_FRAMES = 1000


def _json_safe(value: Any) -> Any:
    if isinstance(value, list):
        return [_json_safe(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def json_lines(path: Path, only: set[str]) -> Iterator[str]:
    """One object for each frame. Damaged frames are listed too, unless only some types are wanted."""
    wanted = {packet_named(name) for name in only}
    offset = 0
    held: list[str] | None = []  # Until a first valid packet shows that this is a recording at all.
    for framed in frames(path):
        decoded = decode_frame(framed)
        lines = []
        if decoded and (not only or decoded[0] in wanted):
            values = {name: _json_safe(value) for name, value in readable(*decoded).items()}
            lines = [json.dumps({"packet": decoded[0].name, **values})]
        elif not decoded and not only:
            lines = [json.dumps({"packet": "damaged", "offset": offset, "bytes": len(framed)})]
        offset += len(framed)
        if held is not None and not decoded:
            held += lines
            if len(held) > _MOST_JUNK_FRAMES:
                break
            continue
        yield from (held or []) + lines
        held = None
    if held is not None:
        raise InputError(f"{path}: there is no relnav packet in its first {offset} bytes")
