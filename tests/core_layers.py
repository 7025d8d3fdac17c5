"""`make lint`: the core's cimports run one way, and each layer knows only what it should."""

import re
import sys
from pathlib import Path

LAYERS = (
    *("math", "orbit", "health", "link", "samples", "own"),
    *("track", "association", "guidance", "supervisor", "executive"),
)
_NUMBERS = ("math", "orbit")
# Narrower than "any layer before mine": all that these may cimport, besides themselves.
ONLY = {
    "math": (),
    "orbit": ("math",),
    "link": ("relnav_codec",),
    "association": (*_NUMBERS, "relnav_codec", "track.solution"),
    "guidance": (*_NUMBERS, "relnav_codec", "track.solution"),
    "supervisor": (
        *_NUMBERS,
        "relnav_codec",
        "health.journal",
        "health.staleness",
        "own.status",
        "track.solution",
        "guidance.requests",
    ),
}
_CIMPORT = re.compile(r"^\s*(?:from|cimport)\s+(?:fsw\.core\.([\w.]+)|(relnav_codec)\b|(\.[\w.]*))")
_BUILDS_PACKET = re.compile(r"\b(pack_\w+|transmit)\(")


def _allowed(layer):
    if layer in ONLY:
        return (layer, *ONLY[layer])
    before = LAYERS[: LAYERS.index(layer) + 1]
    hidden = ("link",) if layer == "own" else ()
    return (*(name for name in before if name not in hidden), "relnav_codec")


def _faults_of(line, layer):
    if found := _CIMPORT.match(line):
        module = found[found.lastindex]
        if not any(module == name or module.startswith(name + ".") for name in _allowed(layer)):
            yield f"{layer} may not cimport {module}"
    elif layer != "executive" and not line.startswith("cdef") and _BUILDS_PACKET.search(line):
        yield "only the executive builds packets"


def faults(core):
    for path in sorted(core.glob("*/**/*.pxd")):
        layer = path.relative_to(core).parts[0]
        if layer not in LAYERS:
            yield f"{path}: {layer} is not one of the layers"
            continue
        for number, line in enumerate(path.read_text("utf-8").splitlines(), 1):
            yield from (f"{path}:{number}: {fault}" for fault in _faults_of(line, layer))


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path("fsw/core"))) or None)
