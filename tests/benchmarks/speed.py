"""`make bench`: the core and the bench against their peers, in one run."""

import platform
import re
import subprocess
import sys
import tempfile
import tomllib
from functools import partial
from pathlib import Path

from fsw.api import Core
from gse.terminal.output import print_table
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import built_in_names, load_scenario
from tests.benchmarks.peers import against_eigen, best_of, filterpy_job
from tests.support import ROOT, built_from_history, make

FILTERPY_STEPS = 2000
NUMPY_BENCH = "1bda587"  # A commit whose simulator ran on numpy.
# Long enough for the last fit of the buffered bearings; and with the costliest options.
COUNTED = {name: () for name in built_in_names() if name != "orbits"} | {
    "anywhere": ("duration_s=20000",),
    "gauntlet": ("duration_s=30000",),
    "geo-servicing": ("duration_s=70000", "minor_period_s=1", "major_cycles=10"),
    "rendezvous, a target that burns at e = 0.06": (
        "duration_s=26000",
        "chaser.semi_major_axis_m=7400000",
        "chaser.ex=0.06",
        "target.state.1=8000",
        "burns=[{ craft = 'target', start_s = 15000, delta_v_mps = [0.5, -3, 0] }]",
    ),
    "two-body": ("duration_s=2000",),
    "rendezvous": ("duration_s=30000",),
    "glideslope, a leg that grazes the sphere": (
        "duration_s=600",
        "target.state=[51, 300, 0, 0, 0, 0]",
        "legs.0.point_m=[51, -300, 0]",
    ),
    "far-range, 112 terms and a bias": (
        "duration_s=22000",
        "gravity_terms_degree=20",
        "camera.bias_arcsec=20",
    ),
}


def fly(folder, name, *changes, tree=ROOT):
    """Returns the wall time of the whole command, and its peak memory in MB."""
    options = [word for change in changes for word in ("--set", change)]
    run = [sys.executable, "-m", "hil", "run", name, "--out", folder, *options]
    measure = [sys.executable, ROOT / "tests/benchmarks/measure.py"]
    wall, memory = subprocess.check_output([*measure, *run], cwd=tree).split()
    return float(wall), float(memory)


def algebra_rows():
    for size, measurements, most in ((6, 2, 1.5), (18, 6, 0.5)):
        ours, eigen = against_eigen(size)
        what = f"predict and update, {size} states, {measurements} measurements"
        yield (
            what,
            f"{ours * 1e6:.2f} µs",
            f"Eigen {eigen * 1e6:.2f} µs",
            ours / eigen,
            "of its time",
            most,
            False,
        )


def cycle_rows(scratch):
    for name, size, least in (("flyaround", 6, 10), ("far-range", 6, 10), ("glideslope", 18, 4)):
        fly(scratch / name, name)
        uplink = (scratch / name / "uplink.bin").read_bytes()
        pieces = [uplink[start : start + (1 << 16)] for start in range(0, len(uplink), 1 << 16)]
        core = Core()
        ours, peer = best_of(20, lambda: list(map(core.feed, pieces)), filterpy_job(size, FILTERPY_STEPS))  # noqa: B023
        ours, peer = ours / core.cycles, peer / FILTERPY_STEPS
        yield (
            f"mean cycle, {name}",
            f"{ours * 1e6:.2f} µs",
            f"filterpy {peer * 1e6:.1f} µs",
            peer / ours,
            "times faster",
            least,
            True,
        )


