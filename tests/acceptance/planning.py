"""The tables of docs/planning.md: `python -m tests.acceptance.planning`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from fsw import packets
from fsw.packets import Outcome, Sensor
from hil.scenario.load import load_scenario
from hil.truth.free_drift import least_free_drift_ranges
from hil.truth.motion import PlantMotion
from tests.hil.catalogue import target_tle
from tests.hil.flights import flight, worst_sigmas

DAY_ROWS = 17_280  # Of 5 s.
LOW = {"chaser.semi_major_axis_m": 6_778_137, "chaser.drag_m2pkg": 0.03}
DRIFTS = {
    "an ellipse of 100 m": ("rendezvous", {"target.state": [0, 0, 0, 100, 0, 100]}),
    "drifting from 2 km": ("rendezvous", {"target.state": [-20, 2000, 0, 200, 0, 200]}),
    "from 500 m at 400 km": ("rendezvous", LOW | {"target.state": [0, 500, 0, 150, 0, 150]}),
    "geostationary": ("geo-servicing", {}),
}


def free_drift_error(name, changes):
    """The largest, as a share of the full truth's least range."""
    scenario = load_scenario(name, changes | {"attitude.mode": "track"})
    states = PlantMotion(scenario, 5.0).plant.coast(np.zeros((2 * DAY_ROWS, 6)))
    range_m, rows = np.linalg.norm(states[:, 6:9] - states[:, :3], axis=1), np.arange(0, DAY_ROWS, 18)
    found_m = least_free_drift_ranges(scenario, 5.0 * (rows + 1), states[rows, :6], states[rows, 6:])
    return np.abs(found_m / [range_m[row : row + DAY_ROWS + 1].min() for row in rows] - 1).max()


def prior_figures(seed, folder, has_tle):
    changes = {"seed": seed, "duration_s": 14_400, "target.state.1": 20_000 * (-1) ** seed}
    if has_tle:
        random = np.random.default_rng(seed)
        errors_m = random.normal(0, [20, 0, 250, 250, 250, 250])
        errors_m[1] = random.uniform(1000, 2000) * random.choice([-1, 1])
        (folder / "target.tle").write_text(target_tle(load_scenario("inspection", changes), errors_m, 1))
        changes["first_guess.orbit"] = str(folder / "target.tle")
    flown = flight("inspection", changes)
    seen = flown.records[packets.INNOVATION]
    seen = seen[(seen["sensor"] == Sensor.CAMERA) & (seen["outcome"] == Outcome.FUSED)]
    return flown.seconds(seen)[0], np.nanmean(flown.estimates.nees), worst_sigmas(flown)


def main():
    for label, case in DRIFTS.items():
        print(f"free drift, {label}: {free_drift_error(*case):.2%}")
    with TemporaryDirectory() as folder:
        for has_tle in True, False:
            first_s, nees, sigmas = np.transpose([prior_figures(s, Path(folder), has_tle) for s in range(16)])
            print(
                f"{'with' if has_tle else 'without'} a TLE: latest first bearing {first_s.max():.0f} s, "
                f"mean NEES {nees.mean():.1f}, worst range error {sigmas.max():.1f}σ"
            )


if __name__ == "__main__":
    main()
