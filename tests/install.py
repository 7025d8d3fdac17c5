"""`python -m tests.install wheel|sdist|git [PYTHON]`: install that way into a clean environment, and fly."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from sgp4.io import fix_checksum

from gse.astro.process import claim_process
from gse.formats import read_orbit
from tests.pose import scenes
from tests.support import ROOT

# Any attempt to reach a network ends the run.
OFFLINE = "import os, sys; sys.addaudithook(lambda event, _: event == 'socket.connect' and os._exit(9))"
COARSE = "--set", "minor_period_s=5", "--set", "major_cycles=2"
STEP = """from gse.api import FlightComputer
assert FlightComputer(10**18).step(10**18, gyro=[0, 0, 0]).mode == "idle"
"""


def run(*command, cwd):
    subprocess.run(command, cwd=cwd, check=True)


def package(way, python, scratch):
    if way == "git":
        return f"git+{ROOT.as_uri()}"
    listing = subprocess.run(["git", "ls-files"], cwd=ROOT, capture_output=True, text=True, check=True)
    for name in listing.stdout.splitlines():  # A copy, so that nothing built in the checkout is packed.
        (scratch / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, scratch / "source" / name)
    if os.environ.get("CI"):  # The packaging is the same, and it compiles in a fifth of the time.
        flags = scratch / "source/fsw/codegen/build.py"
        flags.write_text(flags.read_text().replace('"-O3"', '"-O1"'))
    run(sys.executable, "-m", "build", "--quiet", "--sdist", "--outdir", scratch, "source", cwd=scratch)
    (sdist,) = scratch.glob("*.tar.gz")
    if way == "sdist":
        return sdist
    run(python, "-m", "pip", "wheel", "--quiet", "--no-deps", sdist, cwd=scratch)
    return next(scratch.glob("*.whl"))


def write_pair(folder):
    """The chaser's TLE, and four hours of bearings of a target some 120 km ahead. Returns its last range."""
    claim_process()
    for name, tilt_deg, anomaly_deg in ("chaser", 51.6, 20), ("target", 51.62, 21):
        lines = (
            "1 99001U 24001A   24061.00000000  .00000000  00000-0  00000-0 0  999",
            f"2 99001 {tilt_deg:8.4f} 100.0000 0010000  30.0000 {anomaly_deg:8.4f} 15.20000000    1",
        )
        (folder / f"{name}.tle").write_text("".join(fix_checksum(line) + "\n" for line in lines))
    gps_s = 1_393_290_000 + 60 * np.arange(240)
    chaser, target = (
        read_orbit(folder / f"{name}.tle").states(gps_s * 10**9) for name in ("chaser", "target")
    )
    x, y, z = (target - chaser)[:, :3].T
    table = np.column_stack(
        [gps_s, *np.degrees([np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))])]
    )
    np.savetxt(folder / "bearings.txt", table, "%.7f", header="gps_seconds ra_deg dec_deg", comments="")
    return np.linalg.norm([x[-1], y[-1], z[-1]])


def write_scan(folder):
    """One scan of a built-in target, and its model."""
    name, rng = "box-with-panels", np.random.default_rng(1)
    (folder / "model.bin").write_bytes(scenes.model_of(name).table)
    np.savetxt(folder / "scan.xyz", scenes.scan_at(scenes.body_of(name), scenes.drawn_pose(rng), rng))


def main(way, python=sys.executable):
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        tools = scratch / "venv/bin"
        run(python, "-m", "venv", "venv", cwd=scratch)
        run(tools / "pip", "install", "--quiet", package(way, tools / "python", scratch), cwd=scratch)
        (site,) = scratch.glob("venv/lib/*/site-packages")
        (site / "offline.pth").write_text(OFFLINE + "\n")
        assert (site / "fsw/core/_core.pyi").is_file()
        run(tools / "hil", "run", "far-range", "--out", "run", cwd=scratch)
        run(tools / "hil", "run", "inspection", *COARSE, "--out", "mission", cwd=scratch)
        run(tools / "python", "-c", STEP, cwd=scratch)
        run(tools / "hil", "run", "pixels", "--out", "rendered", cwd=scratch)
        range_m = write_pair(scratch)
        navigate = "navigate", "--observer", "chaser.tle", "--bearings", "bearings.txt", "--out", "orbit"
        run(tools / "gse", *navigate, cwd=scratch)
        solution = json.loads((scratch / "orbit/summary.json").read_text())["solution"]
        assert abs(solution["range_m"] - range_m) < 3 * solution["range_sigma_m"] < 0.5 * range_m
        run(tools / "gse", "replay", "run", "--link", "pty", cwd=scratch)
        run(tools / "fsw", "--selftest", cwd=scratch)
        run(tools / "python", ROOT / "tests/vision/cameras.py", "frames", cwd=scratch)
        run(tools / "gse", "images", "frames", "--field-deg", "15", "--out", "solved", cwd=scratch)
        assert ",true," in (scratch / "solved/frames.csv").read_text()
        write_scan(scratch)
        run(tools / "gse", "pose", "scan.xyz", "--model", "model.bin", "--out", "posed", cwd=scratch)
        assert ",true," in (scratch / "posed/poses.csv").read_text()
        run(tools / "hil", "run", "tumbling", "--set", "duration_s=400", "--out", "tumbling", cwd=scratch)


if __name__ == "__main__":
    main(*sys.argv[1:])
