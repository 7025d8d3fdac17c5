"""`make bench-smoother`: `gse navigate`, whole command, on one day of bearings at 10 s and on ten."""

import tempfile
from pathlib import Path

from gse.terminal.output import print_table
from tests.benchmarks.endurance import measure
from tests.gse.solve.pairs import Pair
from tests.gse.solve.test_navigate import write_orbit
from tests.support import write_bearings

LOW_AND_FAR = {
    "chaser.semi_major_axis_m": 6_850_000,
    "truth.gravity_degree": 70,
    "target.state.0": 0,
    "target.state.1": 1e5,
}


def cost(days):
    pair = Pair.flown("far-range", **LOW_AND_FAR, duration_s=86_400 * days)
    exact = pair.bearings(noise_arcsec=0, period_s=10)
    with tempfile.TemporaryDirectory() as scratch:
        orbit = write_orbit(Path(scratch, "orbit.csv"), exact.times_ns, pair.observer.states(exact.times_ns))
        write_bearings(bearings := Path(scratch, "bearings.csv"), exact.times_ns, exact.directions, seed=1)
        return measure(
            "gse", "navigate", "--observer", orbit, "--bearings", bearings, "--out", Path(scratch, "run")
        )


if __name__ == "__main__":
    (one_s, one_mb), (ten_s, ten_mb) = cost(1), cost(10)
    print_table(
        [
            ("one day", f"{one_s:.1f} s, {one_mb:.0f} MB", "target: 10 s"),
            ("ten days", f"{ten_s:.1f} s, {ten_mb:.0f} MB", f"{ten_s / one_s:.1f} times as long; target: 12"),
        ]
    )
