"""`make bench`: the core and the bench against their peers, in one run. Name sections to run only those."""

import platform
import re
import subprocess
import sys
import tempfile
import time
import tomllib
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.api import Core
from fsw.packets import Outcome, Sensor
from fsw.wire import Packets
from gse.terminal.output import print_table
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import built_in_names, load_scenario
from tests.benchmarks.computer import COMPUTER_FLIGHTS, STEPS, stepping_job
from tests.benchmarks.endurance import FLIGHT, measure
from tests.benchmarks.peers import against_eigen, best_of, filterpy_job
from tests.support import ROOT, built_from_history, make

FILTERPY_STEPS = 100
ROUNDS = 100
NUMPY_BENCH = "1bda587"  # A commit whose simulator ran on numpy.
FOUR_MORE = "[{}]".format(
    ", ".join(f"{{ state = [0, {km}e3, 0, {12 * km}, 0, {300 * km - 10_000}] }}" for km in (30, 32, 34, 36))
)
FULLEST = (  # Five targets, two full images in each major cycle, 112 terms and a bias.
    f"further_targets={FOUR_MORE}",
    "camera.period_s=5",
    "clutter.random_spots=50",
    "gravity_terms_degree=20",
    "camera.bias_arcsec=20",
    "expect={}",
)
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
    "swarm": ("duration_s=15000", "expect={}"),
    "pixels": ("duration_s=3000", "expect={}"),
    "swarm, at its fullest": (*FULLEST, "duration_s=15000", "seed=4", "target.state.1=20000"),
    "rendezvous, in the fullest swarm": (*FULLEST, "duration_s=30000", "camera.output='spots'"),
    "rendezvous": ("duration_s=30000",),
    "inspection": ("duration_s=30000", "target.state=[0, 1500, 0, 300, 0, 300]"),
    "inspection, in the fullest swarm": (*FULLEST, "duration_s=30000", "camera.output='spots'"),
    "rendezvous, with a vehicle in the fullest swarm": (
        *FULLEST,
        *("duration_s=30000", "camera.output='spots'", "vehicle='cubesat-12u'"),
    ),
    "rendezvous, with a vehicle that loses a thruster": (
        *("duration_s=9000", "vehicle='cubesat-12u'", "target.state=[0, 1500, 0, 400, 0, 400]"),
        "commands=[{name='enable-thrust'}, {name='rendezvous'}, {name='close-valve', argument=5, at_s=3900}]",
    ),
    "glideslope, the check of a plan of four legs": (
        "duration_s=600",
        "legs=[{point_m=[0, 100, 0]}, {point_m=[0, 300, 0]}, {point_m=[0, 110, 0]}, {point_m=[0, 200, 0]}]",
    ),
    "far-range, 112 terms and a bias": (
        "duration_s=22000",
        "gravity_terms_degree=20",
        "camera.bias_arcsec=20",
    ),
}


class Row(NamedTuple):
    what: str
    ours: str
    peer: str
    figure: float
    unit: str
    target: float
    more_is_better: bool = False


def microseconds(seconds):
    return f"{seconds * 1e6:.3g} µs"


def fly(folder, name, *changes, tree=ROOT):
    """Returns the wall time of the whole command, and its peak memory in MB."""
    options = [word for change in changes for word in ("--set", change)]
    run = [sys.executable, "-m", "hil", "run", name, "--out", folder, *options]
    parent = [sys.executable, ROOT / "tests/benchmarks/measure.py"]
    wall, memory = subprocess.check_output([*parent, *run], cwd=tree).split()
    return float(wall), float(memory)


def algebra_rows(_scratch):
    for size, measurements, most in ((6, 2, 1.0), (18, 6, 0.36)):
        ours, eigen = against_eigen(size)
        what = f"predict and update, {size} states, {measurements} measurements"
        yield Row(what, microseconds(ours), f"Eigen {microseconds(eigen)}", ours / eigen, "of its time", most)


def uplink_of(scratch, name):
    if not (scratch / name).exists():
        fly(scratch / name, name)
    return scratch / name / "uplink.bin"


def beside_filterpy(replay, size):
    """The best replay, and filterpy's best step. Its runs are the shorter, so noise counts against us."""
    ours, *peer = best_of(ROUNDS, replay, *[filterpy_job(size, FILTERPY_STEPS)] * 10)
    return ours, min(peer) / FILTERPY_STEPS


def against_filterpy(what, ours_s, peer_s, least):
    peer = f"filterpy {microseconds(peer_s)}"
    return Row(what, microseconds(ours_s), peer, peer_s / ours_s, "times faster", least, True)


