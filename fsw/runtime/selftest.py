"""Replays a built-in recording, to show that this board computes the same bits as every other."""

import hashlib
import lzma
import statistics
import time
import tomllib
from importlib.resources import files

from fsw.core._core import Core
from fsw.wire import split_frames


def _recording() -> tuple[bytes, str]:
    """Its uplink, and the digest of its downlink."""
    folder = files(__package__)
    expected: str = tomllib.loads(folder.joinpath("selftest.toml").read_text("utf-8"))["downlink_sha256"]
    return lzma.decompress(folder.joinpath("selftest.xz").read_bytes()), expected


def is_reference() -> bool:
    uplink, expected = _recording()
    return hashlib.sha256(Core().feed(uplink)).hexdigest() == expected


def selftest() -> bool:
    """Prints the verdict and this board's cycle times, and returns whether the digest matched."""
    uplink, expected = _recording()
    core, digest = Core(), hashlib.sha256()
    cycles_ns: list[int] = []
    spent_ns = 0
    for framed in split_frames(uplink):
        cycles, started_ns = core.cycles, time.perf_counter_ns()
        downlink = core.feed(framed)
        spent_ns += time.perf_counter_ns() - started_ns
        digest.update(downlink)
        if core.cycles == cycles + 1:
            cycles_ns.append(spent_ns)
            spent_ns = 0
    matches = digest.hexdigest() == expected
    print(
        f"selftest {'passed' if matches else 'FAILED'}: {len(cycles_ns)} cycles, SHA-256 {digest.hexdigest()}"
    )
    if not matches:
        print(f"expected SHA-256 {expected}")
    print(
        f"cycle time: median {statistics.median(cycles_ns) / 1e3:.1f} us, worst {max(cycles_ns) / 1e3:.1f} us"
    )
    return matches
