"""`make bench-release`: this commit against fa000a0, each from a fresh clone, in one run.

It takes a quarter of an hour on an idle machine. Each tree times its own cycles beside the same peers.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gse.terminal.output import print_table
from tests.support import ROOT

RELEASE, RUNS = "fa000a0", 96
_ROW = re.compile(r"^(.*?)  +([\d.]+) µs  +\w+ [\d.]+ µs  +([\d.]+) (times faster|of its time)", re.M)


def timed(tree, *command):
    """The wall time and the output. Neither tree may find the other's modules or make's own flags."""
    clean = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "MAKEFLAGS")}
    start_s = time.perf_counter()
    done = subprocess.run(command, cwd=tree, env=clean, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode > 1:  # A campaign exits with 1 if a run misses a limit.
        sys.exit(f"{command} has failed in {tree}")
    return time.perf_counter() - start_s, done.stdout


def figures(commit, tree, gauntlet):
    """Seconds, by what was measured."""
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, tree], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=tree, check=True)
    found = {"make demo": timed(tree, "make", "demo")[0]}
    campaign = ".venv/bin/hil", "campaign", gauntlet, "--runs", str(RUNS), "--out", "campaign"
    found[f"{RUNS} runs of {RELEASE}'s gauntlet"] = timed(tree, *campaign)[0]
    table = timed(tree, "make", "bench", "SECTIONS=bearing host algebra")[1]
    print(commit, table[table.rfind("\n", 0, table.index(", Python ")) :], flush=True)
    return found | {what: float(time_us) / 1e6 for what, time_us, *_ in _ROW.findall(table)}


def main():
    head = subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], cwd=ROOT, text=True).strip()
    with tempfile.TemporaryDirectory() as name:
        gauntlet = Path(name, "gauntlet.toml")
        show = ["git", "show", f"{RELEASE}:hil/scenario/builtin/gauntlet.toml"]
        gauntlet.write_bytes(subprocess.check_output(show, cwd=ROOT))
        ours, theirs = (figures(commit, Path(name, commit), gauntlet) for commit in (head, RELEASE))
    rows = [
        (what, f"{ours[what]:.3g} s", f"{old:.3g} s", f"{ours[what] / old:.2f}")
        for what, old in theirs.items()
    ]
    print_table([("", head, RELEASE, "ratio of the times"), *rows])


if __name__ == "__main__":
    main()
