"""`make bench-endurance`: thirty days at 1 Hz beside three, for time, memory and a sound covariance."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from fsw import packets
from fsw.wire import covariances
from gse.recording.reader import Recording
from gse.terminal.output import print_table

# A target that keeps its distance for a month.
FLIGHT = ["hil", "run", "far-range", "--set", "target.state.0=0", "--set", "truth.gravity_degree=12"]


def measure(*command, source=None):
    """Seconds, and peak memory in MB. The kernel's own figure would include this process's at the fork."""
    start, peak_kb = time.perf_counter(), 0
    with Path(source or os.devnull).open("rb") as stdin:
        child = subprocess.Popen(
            [sys.executable, "-m", *map(str, command)], stdin=stdin, stdout=subprocess.DEVNULL
        )
    while child.poll() is None:
        status = Path(f"/proc/{child.pid}/status").read_text().partition("VmHWM:")[2]
        peak_kb = int(status.split()[0]) if status else peak_kb
        time.sleep(0.01)
    assert child.returncode == 0
    return time.perf_counter() - start, peak_kb / 1024


def least_eigenvalue(folder):
    """Of the correlation matrix, over all estimates."""
    least = np.inf
    for received in Recording.open(folder).last_run():
        covariance = covariances(received[packets.NAVIGATION]["covariance"])
        sigma = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
        least = np.linalg.eigvalsh(covariance / (sigma[:, :, None] * sigma[:, None, :])).min(initial=least)
    return least


def costs(folder, days):
    return {
        "hil run": measure(*FLIGHT, "--set", f"duration_s={86_400 * days}", "--out", folder),
        "fsw --port -": measure("fsw", "--port", "-", source=folder / "uplink.bin"),
        "gse replay": measure("gse", "replay", folder),
        "gse decode": measure("gse", "decode", folder / "downlink.bin", "--packet", "navigation"),
    }


def main():
    with tempfile.TemporaryDirectory() as scratch:
        month = Path(scratch, "30")
        short, long = costs(Path(scratch, "3"), 3), costs(month, 30)
        estimate = json.loads((month / "summary.json").read_text())["estimate"]
        print(f"least eigenvalue of the correlations: {least_eigenvalue(month):.1e}; at the end: {estimate}")
    rows = [(name, *("{:.1f} s, {:.0f} MB".format(*each[name]) for each in (short, long))) for name in short]
    print_table([("", "3 days", "30 days"), *rows])


if __name__ == "__main__":
    main()
