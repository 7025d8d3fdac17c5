"""Range from bearings on equatorial, eccentric and geostationary orbits."""

from typing import NamedTuple

import numpy as np

from hil.scenario.load import load_scenario
from tests.acceptance import rows
from tests.acceptance.navigation import consistency
from tests.acceptance.runs import HOUR, over_scenarios

TRANSFER = {"semi_major_axis_m": 24.4e6, "ex": 0.7, "inclination_deg": 27.0}
GEOSTATIONARY = {"semi_major_axis_m": 42_164_170.0, "inclination_deg": 0.0}


class Orbit(NamedTuple):
    chaser: dict
    separation_m: float
    hours: float
    bound: float  # The Cramér–Rao bound on the final range, in percent.
    burns: tuple = ()


ORBITS = {
    "equatorial, 600 km": Orbit({"semi_major_axis_m": 6_978_137.0, "inclination_deg": 0.0}, 30e3, 12, 1.1),
    "e = 0.2": Orbit({"semi_major_axis_m": 9e6, "ex": 0.2, "inclination_deg": 50.0}, 30e3, 24, 0.7),
    "e = 0.7": Orbit(TRANSFER, 50e3, 48, 0.3),
    # The bound of this start is the smoother's sigma: the mean separation is only 21 km.
    "e = 0.7, from the perigee": Orbit(TRANSFER | {"latitude_deg": 0.0}, 50e3, 48, 0.84),
    "geostationary, 100 km": Orbit(GEOSTATIONARY, 100e3, 72, 2.8),
    "geostationary, 30 km": Orbit(GEOSTATIONARY, 30e3, 72, 9.5),
    "the same with a burn": Orbit(
        GEOSTATIONARY, 30e3, 72, 1.0, ({"start_s": 86_400, "delta_v_mps": [0, 0, 0.05], "error": 0.01},)
    ),
}


def on_orbit(name, seed, **changes):
    """It starts at r = a, in any season. The spacecraft differ by 1e-8 m/s² of sunlight and 10 % of drag."""
    case, random = ORBITS[name], np.random.default_rng(seed)
    eccentricity = case.chaser.get("ex", 0)
    chaser = {"latitude_deg": float(np.degrees(np.pi / 2 - eccentricity))} | case.chaser
    stretch = np.sqrt((1 + eccentricity) / (1 - eccentricity)) if chaser["latitude_deg"] == 0 else 1
    lead_m = case.separation_m * random.choice([-1, 1]) / stretch
    phases = np.exp(2j * np.pi * random.random(2)) * 0.015 * case.separation_m
    areas = {"drag_m2pkg": 0.01, "radiation_m2pkg": 0.02}
    return load_scenario(
        "far-range",
        {
            "seed": seed,
            "start_utc": f"2024-{random.integers(1, 13):02}-10T00:00:00",
            "duration_s": case.hours * HOUR,
            "minor_period_s": 10,
            "major_cycles": 1,
            "first_guess.range_error": None,
            "truth.gravity_degree": 20,
            "chaser": chaser | areas | {"node_deg": random.uniform(0, 360)},
            "target.state": [0, float(lead_m), *phases.view(float).tolist()],
            "target.drag_m2pkg": 0.011,
            "target.radiation_m2pkg": 0.0222,
            "attitude.mode": "track",
            "camera.period_s": 60,
            "burns": list(case.burns),
            **changes,
        },
    )


def other_orbits(bench):
    """The error is required to be within twice the bound."""
    for name, case in ORBITS.items():
        runs = over_scenarios(bench, consistency, (on_orbit(name, seed) for seed in range(1, 31)))
        yield rows.rms_error(f"{name}: range error at the end, rms (%)", runs.last_percent, 2 * case.bound)
        yield rows.rms_sigmas(f"{name}: the same (σ)", runs.last_sigmas)
        yield rows.worst_epoch(f"{name}: worst epoch (σ)", runs.worst_sigmas, runs.variation)