def cycles_of(uplink):
    """The bytes of each cycle, up to its tick, and whether it fuses a bearing."""
    core, piece = Core(), b""
    for frame in uplink.split(b"\0")[:-1]:
        piece += frame + b"\0"
        if (downlink := Packets(core.feed(frame + b"\0")))[packets.CYCLE_END].size:
            tests = downlink[packets.INNOVATION]
            yield piece, np.any((tests["sensor"] == Sensor.CAMERA) & (tests["outcome"] == Outcome.FUSED))
            piece = b""


def bearing_rows(scratch):
    """Each cycle is timed apart, through `Core.feed`, and the mean is over all that fuse a bearing."""
    for name in ("far-range", "flyaround"):
        pieces, fuses = zip(*cycles_of(uplink_of(scratch, name).read_bytes()), strict=True)
        times = []

        def replay(pieces=pieces, times=times):
            feed, clock, spans = Core().feed, time.perf_counter_ns, []
            for piece in pieces:
                start = clock()
                feed(piece)
                spans.append(clock() - start)
            times.append(spans)

        _, peer = beside_filterpy(replay, 6)
        ours = np.array(times)[:, np.array(fuses)].mean(axis=1).min() / 1e9
        yield against_filterpy(f"a cycle that fuses a bearing, {name}", ours, peer, 5)


def host_rows(scratch):
    """The whole process, from a file to a file."""
    command, downlink = [make("build/fsw-host"), "--port", "-"], scratch / "host-downlink.bin"
    downlink.touch()
    for name, size, least in (("far-range", 6, 15), ("glideslope", 18, 5)):
        uplink = uplink_of(scratch, name)

        def replay(uplink=uplink):
            with uplink.open("rb") as source, downlink.open("r+b") as sink:
                subprocess.run(command, stdin=source, stdout=sink, check=True)

        downlink.write_bytes(b"")
        ours, peer = beside_filterpy(replay, size)
        assert downlink.read_bytes() == (scratch / name / "downlink.bin").read_bytes()
        cycles = len(Packets(downlink.read_bytes())[packets.CYCLE_END])
        yield against_filterpy(f"mean cycle through fsw-host, {name}", ours / cycles, peer, least)


def computer_rows(_scratch):
    """Each job flies the next three major cycles of a recorded flight, and the fastest job counts."""
    for name, changes, size in COMPUTER_FLIGHTS:
        ours, peer = beside_filterpy(stepping_job(load_scenario(name, changes), ROUNDS), size)
        what, ours = f"mean FlightComputer.step, {name}, against {size} states", ours / STEPS
        yield Row(what, microseconds(ours), f"filterpy {microseconds(peer)}", ours / peer, "of its time", 2)


def decode_rows(scratch):
    folder = scratch / "three-days"
    measure(*FLIGHT, "--set", f"duration_s={3 * 86_400}", "--out", folder)
    decode = "gse", "decode", folder / "downlink.bin", "--packet", "navigation"
    wall, _ = min(measure(*decode) for _ in range(3))
    yield Row("gse decode, three days", "", "", wall, "s", 3)


def table_rows(scratch):
    for section in (bearing_rows, host_rows, computer_rows, algebra_rows, decode_rows):
        yield from section(scratch)


def flies_mission(name):
    """A rendezvous is flown as one, by the same planner."""
    return name.split(",")[0] in ("inspection", "rendezvous", "gauntlet", "geo-servicing")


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
    for with_mission, most in (False, 2), (True, 4):
        name = max((name for name in worst if flies_mission(name) == with_mission), key=worst.get)
        count = worst[name]
        yield f"worst cycle ({name})", f"{count:,} instructions", "", count / 1e6, "million", most, False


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


def in_memory_rows(_scratch):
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


WHOLE = {
    "table": table_rows,
    "instructions": instruction_rows,
    "bench": bench_rows,
    "history": history_rows,
    "in-memory": in_memory_rows,
}
SECTIONS = WHOLE | {
    "bearing": bearing_rows,
    "host": host_rows,
    "computer": computer_rows,
    "algebra": algebra_rows,
    "decode": decode_rows,
}


def main(chosen):
    if unknown := [name for name in chosen if name not in SECTIONS]:
        sys.exit(f"there is no section {unknown[0]}: choose from {', '.join(SECTIONS)}")
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    machine = model[1] if model else platform.machine()
    print(f"{machine}, Python {platform.python_version()}, {platform.python_compiler()}")
    with tempfile.TemporaryDirectory() as name:
        rows = [Row(*row) for section in chosen for row in SECTIONS[section](Path(name))]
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
    main(dict.fromkeys(sys.argv[1:] or WHOLE))
