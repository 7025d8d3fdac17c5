"""`make bench-realtime`: ten minutes at 1 Hz over a pty at 115200 baud, with cyclictest running beside it."""

import json
import re
import subprocess
import sys
import tempfile

import numpy as np

from gse.terminal.output import print_table
from tests.support import command


def main(duration_s):
    # The period and priority of fsw. A slightly longer interval keeps the two from waking together for long.
    cyclictest = [
        "cyclictest",
        "--mlockall",
        "--priority=49",
        "--interval=1003000",
        "--verbose",
        f"--duration={duration_s}",
    ]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        with subprocess.Popen(cyclictest, stdout=log):
            options = "--realtime", "--link", "pty", "--baud", 115_200, "--set", f"duration_s={duration_s}"
            run = command(
                "hil", "run", "far-range", *options, "--out", folder, "--json", timeout=duration_s + 60
            )
        print(run.stderr, end="")
        log.seek(0)
        peer = [int(value) for value in re.findall(r"^\s*0:\s*\d+:\s*(\d+)$", log.read(), re.MULTILINE)]
        replay = command("gse", "replay", folder).stdout.strip()
    summary = json.loads(run.stdout)
    ours, timing = summary["timing"]["wake_up_jitter_us"], summary["timing"]
    print_table([
        ("wake-up jitter (µs)", "median", "99th percentile", "worst"),
        ("fsw", *(f"{value:.0f}" for value in ours.values())),
        ("cyclictest", *(f"{value:.0f}" for value in np.percentile(peer, [50, 99, 100]))),
        ("cycle time", *(f"{value:.0f}" for value in timing["cycle_time_us"].values())),
    ])  # fmt: skip
    print(f"ratio at the 99th percentile: {ours['p99'] / np.percentile(peer, 99):.2f} (target 2)")
    print(
        f"{summary['cycles']} cycles, {timing['overruns']} overruns, {timing['dropped_bytes']} bytes dropped"
    )
    print(f"link: {summary['link']}; rejected: {summary['rejected']}; replay {replay}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 600)