def instruction_rows(scratch):
    """Counted over a whole major cycle, minor cycles included, which bounds its worst cycle from above."""
    program = scratch / "count"
    sources = ROOT / "tests/benchmarks/count.c", make("build/core-host.o")
    subprocess.run(
        ["cc", "-O2", f"-I{ROOT}/fsw/core", *sources, "-Wl,--gc-sections", "-lm", "-o", program], check=True
    )
    worst = {}
    for index, (name, changes) in enumerate(COUNTED.items()):
        folder, counts = scratch / f"counted-{index}", scratch / "callgrind.out"
        fly(folder, name.split(",")[0], *changes)
        major_cycles = tomllib.loads((folder / "scenario.toml").read_text())["core"].get("major_cycles", 10)
        valgrind = [
            "valgrind",
            "-q",
            "--tool=callgrind",
            "--combine-dumps=yes",
            f"--callgrind-out-file={counts}",
        ]
        with (folder / "uplink.bin").open("rb") as uplink:
            subprocess.run([*valgrind, program, f"{major_cycles:.0f}"], stdin=uplink, check=True)
        worst[name] = max(map(int, re.findall(rb"^totals: (\d+)", counts.read_bytes(), re.MULTILINE)))
    name = max(worst, key=worst.get)
    yield f"worst cycle ({name})", f"{worst[name]:,} instructions", "", worst[name] / 1e6, "million", 2, False


def bench_rows(scratch):
    day = "duration_s=86400"
    for label, name, least, changes in (("open", "far-range", 5000, ()), ("closed", "glideslope", 1500, ())):
        wall, _ = min(fly(scratch / f"{label}-{attempt}", name, *changes) for attempt in range(3))
        duration = tomllib.loads((scratch / f"{label}-0/scenario.toml").read_text())["duration_s"]
        yield (
            f"hil run {name}, {label} loop, whole command",
            f"{wall:.2f} s",
            "real time",
            duration / wall,
            "times faster",
            least,
            True,
        )
    for name in ("far-range", "rendezvous"):
        wall, memory = fly(scratch / f"day-{name}", name, day, "stop_after_hold_s=86400")
        yield f"hil run {name}, a day", f"{wall:.1f} s", "", memory, "MB", 500, False


def history_rows(scratch):
    trees = ROOT, built_from_history(NUMPY_BENCH, scratch / NUMPY_BENCH)
    runs = [fly(scratch / f"turn-{turn}", "rendezvous", tree=trees[turn % 2]) for turn in range(6)]
    (ours_s, ours_mb), (peer_s, peer_mb) = (map(min, zip(*runs[first::2], strict=True)) for first in (0, 1))
    what = "hil run rendezvous, whole command"
    yield what, f"{ours_s:.2f} s", f"{NUMPY_BENCH} {peer_s:.1f} s", peer_s / ours_s, "times faster", 6, True
    yield (
        "its memory",
        f"{ours_mb:.0f} MB",
        f"{NUMPY_BENCH} {peer_mb:.0f} MB",
        ours_mb / peer_mb,
        "of it",
        1,
        False,
    )


def in_memory_rows():
    day = {"duration_s": 86_400, "stop_after_hold_s": 86_400, "minor_period_s": 5, "major_cycles": 2}
    for name in ("far-range", "rendezvous"):
        (wall,) = best_of(3, partial(fly_in_memory, load_scenario(name, day)))
        yield (
            f"a day of {name} in memory, 5 s cycle",
            f"{wall / 17_281 * 1e6:.0f} µs a cycle",
            "",
            wall,
            "s",
            0.5,
            False,
        )


def main():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    machine = model[1] if model else platform.machine()
    print(f"{machine}, Python {platform.python_version()}, {platform.python_compiler()}")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        rows = [*algebra_rows(), *cycle_rows(scratch), *instruction_rows(scratch)]
        rows += [*bench_rows(scratch), *history_rows(scratch), *in_memory_rows()]
    print_table(
        (
            what,
            ours,
            peer,
            f"{figure:,.{2 if figure < 100 else 0}f} {unit}",
            f"target {'≥' if more else '≤'} {target:,}",
            "met" if (figure >= target if more else figure <= target) else "MISSED",
        )
        for what, ours, peer, figure, unit, target, more in rows
    )


if __name__ == "__main__":
    main()
