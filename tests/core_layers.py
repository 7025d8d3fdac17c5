"""`make lint`: the core's cimports run one way, and each layer knows only what it should."""

import re
import sys
from pathlib import Path

LAYERS = (
    *("math", "orbit", "health", "parameters", "vehicle", "link", "samples", "own", "tracking"),
    *("guidance", "control", "safety", "actuation", "telemetry", "storage", "executive"),
)
_BASICS = ("math", "orbit", "relnav_codec")
_OF_TRACKING = ("tracking.solution", "tracking.target_size")
# A folder may cimport itself and any layer before its own, unless it is listed here with all that it may.
ONLY = {
    "math": (),
    "orbit": ("math",),
    "link": ("relnav_codec",),
    "own": (*_BASICS, "health", "samples"),
    "tracking": (*_BASICS, "health", "vehicle", "samples", "own"),
    "tracking/association": (*_BASICS, *_OF_TRACKING),
    "guidance": (*_BASICS, "vehicle", *_OF_TRACKING),
    "control": (*_BASICS, *_OF_TRACKING, "guidance.requests"),
    "safety": (*_BASICS, "health", "own.status", "own.ledger", *_OF_TRACKING, "guidance.requests"),
    "actuation": (*_BASICS, "health", "parameters", "vehicle", "own", "tracking.solution", "control"),
}
# A pattern of code, the files or folders that alone may have it, and the fault if another does.
RESERVED = (
    (r"(?<!inline bint )\b(pack_\w+|transmit)\(", ("telemetry", "storage"), "builds a packet"),
    (r"\bMODE_[A-Z]", ("guidance", "safety", "storage", "executive"), "knows of modes"),
    (
        r"Transition\(MODE_RETREAT",
        ("safety/decision.pxd",),
        "decides on a retreat",
    ),
    (
        r"\b(CheckpointPacket|SavedTracksPacket|Supplement|CHECKPOINT_ID|SAVED_TRACKS_ID)\b",
        ("storage/released",),
        "knows the released checkpoint packets",
    ),
    (r"\bledger\.[\w.\[\]]+(, [\w.]+)* [-+|&]?= ", ("own/ledger.pxd",), "writes the Δv ledger"),
    (r"storage\.released", ("storage/released", "storage/checkpoint.pxd"), "knows of the adapter"),
)
_CIMPORT = re.compile(r"^\s*(?:from|cimport)\s+(?:fsw\.core\.([\w.]+)|(relnav_\w+)|(\.[\w.]*))")
_NAMES = re.compile(r"^from \S+ cimport (\w+(?:, \w+)*)$", re.M)


def _allowed(path):
    layer = path.parts[0]
    for folder in (path.parent.as_posix(), layer):
        if folder in ONLY:
            return folder, (folder.replace("/", "."), *ONLY[folder])
    generated = ("relnav_codec", "relnav_sections") if layer == "storage" else ("relnav_codec",)
    return layer, (*LAYERS[: LAYERS.index(layer) + 1], *generated)


def _faults_of(line, path):
    folder, allowed = _allowed(path)
    if found := _CIMPORT.match(line):
        module = found[found.lastindex]
        if not any(module == name or module.startswith(name + ".") for name in allowed):
            yield f"{folder} may not cimport {module}"
    for pattern, owners, fault in RESERVED:
        if re.search(pattern, line) and not any(map(path.is_relative_to, owners)):
            yield f"{folder} {fault}, which is for {' and '.join(owners)} alone"


def _unused_cimports(text):
    """cython-lint does not look for them in a .pxd file."""
    used = set(re.findall(r"\w+", _NAMES.sub("", text)))
    return [name for names in _NAMES.findall(text) for name in names.split(", ") if name not in used]


def faults(core):
    for path in sorted(core.glob("*/**/*.pxd")):
        inside = path.relative_to(core)
        if inside.parts[0] not in LAYERS:
            yield f"{path}: {inside.parts[0]} is not one of the layers"
            continue
        text = path.read_text("utf-8")
        yield from (f"{path}: {name} is cimported and not used" for name in _unused_cimports(text))
        for number, line in enumerate(text.splitlines(), 1):
            yield from (f"{path}:{number}: {fault}" for fault in _faults_of(line, inside))


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path("fsw/core"))) or None)
